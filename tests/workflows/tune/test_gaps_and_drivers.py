import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.support import river

NUMBERS = ["forecast", "lower_90", "upper_90"]
SMALL = {"learner.name": "ridge", "window": 36, "modes": 3, "folds": 2}


def tune(data, **options):
    return ht.tune(data, **{"recipe": "vmd-lstm", "budget": 2, "seed": 0, "params": SMALL, "refit": False} | options)


def gappy():
    flow = river()
    flow.iloc[[*range(30, 50), 120, 190, 191, *range(205, 209), 237]] = np.nan
    return flow


def test_gaps_are_filled_from_the_past_and_never_scored():
    flow = gappy()
    run = tune(flow)
    assert run.predictions["observed"].isna().sum() == 5
    assert set(run.scores.query("period == 'test'")["count"]) == {43}
    assert np.isfinite(run.predictions[NUMBERS]).all(axis=None)
    # Interpolation would carry the value after the gap back into it.
    flow.iloc[209] *= 9
    assert tune(flow).predictions[NUMBERS][:18].equals(run.predictions[NUMBERS][:18])
    assert np.allclose(run.model.forecast(gappy()[:239])[NUMBERS], run.predictions[NUMBERS][-1:])


@pytest.mark.parametrize(
    ("blank", "named"), [(slice(10, 150), "between its gaps"), (slice(192, 239), "test period holds too few")]
)
def test_too_little_left_is_said(blank, named):
    flow = river()
    flow.iloc[blank] = np.nan
    with pytest.raises(InputError, match=named):
        tune(flow)


@pytest.mark.parametrize("transform", ["seasonal", "standard", "min-max"])
def test_a_river_that_dries_up_works_with_every_transform(transform):
    flow = river() * (river().index.month < 8)
    predictions = tune(flow, params=SMALL | {"transform.name": transform}).predictions
    assert (predictions[NUMBERS] >= 0).all(axis=None)
    assert predictions["forecast"].max() < 2 * flow.max()


def test_drivers_are_used_causally_and_asked_for_by_name():
    rain = np.random.default_rng(0).gamma(2, 10, 240)
    table = (river() / 10 + np.roll(rain, 1)).to_frame().assign(rain=rain)
    table.iloc[[60, 200], 1] = np.nan
    options = {"params": {"learner.name": "periodic-ar", "decomposition.name": "none"}}
    run = tune(ht.read_series(table, drivers="rain"), **options)
    assert run.scores.query("period == 'test'")["nse"].iloc[0] > 0.8
    assert np.allclose(run.model.forecast(table[:211])[NUMBERS], run.predictions[NUMBERS][19:20])
    with pytest.raises(InputError, match="driver 'rain'"):
        run.model.forecast(table[["flow"]])


def test_a_model_resamples_as_its_training_file_did_and_refuses_another_step():
    daily = river(4000, "D")
    model = tune(ht.read_series(daily[:3900], resample="monthly")).model
    assert model.forecast(daily).equals(model.forecast(ht.read_series(daily, resample="monthly")))
    assert model.forecast(daily.resample("MS").mean()[-3:-1])["date"][0].month == 12
    with pytest.raises(InputError, match="model is monthly but the data are daily"):
        tune(river(), budget=1).model.forecast(daily)
