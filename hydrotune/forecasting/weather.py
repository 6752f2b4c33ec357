"""What a forecast is told of the coming weather. This is the only place that reads a driver past an origin."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.origins import positions_after
from hydrotune.series.record import Record

#: Members learn from outlooks, errors and all, if at least this share of their origins have them.
_ENOUGH_TO_TRAIN = 0.9
#: So many days ahead, a weather forecast's usual error is so much of the error of having none.
_DAYS_AHEAD, _USUAL_DOUBT = (0, 1, 2, 3, 5, 7), (0.3, 0.5, 0.7, 0.8, 0.9, 1.0)


def coming_values(record: Record, driver: str, origins: Indices, lead: int) -> Array:
    """(origins, lead), in the driver's unit. NaN where it is not given, and everywhere unless the driver is known."""
    values = np.full((len(origins), lead), np.nan)
    if driver not in record.known:
        return values
    if record.hindsight:
        values = np.append(record.drivers[driver], np.full(lead, np.nan))[positions_after(origins, lead)]
    elif record.outlooks is not None:
        values = record.outlooks.latest(driver, record.start, record.spacing, origins, lead)
    # The rows after the last flow are an outlook that was issued with that flow.
    given = np.append(record.coming.get(driver, []), np.full(lead, np.nan))[:lead]
    is_last = origins[:, None] == len(record) - 1
    return np.where(is_last & ~np.isnan(given), given, values)


def lacks_weather(record: Record, origins: Indices, lead: int) -> NDArray[np.bool_]:
    """Whether any known driver is missing on the way to each date forecast: (origins, lead)."""
    missing = np.full((len(origins), lead), False)
    for driver in record.known:
        missing |= np.isnan(coming_values(record, driver, origins, lead))
    return np.logical_or.accumulate(missing, axis=1)


def usual_doubt(record: Record, lead: int) -> Array:
    """At each lead, for coming values whose errors no archive has shown. Planned flows are taken as they stand."""
    if record.hindsight or set(record.known) <= set(record.flow_drivers):
        return np.zeros(lead)
    return np.interp(np.arange(1, lead + 1) * 365.25 / record.spacing.per_year, _DAYS_AHEAD, _USUAL_DOUBT)


def for_training(record: Record, lead: int) -> Record:
    """With observed weather in place of outlooks, unless those cover nearly all of it."""
    origins = np.flatnonzero(~np.isnan(record.values))
    is_covered = ~lacks_weather(with_outlooks(record), origins, lead)[:, -1]
    return replace(record, hindsight=bool(record.known and is_covered.mean() < _ENOUGH_TO_TRAIN), coming={})


def with_outlooks(record: Record) -> Record:
    """As a forecaster would have had it."""
    return replace(record, hindsight=False)


def without_weather(record: Record) -> Record:
    """With no coming value at all."""
    return replace(record, hindsight=False, outlooks=None, coming={})
