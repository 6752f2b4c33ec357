import math

import HydroErr
import numpy as np
import pytest

from hydrotune.forecasting.metrics import point_scores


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
