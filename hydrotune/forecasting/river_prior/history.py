"""The flows before each origin, on scales that all rivers share.

Arrays are (origins, months before the origin), so the newest flow comes first. Grouped `by_year`, a column is a calendar
month: column 0 is the origin's own. Nothing depends on dates, so both hemispheres look alike.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array, Indices

MONTHS_SEEN = 480
#: Seasonal statistics are kept over three windows, in which a year's weight halves after so many years.
HALF_LIVES = (35, 10, 2.5)
LONG, MIDDLE, RECENT = range(3)


def flows_before(values: Array, origins: Indices, months: int = MONTHS_SEEN) -> Array:
    """The flow at each origin and those before it, with NaN before the record."""
    padded = np.concatenate([np.full(months - 1, np.nan), values])
    return sliding_window_view(padded, months)[origins, ::-1]


def by_year(values: Array) -> Array:
    return values.reshape(len(values), -1, 12)


def with_neighbours(by_month: Array, near: float, everywhere: float) -> Array:
    """Adds shares of the two adjacent months, and of the mean of all months."""
    adjacent = np.roll(by_month, 1, axis=1) + np.roll(by_month, -1, axis=1)
    return by_month + near * adjacent + everywhere * by_month.mean(axis=1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class Series:
    """The flows under one transform. A missing value is 0 in `values` and in `anomalies`."""

    #: The mean and the standard deviation that `values` were standardised with: (origins,).
    centre: Array
    scale: Array
    values: Array
    #: Of `values`: (origins, windows, months).
    means: Array
    #: Over the long and the recent window: (origins, months).
    spreads: Array
    recent_spreads: Array
    #: Departures from the long window's means, in its spreads.
    anomalies: Array


class History:
    def __init__(self, flows: Array) -> None:
        """`flows` are from `flows_before`."""
        self.known = 1.0 - np.isnan(flows)
        self.count = np.maximum(self.known.sum(axis=1), 1)
        #: (windows, years).
        self.weights = 0.5 ** (np.arange(flows.shape[1] // 12) / np.array(HALF_LIVES)[:, None])
        self.month_counts = self.month_sums(self.known)

        flows = np.nan_to_num(flows)
        least = flows.min(axis=1)
        #: What stands for no flow. With negative flows, such as a lake's net inflows, it lies below them all.
        self.zero = np.where(least < 0, least - self._standardised(flows)[1], 0)
        flows = (flows - self.zero[:, None]) * self.known
        self.mean_flow = flows.sum(axis=1) / self.count
        relative = flows / np.where(self.mean_flow > 0, self.mean_flow, 1)[:, None]

        self.dry = (relative == 0) * self.known
        self.dry_shares = self._month_means(self.dry)
        self.linear = self._series(relative)
        self.root = self._series(np.sqrt(np.sqrt(relative)))

    def __len__(self) -> int:
        return len(self.known)

    def month_sums(self, values: Array) -> Array:
        """(origins, windows, months)."""
        return self.weights @ by_year(values)

    def _month_means(self, values: Array) -> Array:
        return self.month_sums(values) / (self.month_counts + 0.05)

    def _standardised(self, values: Array) -> tuple[Array, Array, Array]:
        centre = values.sum(axis=1) / self.count
        departures = (values - centre[:, None]) * self.known
        scale = np.sqrt((departures**2).sum(axis=1) / self.count) + 1e-4 * np.abs(centre) + 1e-30
        return centre, scale, departures / scale[:, None]

    def _series(self, transformed: Array) -> Series:
        centre, scale, values = self._standardised(transformed)
        means = self._month_means(values)
        departures = (by_year(values) - means[:, LONG, None]) * by_year(self.known)
        squares = self.month_sums(departures**2)
        spreads = _spreads(squares[:, LONG], np.maximum(self.month_counts[:, LONG] - 1, 0), sharing=0.1)
        return Series(
            centre=centre,
            scale=scale,
            values=values,
            means=means,
            spreads=spreads,
            recent_spreads=_spreads(squares[:, RECENT], self.month_counts[:, RECENT], sharing=0.5),
            anomalies=(departures / spreads[:, None]).reshape(values.shape),
        )


def _spreads(squares: Array, counts: Array, sharing: float) -> Array:
    """A month has few values, so it borrows from the others. The floor is for a month that was always dry."""
    pooled = with_neighbours(squares, sharing, sharing) / (with_neighbours(counts, sharing, sharing) + 0.01)
    return np.sqrt(pooled) + 0.02
