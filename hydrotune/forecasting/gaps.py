"""Filling gaps from the past only.

A missing value is the season's normal, plus the last observed departure from normal, fading at the record's own rate.
"""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State
from hydrotune.forecasting.transforms import Seasonal
from hydrotune.series.step import Seasons

_ANOMALY = Seasonal()


def fit_filler(values: Array, seasons: Seasons) -> State:
    state = _ANOMALY.fit(values, seasons)
    anomaly = _ANOMALY.apply(state, values, seasons)
    products = anomaly[1:] * anomaly[:-1]
    paired = ~np.isnan(products)
    memory = products[paired].sum() / max((anomaly[:-1][paired] ** 2).sum(), 1e-12)
    return state | {"memory": np.array(np.clip(memory, 0, 1)), "least": np.array(np.nanmin(values))}


def fill(state: State, values: Array, seasons: Seasons) -> Array:
    """Values before the first observation become the season's normal."""
    missing = np.isnan(values)
    positions = np.arange(len(values))
    latest = np.maximum.accumulate(np.where(missing, 0, positions))
    anomaly = np.nan_to_num(_ANOMALY.apply(state, values, seasons)[latest]) * state["memory"] ** (positions - latest)
    return np.where(missing, np.maximum(_ANOMALY.invert(state, anomaly, seasons), state["least"]), values)
