"""The yardstick of probabilistic scores: what the training period's other years brought at the same time of year."""

from collections.abc import Callable

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.series.step import Seasons

#: A day's climatology is that of the days this near it in the year.
_NEAR_DAYS = 15


def by_climatology(
    past: Array, past_seasons: Seasons, seasons: Seasons, score: Callable[[Array, Indices], Array]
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
