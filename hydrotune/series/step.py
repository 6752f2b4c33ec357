"""The spacing of a record, and its seasons."""

import functools
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import unknown_name

Dates = NDArray[np.datetime64]
DAY = 86_400


@dataclass(frozen=True)
class Step:
    """A whole number of months, or of seconds."""

    months: int = 0
    seconds: int = 0

    @classmethod
    def named(cls, name: str) -> "Step":
        if name in _NAMED:
            return _NAMED[name]
        if found := re.fullmatch(r"([1-9]\d{0,3})-(\w+)", name):
            count, unit = int(found[1]), found[2]
            if unit == "month":
                return cls(months=count)
            if unit in _SECONDS:
                return cls(seconds=count * _SECONDS[unit])
        raise unknown_name("step", name, [*_NAMED, "15-minute", "6-hour"])

    @property
    def name(self) -> str:
        for name, step in _NAMED.items():
            if step == self:
                return name
        if self.months:
            return f"{self.months}-month"
        return next(f"{self.seconds // size}-{unit}" for unit, size in _SECONDS.items() if self.seconds % size == 0)

    @property
    def per_year(self) -> float:
        return 12 / self.months if self.months else 365.25 * DAY / self.seconds

    def dates(self, start: np.datetime64 | Dates, positions: Indices) -> Dates:
        """The dates at so many steps from `start`."""
        if self.months:
            return (start.astype("M8[M]") + positions * self.months).astype("M8[s]")
        return start.astype("M8[s]") + positions * self.seconds

    def positions(self, start: np.datetime64, dates: Dates) -> Array:
        """Steps from `start` to each date. A date between two steps gives a fraction."""
        unit = "M8[M]" if self.months else "M8[s]"
        return (dates.astype(unit) - start.astype(unit)).astype(np.int64) / (self.months or self.seconds)

    def containing(self, start: np.datetime64, dates: Dates) -> Indices:
        """The step from `start` in which each date falls."""
        return np.floor(self.positions(start, dates)).astype(np.int64)

    def labels(self, dates: Dates) -> list[str]:
        """ISO dates, with the time only for steps under a day."""
        return np.datetime_as_string(dates, unit="D" if self.months or self.seconds >= DAY else "s").tolist()

    def seasons(self, dates: Dates) -> "Seasons":
        if self.months:
            return Seasons(dates.astype("M8[M]").astype(np.int64) % 12, 12)
        return Seasons((dates.astype("M8[D]") - dates.astype("M8[Y]").astype("M8[D]")).astype(np.int64), 366)


@dataclass(frozen=True)
class Seasons:
    """The calendar month, or the day of the year, of each of some dates."""

    index: Indices
    count: int

    @property
    def angle(self) -> Array:
        return 2 * np.pi * (self.index + 0.5) / self.count

    def means(self, values: Array, *, shrinkage: float = 0.0, width: float | None = None) -> Array:
        """The mean of `values` in each season, ignoring NaN.

        Neighbouring seasons are blended over `width` years: by default none for months and ten days for days.
        `shrinkage` pulls each mean towards the overall one, with the weight of that many values.
        """
        known = ~np.isnan(values)
        sums = np.bincount(self.index[known], values[known], self.count)
        counts = np.bincount(self.index[known], minlength=self.count).astype(float)
        overall = sums.sum() / max(counts.sum(), 1)
        if width is None:
            width = 0.0 if self.count == 12 else 10 / 366
        if width:
            weights = _blending(self.count, width)
            sums, counts = (weights * sums).sum(axis=1), (weights * counts).sum(axis=1)
        shrinkage = max(shrinkage, 1e-9)  # a season with no values gets the overall mean
        return (sums + shrinkage * overall) / (counts + shrinkage)


@functools.lru_cache(8)
def _blending(count: int, width: float) -> Array:
    """The weight of each season in each other's mean. For days, it takes longer than the means themselves."""
    apart = np.abs(np.arange(count)[:, None] - np.arange(count)) / count
    return np.exp(-0.5 * (np.minimum(apart, 1 - apart) / width) ** 2)


MONTHLY = Step(months=1)
_SECONDS = {"day": DAY, "hour": 3600, "minute": 60, "second": 1}
_NAMED = {
    "hourly": Step(seconds=3600),
    "daily": Step(seconds=DAY),
    "weekly": Step(seconds=7 * DAY),
    "monthly": MONTHLY,
    "quarterly": Step(months=3),
    "yearly": Step(months=12),
}
