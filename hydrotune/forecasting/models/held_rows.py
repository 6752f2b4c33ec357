"""Rows of newer data that are too unlike a model's record to be stored without someone's word."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import number, quantity
from hydrotune.series.record import Record

# Real rows hardly ever pass these limits, as benchmarks/service.py measures.
_TIMES_THE_LARGEST = 3
_TIMES_BELOW_THE_LOWEST = 5
#: A river can rise in an hour, but takes time to fall. A fall is doubted from this ratio, and this many times its largest.
_LEAST_FALL, _TIMES_THE_LARGEST_FALL = 10, 3
#: A share of the median flow. The ratios of trickles below it mean nothing.
_TRICKLE = 0.01
#: How far a driver may pass its range, in lengths of that range.
_RANGES_ABOVE, _RANGES_BELOW = 2, 0.5


@dataclass(frozen=True, kw_only=True)
class HeldRow:
    """A row that `update` did not store."""

    date: str
    #: In the model's unit. None where the row is blank, as for a driver.
    flow: float | None
    drivers: dict[str, float | None]
    #: Such as "55400 ft³/s is 5.2 times the largest flow, 10700 ft³/s".
    reason: str

    def __str__(self) -> str:
        return f"{self.date} ({self.reason})"


def doubtful_rows(newer: Record, stored: Record, credible: Record) -> dict[int, HeldRow]:
    """By position in `newer`, judged by the flows in `credible`. What `stored` has already is not judged again."""
    known = stored.to_pandas().reindex(newer.dates_at(np.arange(-1, len(newer)))).to_numpy().T
    reasons = dict(_doubtful_flows(newer.values, known[0], _FlowLimits(credible)))
    for name, old in zip(stored.drivers, known[1:], strict=True):
        is_new = ~np.isclose(newer.drivers[name], old[1:], rtol=1e-9, atol=0)
        reasons = dict(_doubtful_drivers(name, np.where(is_new, newer.drivers[name], np.nan), stored)) | reasons
    return {
        position: HeldRow(
            date=newer.label(position),
            flow=_or_none(newer.values[position]),
            drivers={name: _or_none(newer.drivers[name][position]) for name in stored.drivers},
            reason=reason,
        )
        for position, reason in sorted(reasons.items())
    }


def as_record(rows: Sequence[HeldRow], history: Record) -> Record:
    """The rows as newer data for `history`."""
    dates = np.array([row.date for row in rows], dtype="M8[s]")
    positions = history.spacing.positions(dates.min(), dates).astype(np.int64)
    table = np.full((positions.max() + 1, 1 + len(history.drivers)), np.nan)
    table[positions] = np.array([[row.flow, *map(row.drivers.get, history.drivers)] for row in rows], dtype=float)
    flows, *drivers = table.T.copy()
    return replace(
        history.without_drivers(),
        start=dates.min(),
        values=flows,
        drivers=dict(zip(history.drivers, drivers, strict=True)),
        source="the rows held back",
    )


class _FlowLimits:
    def __init__(self, record: Record) -> None:
        flows = record.values
        self._unit = record.unit
        self._lowest, self._largest = float(np.nanmin(flows)), float(np.nanmax(np.abs(flows)))
        self._trickle = _TRICKLE * float(np.nanmedian(np.abs(flows[flows != 0])))
        self._fall = np.inf  # ratios mean nothing in a series that changes sign
        if self._lowest >= 0:
            falls = (flows[:-1] + self._trickle) / (flows[1:] + self._trickle)
            self._fall = max(_LEAST_FALL, _TIMES_THE_LARGEST_FALL * np.nanmax(falls, initial=1))

    def doubt(self, before: float, flow: float, after: float) -> str:
        """Empty for a flow that is believed."""
        given = quantity(flow, self._unit)
        if abs(flow) > _TIMES_THE_LARGEST * self._largest:
            times = number(round(abs(flow) / self._largest, 1))
            return f"{given} is {times} times the largest flow, {quantity(self._largest, self._unit)}"
        least = self._lowest / _TIMES_BELOW_THE_LOWEST if self._lowest > self._trickle else 0
        if self._lowest >= 0 and flow < least:
            return f"{given} is far below the lowest flow, {quantity(self._lowest, self._unit)}"
        if self._is_too_steep(before, flow):
            return f"{given} after {quantity(before, self._unit)} is a far steeper fall than any in the record"
        if self._is_too_steep(flow, before) and self._is_too_steep(flow, after):
            return f"{given} is a lone spike, with a far steeper fall after it than any in the record"
        return ""

    def _is_too_steep(self, high: float, low: float) -> bool:
        return self._lowest >= 0 and high + self._trickle > self._fall * (low + self._trickle)


def _doubtful_flows(flows: Array, stored: Array, limits: _FlowLimits) -> Iterator[tuple[int, str]]:
    """`stored` begins one step earlier than `flows`."""
    is_new = ~np.isnan(flows) & ~np.isclose(flows, stored[1:], rtol=1e-9, atol=0)
    believed = stored.copy()
    following = np.append(np.where(np.isnan(flows), stored[1:], flows)[1:], np.nan)
    for position in np.flatnonzero(is_new).tolist():
        reason = limits.doubt(float(believed[position]), float(flows[position]), float(following[position]))
        if reason:
            yield position, reason
        # The row after a doubtful one is judged by the last flow that was believed.
        believed[position + 1] = believed[position] if reason else flows[position]


def _doubtful_drivers(name: str, values: Array, stored: Record) -> Iterator[tuple[int, str]]:
    low, high = float(np.nanmin(stored.drivers[name])), float(np.nanmax(stored.drivers[name]))
    least = 0 if low == 0 else low - _RANGES_BELOW * (high - low)
    for position in np.flatnonzero((values < least) | (values > high + _RANGES_ABOVE * (high - low))).tolist():
        yield position, f"{name} of {values[position]:g} is far outside the record's {low:g} to {high:g}"


def _or_none(value: float) -> float | None:
    return None if np.isnan(value) else float(value)
