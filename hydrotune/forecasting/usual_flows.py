"""The normal that a forecast is set against: the record's median at the same time of year."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.climatology import by_climatology
from hydrotune.series.record import Record


def usual_flows(record: Record, positions: Indices) -> Array:
    """At positions that may lie after the record. A day's median is that of the days around it, in all years."""
    seasons = record.seasons_at(np.arange(len(record)))
    return by_climatology(record.values, seasons, record.seasons_at(positions), _medians)


def _medians(flows: Array, rows: Indices) -> Array:
    return np.full(len(rows), np.median(flows))
