"""Drivers that a forecast, or a test of forecasts, has to do without."""

import numpy as np

from hydrotune._support.arrays import Indices
from hydrotune.series.record import Record


def missing_since(record: Record) -> dict[str, str]:
    """For each driver that is blank at the record's end, the first date of that gap."""
    return {
        name: record.label(np.flatnonzero(~np.isnan(values)).max(initial=-1) + 1)
        for name, values in record.drivers.items()
        if np.isnan(values[-1])
    }


def about_missing_drivers(record: Record) -> list[str]:
    """Of the forecast from the record's end."""
    return [
        f"The driver {name} is missing from {date} on, so this forecast goes without its latest values."
        for name, date in missing_since(record).items()
    ]


def about_untested_drivers(record: Record, origins: Indices) -> list[str]:
    """Of those that most of the test period's forecasts lacked."""
    shares = {name: np.isnan(values[origins]).mean() for name, values in record.drivers.items()}
    return [
        f"The driver {name} is missing for {share:.0%} of the test period, so the scores say little of its worth."
        for name, share in shares.items()
        if share > 0.5
    ]
