import json

import numpy as np
import pandas as pd
import pytest
import torch

import hydrotune as ht
from hydrotune.forecasting.blend import validate
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.tables import forecast_table
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.pipeline_member import PipelineSpec
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.transforms import TRANSFORMS
from tests.support import river


def test_a_pipeline_survives_json():
    pipeline = Pipeline.from_json({"decomposition": {"name": "vmd", "modes": 3}, "learner": "lstm"})
    assert Pipeline.from_json(json.loads(json.dumps(pipeline.to_json()))) == pipeline


@pytest.mark.parametrize("name", TRANSFORMS.names())
@pytest.mark.parametrize("power", [0, 0.5, 1])
@pytest.mark.parametrize("kind", ["perennial", "intermittent", "negative"])
def test_transforms_invert(name, power, kind):
    flow = river()
    flow = {"perennial": flow, "intermittent": flow * (flow.index.month < 8), "negative": flow - 60}[kind]
    seasons = ht.read_series(flow).seasons_at(np.arange(len(flow)))
    transform = TRANSFORMS.get(name)(power=power)
    state = transform.fit(flow.to_numpy(), seasons)
    assert np.allclose(transform.invert(state, transform.apply(state, flow.to_numpy(), seasons), seasons), flow)


def test_forecasts_of_a_skewed_river_are_unbiased_and_their_intervals_cover():
    record = ht.read_series(river(3000) ** 2)
    past = record.head(1500)
    spec, options = PipelineSpec(Pipeline()), FitOptions(lead=3, seed=0)
    forecaster = spec.trainer(past, options)(past)
    error_model = ErrorModel.fit(Pipeline().intervals, validate(spec, past, options), past)
    table = forecast_table(
        Distributions(error_model, record, Hindcast.of(forecaster, record, 1500)), [90], protocol="causal"
    )
    widths = []
    for _, rows in table.dropna().groupby("lead"):
        # Without the correction, forecasts at lead 3 are a quarter too low.
        assert rows["forecast"].mean() == pytest.approx(rows["observed"].mean(), rel=0.1)
        assert rows["observed"].between(rows["lower_90"], rows["upper_90"]).mean() == pytest.approx(0.9, abs=0.04)
        widths.append((rows["upper_90"] - rows["lower_90"]).mean())
    assert widths == sorted(widths)


def test_a_validation_fold_knows_nothing_of_later_ones():
    flow = river()
    changed = pd.concat([flow[:160], 3 * flow[160:]])
    spec, options = PipelineSpec(Pipeline()), FitOptions(lead=2, seed=0)
    first, second = (validate(spec, ht.read_series(f), options) for f in (flow, changed))
    in_first_fold = first.origins < 159
    assert np.array_equal(first.forecast[in_first_fold], second.forecast[in_first_fold])
    assert not np.allclose(first.forecast[~in_first_fold], second.forecast[~in_first_fold])


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a GPU")
def test_a_study_trains_on_a_gpu_and_repeats():
    objective = ht.objectives.LstmError(river())
    first = ht.optimize(objective, budget=4, seed=0, devices="cuda:0")
    assert torch.cuda.max_memory_allocated() > 0
    assert first.trials.equals(ht.optimize(objective, budget=4, seed=0, devices="cuda:0,cuda:0").trials)
