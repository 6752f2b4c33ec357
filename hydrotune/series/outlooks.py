"""An archive of weather forecasts."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune.series.step import Dates, Step


@dataclass(frozen=True, eq=False)
class Outlooks:
    """A row for each issue and date forecast. Of two rows that were issued together, the later one holds."""

    issued: Dates
    dates: Dates
    #: By driver. NaN where an outlook leaves it out.
    values: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.issued)

    def issued_before(self, moment: np.datetime64) -> "Outlooks":
        return self._only(self.issued < moment)

    def issued_since(self, moment: np.datetime64) -> "Outlooks":
        return self._only(self.issued >= moment)

    def of_drivers(self, names: tuple[str, ...]) -> "Outlooks":
        return replace(self, values={name: self.values.get(name, np.full(len(self), np.nan)) for name in names})

    def followed_by(self, newer: "Outlooks") -> "Outlooks":
        """Both archives, in which `newer` replaces the rows that it repeats."""
        newer = newer.of_drivers(tuple(self.values))
        kept = self._only(~np.isin(self._keys(), newer._keys()))
        return Outlooks(
            np.concatenate([kept.issued, newer.issued]),
            np.concatenate([kept.dates, newer.dates]),
            {name: np.concatenate([values, newer.values[name]]) for name, values in kept.values.items()},
        )

    def latest(self, name: str, start: np.datetime64, step: Step, origins: Indices, lead: int) -> Array:
        """For each step after each origin, the newest value issued by the origin's end: (origins, lead). NaN if none.

        `origins` count steps from `start`.
        """
        rows = self._only(~np.isnan(self.values[name]))
        if not len(rows):
            return np.full((len(origins), lead), np.nan)
        issued, dates = (np.floor(step.positions(start, each)).astype(np.int64) for each in (rows.issued, rows.dates))
        order = np.lexsort((rows.issued, dates))
        wanted = origins[:, None] + np.arange(1, lead + 1)
        # One number that sorts by the date and then by the issue, so that one search finds every answer.
        first = min(issued.min(), origins.min())
        span = max(issued.max(), origins.max()) - first + 1
        keys = (dates * span + issued - first)[order]
        found = np.searchsorted(keys, wanted * span + origins[:, None] - first, side="right") - 1
        is_for_the_date = (found >= 0) & (dates[order][found] == wanted)
        return np.where(is_for_the_date, rows.values[name][order][found], np.nan)

    def _only(self, kept: NDArray[np.bool_]) -> "Outlooks":
        return Outlooks(self.issued[kept], self.dates[kept], {name: each[kept] for name, each in self.values.items()})

    def _keys(self) -> NDArray[np.complex128]:
        return self.issued.astype(np.int64) + 1j * self.dates.astype(np.int64)
