"""What a driver is expected to be where it is not given: the season's mean, plus the last departure from it, fading.

Unlike `gaps`, this works in the driver's own unit, since a basin's stores need the mean rain and not the median.
"""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State
from hydrotune.forecasting.origins import seasons_after
from hydrotune.forecasting.outlook_correction import corrected_outlooks
from hydrotune.forecasting.weather import coming_values
from hydrotune.series.record import Record


def fit_normals(training: Record, driver: str) -> State:
    values, seasons = training.drivers[driver], training.seasons_at(np.arange(len(training)))
    normals = seasons.means(values)
    departures = np.nan_to_num(values - normals[seasons.index])
    memory = np.sum(departures[1:] * departures[:-1]) / max(np.sum(departures**2), 1e-12)
    least = 0.0 if np.nanmin(values) >= 0 else -np.inf
    return {"normals": normals, "memory": np.array(np.clip(memory, 0, 1)), "least": np.array(least)}


def filled_past(state: State, record: Record, driver: str, before: int) -> Array:
    """The driver with normals in its gaps, led by `before` steps of them."""
    normals = state["normals"][record.seasons_at(np.arange(-before, len(record))).index]
    values = np.concatenate([np.full(before, np.nan), record.drivers[driver]])
    return np.where(np.isnan(values), normals, values)


def filled_ahead(state: State, record: Record, driver: str, origins: Indices, lead: int) -> Array:
    """Its coming values where they are given, and the expected ones elsewhere: (origins, lead)."""
    given = coming_values(record, driver, origins, lead)
    values = corrected_outlooks(given, record, driver, origins, state["normals"])
    normals = state["normals"][seasons_after(record, origins, lead).index]
    departure = np.nan_to_num(record.drivers[driver][origins] - state["normals"][record.seasons_at(origins).index])
    least = np.fmin(state["least"], given)
    for h in range(lead):
        expected = normals[:, h] + state["memory"] * departure
        values[:, h] = np.maximum(np.where(np.isnan(values[:, h]), expected, values[:, h]), least[:, h])
        departure = values[:, h] - normals[:, h]
    return values
