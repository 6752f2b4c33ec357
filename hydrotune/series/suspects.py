"""Values that may be wrong: far above all others, or far from those on either side.

The limits were set on some 2,000 stretches of real monthly flows and 120 of daily ones. There, the largest flow was at most
6.5 times the next, and only rivers that nearly stop rose and fell a hundredfold in one step.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import number, quantity
from hydrotune.series.record import Record

#: A few wrong values must not vouch for each other, so a river's experience is that of its other values.
_MOST_WRONG = 5
_FEWEST_FLOWS = 12
#: Ratios to the next largest flow. A flood of the first size is named, and one of the second is not believed.
_UNUSUAL_PEAK, _WRONG_PEAK = 3, 10
#: The same for a river that has hardly flowed, and so has shown little of what it can do.
_WRONG_PEAK_OF_DRY_RIVER = 100
#: Ratios to the flows beside a value: the least that is named, and the least that is not believed.
_UNUSUAL_JUMP, _WRONG_JUMP = 50, 150
#: The same, as powers of the river's own large jumps.
_UNUSUAL_POWER, _WRONG_POWER = 1.3, 1.6
#: Values that stay beyond belief for longer than this are the river's new level, or a new unit.
_LONGEST_RUN = 3


@dataclass(frozen=True, kw_only=True)
class Suspect:
    date: str
    value: float
    #: Such as "12 times the next largest flow".
    reason: str
    #: False if it may well be a real flood.
    is_likely_wrong: bool
    unit: str = ""

    def __str__(self) -> str:
        return f"{quantity(self.value, self.unit)} on {self.date} ({self.reason})"


def find_suspects(record: Record, judged_together: int | None = None) -> dict[int, Suspect]:
    """By position. Each value after the first `judged_together` is judged by those and its own past alone."""
    first = record.values[:judged_together]
    if np.count_nonzero(~np.isnan(first)) < _FEWEST_FLOWS or not np.nansum(np.abs(first)):
        return {}
    experience = _Experience(first)
    found = experience.within() | experience.after(record.values)
    return {
        position: Suspect(
            date=record.label(position),
            value=float(record.values[position]),
            reason=reason,
            is_likely_wrong=is_wrong,
            unit=record.unit,
        )
        for position, (reason, is_wrong) in sorted(found.items())
    }


def without_wrong_values(record: Record, suspects: Mapping[int, Suspect]) -> Record:
    wrong = [position for position, suspect in suspects.items() if suspect.is_likely_wrong]
    if not wrong:
        return record
    values = record.values.copy()
    values[wrong] = np.nan
    return replace(record, values=values)


class _Finding(NamedTuple):
    reason: str
    is_wrong: bool


_Findings = dict[int, _Finding]


class _Experience:
    """What a stretch of flows shows that the river can do."""

    def __init__(self, flows: Array) -> None:
        self._flows = flows
        sizes = np.sort(np.abs(flows[np.nan_to_num(flows) != 0]))[::-1]
        self._peak_limit = _peak_limit(sizes, int(np.sum(~np.isnan(flows))))
        self._largest = _largest_credible(sizes, self._peak_limit)
        self._second = float(sizes[min(int(np.sum(sizes > self._largest)) + 1, len(sizes) - 1)])
        low, usual = np.quantile(sizes, [0.05, 0.5]).tolist()
        self._nearly_stops = np.count_nonzero(flows == 0) > _MOST_WRONG or low < 0.1 * usual
        #: Added before taking logs. Where a trickle is ordinary, it keeps the end of one from counting as a leap.
        self._offset = (0.2 if self._nearly_stops else 0.005) * low
        #: Ratios mean nothing in a series that changes sign.
        self._has_ratios = np.count_nonzero(flows < 0) <= _MOST_WRONG and len(sizes) >= _FEWEST_FLOWS
        self._logs = self._log(flows)
        self._large_step = _large(np.abs(np.diff(self._logs)))

    def within(self) -> _Findings:
        """Among its own flows, each judged by all the others."""
        jumps = _Jumps(self._logs)
        found = self._lone_values(jumps) if self._has_ratios else {}
        sizes = np.abs(self._flows)
        if self._largest >= _UNUSUAL_PEAK * self._second:
            position = int(np.flatnonzero(sizes == self._largest)[0])
            ratio = self._largest / self._second
            # A real flood leaves the river high, and the more so the larger it is.
            left_no_trace = jumps.has_both[position] and jumps.mean[position] + np.log(ratio) >= np.log(_WRONG_JUMP)
            is_wrong = (self._has_ratios and left_no_trace) or (position in found and found[position].is_wrong)
            found[position] = _Finding(f"{_times(ratio)} the next largest flow", bool(is_wrong))
        for position in np.flatnonzero(sizes > self._largest).tolist():
            found[position] = _Finding(f"{_times(sizes[position] / self._largest)} the next largest flow", True)
        return found

    def after(self, flows: Array) -> _Findings:
        """`flows` go on from those of the experience."""
        start = len(self._flows)
        found: _Findings = {}
        largest, run = self._largest, 0
        # Nothing smaller is named, or changes what is believed of later values.
        for position in (start + np.flatnonzero(np.abs(flows[start:]) > self._largest)).tolist():
            ratio = abs(flows[position]) / largest
            is_wrong = ratio >= self._peak_limit or (ratio >= _UNUSUAL_PEAK and self._leaps(flows, position))
            run = run + 1 if position - 1 in found else 1
            is_wrong = bool(is_wrong and run <= _LONGEST_RUN)
            if ratio >= _UNUSUAL_PEAK:
                found[position] = _Finding(f"{_times(ratio)} the largest flow before it", is_wrong)
            if not is_wrong:
                largest = max(largest, abs(flows[position]))
        return found

    def _lone_values(self, jumps: "_Jumps") -> _Findings:
        sizes = np.abs(jumps.mean)
        own = np.where(jumps.has_both, _large(sizes[jumps.has_both]), self._large_step)
        is_unusual = jumps.is_lone & (sizes >= np.maximum(np.log(_UNUSUAL_JUMP), _UNUSUAL_POWER * own))
        is_wrong = sizes >= np.maximum(np.log(_WRONG_JUMP), _WRONG_POWER * own)
        if self._nearly_stops:  # a drop is then no surprise
            is_unusual &= jumps.mean > 0

        found: _Findings = {}
        candidates = np.flatnonzero(is_unusual)
        for position in candidates[np.argsort(-sizes[candidates] - jumps.has_both[candidates])].tolist():
            if position - 1 in found or position + 1 in found:  # it only looks odd beside that one
                continue
            beside = [self._flows[each] for each in (position - 1, position + 1) if 0 <= each < len(sizes)]
            beside = [float(flow) for flow in beside if not np.isnan(flow)]
            reason = f"beside {' and '.join(map(number, beside))}"
            found[position] = _Finding(reason, bool(is_wrong[position] and min(beside) > 0))
        return found

    def _leaps(self, flows: Array, position: int) -> bool:
        before = flows[position - 1]
        rise = self._log(flows[position]) - self._log(before)
        least = max(np.log(_WRONG_JUMP), _WRONG_POWER * self._large_step)
        return bool(self._has_ratios and before > 0 and rise >= least)

    def _log(self, flows: Array) -> Array:
        return np.log(np.maximum(flows, 0) + self._offset)


class _Jumps:
    """How far each value lies from its neighbours, in logs. At an end or beside a gap, one stands for both."""

    def __init__(self, logs: Array) -> None:
        padded = np.pad(logs, 1, constant_values=np.nan)
        from_sides = logs - np.array([padded[:-2], padded[2:]])
        self.has_both = ~np.isnan(from_sides).any(axis=0)
        from_sides = np.where(np.isnan(from_sides), from_sides[::-1], from_sides)
        self.mean = from_sides.mean(axis=0)
        #: Far from both, rather than on a steep rise or fall.
        self.is_lone = (from_sides / np.where(self.mean == 0, 1, self.mean)).min(axis=0) >= 0.5


def _peak_limit(sizes: Array, count: int) -> float:
    """Higher on a short record, and on a flashy river, whose floods are far above its merely high flows."""
    if len(sizes) < _FEWEST_FLOWS:
        return _WRONG_PEAK_OF_DRY_RIVER
    high = sizes[min(max(count // 10, 2 * _MOST_WRONG), len(sizes) - 1)]
    least = _WRONG_PEAK * (1 + 24 / count)
    return float(np.clip(sizes[_MOST_WRONG] / high, least, _WRONG_PEAK_OF_DRY_RIVER))


def _largest_credible(sizes: Array, limit: float) -> float:
    """The size below the lowest gulf among the largest few."""
    top = sizes[: min(_MOST_WRONG, len(sizes) // 4) + 1]
    gulfs = np.flatnonzero(top[:-1] >= limit * top[1:])
    return float(top[gulfs[-1] + 1 if len(gulfs) else 0])


def _large(jumps: Array) -> float:
    """One of the largest, but too far down the list to have been made by one or two wrong values."""
    known = np.sort(jumps[~np.isnan(jumps)])
    return float(known[-min(_MOST_WRONG + 2, len(known))]) if len(known) else np.inf


def _times(ratio: float) -> str:
    return f"{ratio:,.0f} times" if ratio >= 10 else f"{ratio:.1f} times"
