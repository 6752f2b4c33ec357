"""What a river usually brings at a time of year: as a yardstick of scores, beside a forecast, and in its gaps."""

from collections.abc import Callable

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State
from hydrotune.forecasting.transforms import Seasonal
from hydrotune.series.record import Record
from hydrotune.series.step import Seasons

#: A day's climatology is that of the days this near it in the year.
_NEAR_DAYS = 15
_ANOMALY = Seasonal()


def by_climatology(
    past: Array, past_seasons: Seasons, seasons: Seasons, score: Callable[[Array, Indices], Array | np.floating]
) -> Array:
    """For each of `seasons`, `score(ensemble, rows)` with the `past` values of that season as the ensemble."""
    known = ~np.isnan(past)
    near = 0 if seasons.count == 12 else _NEAR_DAYS
    scores = np.empty(len(seasons.index))
    for season in np.unique(seasons.index):
        apart = np.abs(past_seasons.index - season)
        alike = known & (np.minimum(apart, seasons.count - apart) <= near)
        rows = np.flatnonzero(seasons.index == season)
        scores[rows] = score(past[alike if alike.any() else known], rows)
    return scores


def usual_flows(record: Record, positions: Indices) -> Array:
    """The record's median at the time of year of `positions`, which may lie after it."""
    seasons = record.seasons_at(np.arange(len(record)))
    return by_climatology(record.values, seasons, record.seasons_at(positions), lambda flows, _: np.median(flows))


def fit_filler(values: Array, seasons: Seasons) -> State:
    state = _ANOMALY.fit(values, seasons)
    anomaly = _ANOMALY.apply(state, values, seasons)
    products = anomaly[1:] * anomaly[:-1]
    paired = ~np.isnan(products)
    memory = products[paired].sum() / max((anomaly[:-1][paired] ** 2).sum(), 1e-12)
    return state | {"memory": np.array(np.clip(memory, 0, 1)), "least": np.array(np.nanmin(values))}


def fill(state: State, values: Array, seasons: Seasons) -> Array:
    """From the past only: the season's normal, plus the last observed departure from it, fading at the record's own rate.

    Values before the first observation become the season's normal.
    """
    missing = np.isnan(values)
    positions = np.arange(len(values))
    latest = np.maximum.accumulate(np.where(missing, 0, positions))
    anomaly = np.nan_to_num(_ANOMALY.apply(state, values, seasons)[latest]) * state["memory"] ** (positions - latest)
    return np.where(missing, np.maximum(_ANOMALY.invert(state, anomaly, seasons), state["least"]), values)
