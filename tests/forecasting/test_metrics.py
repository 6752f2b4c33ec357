import math

import HydroErr
import numpy as np
import pytest
import scoringrules
from spotpy import objectivefunctions

from hydrotune.forecasting import brier_score, crps
from hydrotune.forecasting.metrics import coverage_when_high, point_scores


@pytest.mark.parametrize("seed", range(3))
def test_point_scores_equal_hydroerr_and_skip_missing_observations(seed):
    rng = np.random.default_rng(seed)
    observed = rng.gamma(2, 30, 80)
    forecast = observed * rng.lognormal(0.1, 0.3, 80)
    scores = point_scores([*observed, np.nan], [*forecast, 1e9])
    oracles = {"nse": "nse", "kge": "kge_2009", "rmse": "rmse", "mae": "mae", "mape": "mape"}
    for name, oracle in oracles.items():
        assert scores[name] == pytest.approx(getattr(HydroErr, oracle)(forecast, observed))


def test_undefined_scores_are_nan_and_zero_flows_are_counted():
    assert point_scores([0, 10], [5, 12])["mape"] == pytest.approx(20)
    dry = point_scores([0, 0], [1, 2])
    assert dry["zero_flows"] == 2
    assert all(math.isnan(dry[name]) for name in ("nse", "kge", "mape"))


def test_the_further_scores_equal_their_libraries():
    rng = np.random.default_rng(0)
    observed = np.maximum(rng.lognormal(0, 1, 200) - 0.3, 0)
    forecast = 1.2 * observed * rng.lognormal(0, 0.4, 200) + 0.1
    scores = point_scores(observed, forecast)
    parts = HydroErr.kge_2009(forecast, observed, return_all=True)[:3]
    assert [scores[name] for name in ("kge_r", "kge_alpha", "kge_beta")] == pytest.approx(parts)
    assert scores["pbias"] == pytest.approx(objectivefunctions.pbias(observed, forecast))
    assert scores["log_nse"] == pytest.approx(
        objectivefunctions.lognashsutcliffe(observed, forecast, observed.mean() / 100)
    )


def test_crps_and_the_brier_score_equal_scoringrules():
    rng = np.random.default_rng(0)
    observed, ensembles, chances = rng.gamma(2, 3, 50), rng.gamma(2, 3, (50, 30)), rng.random(50)
    assert crps(observed, ensembles) == pytest.approx(
        scoringrules.crps_ensemble(observed, ensembles, estimator="nrg", backend="numpy")
    )
    happened = (observed > 5).astype(float)
    assert brier_score(happened, chances) == pytest.approx(
        scoringrules.brier_score(happened, chances, backend="numpy").mean()
    )


def test_coverage_when_high_goes_by_the_forecast():
    forecast = np.arange(20.0)
    observed = np.where(np.isin(forecast, [0, 1, 19]), 99, forecast)
    assert coverage_when_high(observed, forecast, forecast - 1, forecast + 1) == 0.5
