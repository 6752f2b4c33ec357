import ast
import inspect

import numpy as np

import hydrotune as ht
from hydrotune.forecasting import baselines
from hydrotune.forecasting.baselines import PERIODIC_AR, baseline_forecasts
from hydrotune.forecasting.pipeline import STEPS
from hydrotune.forecasting.task import ForecastTask
from hydrotune.recipes.loading import load_recipe
from tests.support import ROOT, river


def test_persistence_and_climatology_equal_pandas():
    flow = river()
    flow.iloc[205] = np.nan
    found = baseline_forecasts(ForecastTask(record=ht.read_series(flow), test=flow.index[200].date()))
    assert np.array_equal(found["persistence"][:, 0], flow.ffill()[199:239])
    normals = flow[:200].groupby(flow.index.month[:200]).mean()
    assert np.allclose(found["climatology"][:, 0], normals[flow.index.month[200:]])


def test_the_yardstick_leaves_no_setting_to_a_default():
    calls = [node for node in ast.walk(ast.parse(inspect.getsource(baselines))) if isinstance(node, ast.Call)]
    pipeline = next(call for call in calls if getattr(call.func, "id", "") == "Pipeline")
    written = {step.arg: {setting.arg for setting in step.value.keywords} for step in pipeline.keywords}
    assert written == {step: set(getattr(PERIODIC_AR, step).options()) for step in STEPS}


def test_the_benchmarks_twin_is_the_yardstick():
    twin = load_recipe(ROOT / "benchmarks" / "peers" / "log-autoregression.toml", ht.read_series(river()))
    assert twin.members["model"].pipeline == PERIODIC_AR
