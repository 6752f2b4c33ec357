"""Rows of newer data that are too unlike a model's record to be stored without someone's word."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import number, quantity
from hydrotune.models.history import append_observations, future_flows
from hydrotune.models.record_files import DateText
from hydrotune.series.record import MOST_COMING, Record, steps_to
from hydrotune.series.suspects import UNUSUAL_PEAK, Suspect, all_suspects

# Real rows hardly ever pass these limits, as benchmarks/service.py measures.
_TIMES_BELOW_THE_LOWEST = 5
#: A river can rise in an hour, but takes time to fall. A fall is doubted from this ratio, and this many times its largest.
_LEAST_FALL, _TIMES_THE_LARGEST_FALL = 10, 3
#: A share of the median flow. The ratios of trickles below it mean nothing.
_TRICKLE = 0.01


@dataclass(frozen=True, kw_only=True)
class HeldRow:
    """A row that `update` did not store."""

    date: DateText
    #: In the model's unit. None where the row is blank, as for a driver.
    flow: float | None
    drivers: dict[str, float | None]
    #: Such as "55400 ft³/s is 5.2 times the largest flow, 10700 ft³/s".
    reason: str
    #: Counts the updates that have held rows back. A row that is sent again keeps its first number.
    batch: int = 0
    #: Whether a recession could still show its flow to be real.
    may_be_flood: bool

    def __str__(self) -> str:
        return f"{self.date} ({self.reason})"

    def as_suspect(self) -> Suspect:
        assert self.flow is not None
        return Suspect(
            date=self.date,
            value=self.flow,
            reason=self.reason,
            is_likely_wrong=True,
            seemed_wrong=True,
            was_in_doubt=True,
        )


def doubtful_rows(newer: Record, stored: Record, credible: Record) -> dict[int, HeldRow]:
    """By position in `newer`, which a coming row lies beyond. What `stored` has already is not judged again.

    `credible` is `stored` without its wrong values.
    """
    joined = append_observations(stored, newer, keep_later=True)
    suspects = all_suspects(joined, int(steps_to(joined, stored.dates[-1])) + 1)
    known = stored.to_pandas().reindex(newer.dates_at(np.arange(-1, len(newer))))
    of_flow = {each.position_in(newer): each for each in suspects if not each.driver}
    floods = {position for position, each in of_flow.items() if each.evidence and not each.is_likely_wrong}
    reasons = dict(_doubtful_flows(newer.values, known.iloc[:, 0].to_numpy(), _FlowLimits(credible), floods))
    for each in suspects:
        position = each.position_in(newer)
        is_stored = 0 <= position < len(newer) and each.driver and known[each.driver].iloc[position + 1] == each.value
        if each.driver and not is_stored and _value_at(newer, each.driver, position) == each.value:
            reasons.setdefault(position, f"{each.driver} of {each.value:g} is {each.reason}")
    future = future_flows(newer, stored)
    reasons |= dict.fromkeys(future, "its date lies in the future")
    return {
        position: HeldRow(
            date=newer.label(position),
            flow=_value_at(newer, "", position),
            drivers={name: _value_at(newer, name, position) for name in stored.drivers},
            reason=reason,
            may_be_flood=position not in future and _may_be_flood(of_flow.get(position), credible),
        )
        for position, reason in sorted(reasons.items())
    }


def as_record(rows: Sequence[HeldRow], history: Record) -> Record:
    """The rows as newer data for `history`. It ends where that does, or at their last flow."""
    positions = history.spacing.positions(history.start, np.array([row.date for row in rows], "M8[s]")).astype(np.int64)
    end = max([len(history), *(at + 1 for at, row in zip(positions, rows, strict=True) if _is_observed(row, history))])
    first = min(positions.min(), len(history) - 1)
    table = np.full((max(positions.max() + 1, len(history) + MOST_COMING) - first, 1 + len(history.drivers)), np.nan)
    for column, name in enumerate(history.drivers, start=1):
        coming = history.coming.get(name, np.empty(0))
        table[len(history) - first :, column][: len(coming)] = coming
    table[positions - first] = np.array([[row.flow, *map(row.drivers.get, history.drivers)] for row in rows], float)
    (flows, *drivers), (_, *later) = (part.T.copy() for part in np.split(table, [end - first]))
    return replace(
        history,
        start=history.date_at(first),
        values=flows,
        drivers=dict(zip(history.drivers, drivers, strict=True)),
        coming={name: each for name, each in zip(history.drivers, later, strict=True) if not np.isnan(each).all()},
        outlooks=None,
        source="the rows held back",
    )


def _is_observed(row: HeldRow, history: Record) -> bool:
    return row.flow is not None or not history.known


def _may_be_flood(suspect: Suspect | None, credible: Record) -> bool:
    return suspect is not None and suspect.was_in_doubt and suspect.value > float(np.nanmax(credible.values))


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
        if abs(flow) > UNUSUAL_PEAK * self._largest:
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


def _doubtful_flows(
    flows: Array, stored: Array, limits: _FlowLimits, floods: Collection[int]
) -> Iterator[tuple[int, str]]:
    """`stored` begins one step earlier than `flows`. Evidence speaks for the `floods`, and for their recessions."""
    is_new = ~np.isnan(flows) & ~np.isclose(flows, stored[1:], rtol=1e-9, atol=0)
    believed = stored.copy()
    following = np.append(np.where(np.isnan(flows), stored[1:], flows)[1:], np.nan)
    for position in np.flatnonzero(is_new).tolist():
        reason = limits.doubt(float(believed[position]), float(flows[position]), float(following[position]))
        if position in floods or (position - 1 in floods and flows[position] > 0):
            reason = ""
        if reason:
            yield position, reason
        # The row after a doubtful one is judged by the last flow that was believed.
        believed[position + 1] = believed[position] if reason else flows[position]


def _value_at(record: Record, driver: str, position: int) -> float | None:
    """Of the flow, or of a driver that may be coming."""
    values = record.past_and_coming(driver) if driver else record.values
    return float(values[position]) if 0 <= position < len(values) and not np.isnan(values[position]) else None
