import numpy as np
import pytest

from hydrotune.forecasting.blend import blend_weights
from hydrotune.forecasting.hindcast import Hindcast


def test_clear_losers_are_dropped_and_near_equals_keep_near_their_starting_weights():
    rng = np.random.default_rng(0)
    observed, shared = rng.standard_normal((2, 300, 1))
    noises = {"a": 0.3, "b": 0.32, "bad": 2}
    validations = {
        name: Hindcast(np.arange(300), observed + shared + size * rng.standard_normal((300, 1)), observed)
        for name, size in noises.items()
    }
    weights = blend_weights(validations, {"a": 1, "b": 3, "bad": 9})
    assert {name: row[0] for name, row in weights.items()} == pytest.approx({"a": 0.25, "b": 0.75}, abs=0.15)
