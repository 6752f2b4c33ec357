"""Values that may be wrong: flows far above all others or far from those on either side, and drivers beyond belief.

Such a flow is believed if a recession follows it, or if heavy rain or a dry bed came before it. The limits were set on
real monthly and daily flows, on which benchmarks/awkward.py counts what they set aside.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.text import number, quantity
from hydrotune.series.quantities import converted
from hydrotune.series.record import Record, steps_to

#: A few wrong values must not vouch for each other, so a river's experience is that of its other values.
_MOST_WRONG = 5
_FEWEST_TO_JUDGE = 12
#: Ratios to the next largest flow. A flood of the first size is named, and one of the second needs strong evidence.
UNUSUAL_PEAK, _WRONG_PEAK = 3, 10
#: The same for a river that has hardly flowed, and so has shown little of what it can do.
_WRONG_PEAK_OF_DRY_RIVER = 100
#: No evidence saves a value that is this many times past that limit.
_BEYOND_DOUBT = 3
#: Ratios to the flows beside a value: the least that is named, and the least that is not believed.
_UNUSUAL_JUMP, _WRONG_JUMP = 50, 150
#: The second for a rise with no flow after it yet. A thaw or a storm can make a greater one than any fall.
_WRONG_LEAP = 600
#: The same, as powers of the river's own large jumps.
_UNUSUAL_POWER, _WRONG_POWER = 1.3, 1.6
#: A real flood falls by less than the second in a step. One that is past the limit must fall by less than the first.
_GENTLE_FALL, _STEEPEST_FALL = 15, 60
#: So must one that lies this many standard deviations above its season's logs, as a slipped decimal point does.
_MOST_SPREADS = 8
#: And so must any that far outdoes so many years of flows.
_LONG_YEARS = 25
#: A trickle is under this share of the usual flow, and leaves the bed nearly dry if also under that share of the largest.
_TRICKLE, _DRY_BED = 0.1, 0.002
#: Rain is heavy if so many steps bring more than they do this share of the time.
_RAIN_STEPS, _HEAVY_RAIN = 3, 0.99
#: Values that stay beyond belief for longer than this are the river's new level, or a new unit.
_LONGEST_RUN = 3
#: A driver's value is wrong if it is this many times as far from the usual one as any other has been.
_DRIVER_LIMITS = {"precipitation": 3.0, "evaporation": 3.0, "temperature": 1.8, "flow": 10.0, "other": 4.0}
#: So many mm can fall anywhere in a day. It grows with the root of the step's length.
_POSSIBLE_RAIN = 150.0


@dataclass(frozen=True, kw_only=True)
class Suspect:
    date: str
    value: float
    #: Such as "12 times the next largest flow".
    reason: str
    #: False if it may well be a real flood.
    is_likely_wrong: bool
    unit: str = ""
    #: Empty for a flow.
    driver: str = ""
    #: What speaks for it, such as "a recession follows".
    evidence: str = ""
    #: The verdict before the next flow came, and whether that flow could have changed it.
    seemed_wrong: bool = False
    was_in_doubt: bool = False

    def __str__(self) -> str:
        what = f"{self.driver} of {quantity(self.value, self.unit)}" if self.driver else quantity(self.value, self.unit)
        return f"{what} on {self.date} ({self.reason}{self.evidence and f', but {self.evidence}'})"

    def position_in(self, record: Record) -> int:
        return math.floor(steps_to(record, np.datetime64(self.date, "s")))


def all_suspects(record: Record, judged_together: int | None = None) -> list[Suspect]:
    """Of the flow, and then of the drivers. No wrong rain vouches for a flood."""
    of_drivers = find_driver_suspects(record, judged_together)
    return [*find_suspects(without_wrong_values(record, of_drivers), judged_together).values(), *of_drivers]


def find_suspects(record: Record, judged_together: int | None = None) -> dict[int, Suspect]:
    """By position. Each value after the first `judged_together` is judged by those, its own past and the next flow."""
    first = record.values[:judged_together]
    if np.count_nonzero(~np.isnan(first)) < _FEWEST_TO_JUDGE or not np.nansum(np.abs(first)):
        return {}
    river = _River(record, len(first))
    found: dict[int, Suspect] = {}
    largest, run = river.largest, 0
    for position in river.candidates():
        size, is_later = abs(record.values[position]), position >= len(first)
        ratio = size / (river.second if size == largest and not is_later else largest)
        run = run + 1 if position - 1 in found else 1
        suspect = river.judged(position, ratio, "the largest flow before it" if is_later else "the next largest flow")
        if suspect is not None and is_later and run > _LONGEST_RUN:
            suspect = replace(suspect, is_likely_wrong=False, seemed_wrong=False, was_in_doubt=False)
        if suspect is not None:
            found[position] = suspect
        if suspect is not None and suspect.is_likely_wrong:
            river.forget(position)
        elif is_later:
            largest = max(largest, size)
    return found


def without_wrong_values(record: Record, suspects: Iterable[Suspect], *, at_first_sight: bool = False) -> Record:
    """`at_first_sight` goes by the verdicts that use no later flow."""
    flows = record.values.copy()
    for suspect in suspects:
        if suspect.driver:
            record = _without_driver_value(record, suspect)
        elif 0 <= (position := suspect.position_in(record)) < len(record):
            is_wrong = suspect.seemed_wrong if at_first_sight else suspect.is_likely_wrong
            flows[position] = np.nan if is_wrong else suspect.value
    return replace(record, values=flows)


def _without_driver_value(record: Record, suspect: Suspect) -> Record:
    """Wherever its date has that value: among the observed, the coming or the outlooks."""
    name, position = suspect.driver, suspect.position_in(record)

    def blanked(by_driver: Mapping[str, Array], positions: Indices) -> Mapping[str, Array]:
        is_wrong = (positions == position) & (by_driver[name] == suspect.value)
        return {**by_driver, name: np.where(is_wrong, np.nan, by_driver[name])}

    record = replace(record, drivers=blanked(record.drivers, np.arange(len(record))))
    if name in record.coming:
        record = replace(record, coming=blanked(record.coming, len(record) + np.arange(len(record.coming[name]))))
    if (outlooks := record.outlooks) is not None and name in outlooks.values:
        positions = record.spacing.containing(record.start, outlooks.dates)
        record = replace(record, outlooks=replace(outlooks, values=blanked(outlooks.values, positions)))
    return record


def _largest_credible(sizes: Array, limit: float) -> float:
    """The size below the lowest gulf of `limit` times among the largest few. `sizes` fall."""
    top = sizes[: min(_MOST_WRONG, len(sizes) // 4) + 1]
    gulfs = np.flatnonzero(top[:-1] >= limit * top[1:])
    return float(top[gulfs[-1] + 1 if len(gulfs) else 0])


class _Verdict(NamedTuple):
    is_named: bool
    is_wrong: bool
    evidence: str = ""


class _River:
    """What the first steps of a record show that it can do, and the verdicts that follow for all its flows."""

    def __init__(self, record: Record, steps: int) -> None:
        self._record, self._steps, flows = record, steps, record.values[:steps]
        low, self._usual = np.quantile(np.abs(flows[np.nan_to_num(flows) != 0]), [0.05, 0.5]).tolist()
        self._nearly_stops = np.count_nonzero(flows == 0) > _MOST_WRONG or low < _TRICKLE * self._usual
        #: Added before taking logs. Where a trickle is ordinary, it keeps the end of one from counting as a leap.
        self._offset = (0.2 if self._nearly_stops else 0.005) * low
        #: Led and followed by a gap, so that every flow has two sides.
        self._padded = np.pad(record.values, 1, constant_values=np.nan)

        self._codes = _codes(flows)
        is_wrong = np.isin(flows, self._codes) | (_lone_spikes(flows) & (not self._nearly_stops))
        others = np.where(is_wrong, np.nan, flows)
        sizes = np.sort(np.abs(others[np.nan_to_num(others) != 0]))[::-1]
        self._peak_limit = _peak_limit(sizes, int(np.sum(~np.isnan(flows))))
        self.largest = _largest_credible(sizes, self._peak_limit)
        self.second = float(sizes[min(int(np.sum(sizes > self.largest)) + 1, len(sizes) - 1)])
        #: Ratios mean nothing in a series that changes sign.
        self._has_ratios = np.count_nonzero(flows < 0) <= _MOST_WRONG and len(sizes) >= _FEWEST_TO_JUDGE
        rises = np.diff(self._log(others))
        self._large_step = _large(np.abs(rises))
        self._large_jump = _large(np.abs(rises[:-1] - rises[1:]) / 2)
        self._is_long = np.count_nonzero(~np.isnan(flows)) > _LONG_YEARS * record.spacing.per_year
        self._follows_rain = _after_heavy_rain(record, steps)

    def candidates(self) -> list[int]:
        """The positions worth a verdict, in order."""
        rises = np.abs(np.diff(self._log(self._padded)))
        jumps = np.fmax(rises[:-1], rises[1:]) >= np.log(_UNUSUAL_JUMP)
        return np.flatnonzero(jumps | (np.abs(self._record.values) >= self.largest)).tolist()

    def forget(self, position: int) -> None:
        """The flow after a wrong one only looks odd beside it."""
        self._padded[position + 1] = np.nan

    def judged(self, position: int, ratio: float, compared_with: str) -> Suspect | None:
        before, flow, after = self._padded[position : position + 3].tolist()
        # An odd next value says nothing against an ordinary one.
        after = np.nan if ratio < UNUSUAL_PEAK and self._is_stranger(after, flow, before) else after
        verdict, first = (self._verdict(position, each, ratio) for each in (after, np.nan))
        is_newest_once = position >= self._steps - 1
        was_doubted = is_newest_once and first.is_named
        if not (verdict.is_named or was_doubted):
            return None
        beside = " and ".join(number(each) for each in (before, after) if not np.isnan(each))
        times = f"{ratio:,.0f}" if ratio >= 10 else f"{ratio:.1f}"
        reason = f"{times} times {compared_with}" if ratio >= UNUSUAL_PEAK or not beside else f"beside {beside}"
        return Suspect(
            date=self._record.label(position),
            value=flow,
            reason="a constant far above the other flows" if flow in self._codes else reason,
            is_likely_wrong=verdict.is_wrong,
            unit=self._record.unit,
            evidence=verdict.evidence,
            seemed_wrong=first.is_wrong if is_newest_once else verdict.is_wrong,
            was_in_doubt=was_doubted and not self._is_beyond_doubt(flow, ratio),
        )

    def _verdict(self, position: int, after: float, ratio: float) -> _Verdict:
        before, flow = self._padded[position : position + 2].tolist()
        if self._is_beyond_doubt(flow, ratio) or (ratio >= self._peak_limit and not self._has_ratios):
            return _Verdict(True, True)
        if not self._has_ratios:
            return _Verdict(ratio >= UNUSUAL_PEAK, False)
        sides = self._log(np.array([flow])) - self._log(np.array([before, after]))
        sides = sides[~np.isnan(sides)]
        jump = float(sides.mean()) if len(sides) else 0.0
        own = self._large_jump if len(sides) == 2 else self._large_step
        # Far from both sides, rather than on a steep rise or fall.
        is_lone = jump != 0 and (sides / jump).min() >= 0.5
        is_odd = is_lone and abs(jump) >= max(np.log(_UNUSUAL_JUMP), _UNUSUAL_POWER * own)
        least = _WRONG_LEAP if jump > 0 and np.isnan(after) else _WRONG_JUMP
        is_wrong = is_odd and abs(jump) >= max(np.log(least), _WRONG_POWER * own)
        if ratio < UNUSUAL_PEAK and jump < 0:  # a drop is no surprise where the bed is nearly dry
            could_stop = self._nearly_stops or np.fmin(before, after) < 2 * _TRICKLE * self._usual
            return _Verdict(bool(is_odd and not could_stop), bool(is_wrong and not could_stop))
        if ratio >= UNUSUAL_PEAK:
            # A real flood leaves the river high, and the more so the larger it is.
            left_no_trace = len(sides) == 2 and jump + np.log(ratio) >= np.log(_WRONG_JUMP)
            is_odd, is_wrong = True, is_wrong or left_no_trace or ratio >= self._peak_limit
        evidence = self._evidence(position, after, ratio) if is_odd else ""
        return _Verdict(bool(is_odd), bool(is_wrong and not evidence), evidence)

    def _evidence(self, position: int, after: float, ratio: float) -> str:
        before, flow = self._padded[position : position + 2].tolist()
        fall, is_extreme = flow / after if after > 0 else np.inf, ratio >= self._peak_limit
        if np.isnan(after) and self._follows_rain[position] and not is_extreme:
            return "heavy rain came before it"
        is_flashy = self._nearly_stops or _TRICKLE * np.fmin(before, after) > self._usual
        means, spreads = (each[self._record.seasons_at(position + np.arange(-1, 2)).index] for each in self._seasons)
        anomalies = self._log(np.array([before, flow, after])) - means
        suits_season = anomalies[1] < _MOST_SPREADS * spreads[1]
        is_raised = not anomalies[2] - anomalies[0] < np.log(2)
        if is_extreme or (ratio >= UNUSUAL_PEAK and self._is_long):
            may_fall_steeply = is_flashy and not flow >= _STEEPEST_FALL / 2 * before
        else:
            is_led_up_to = not flow >= _STEEPEST_FALL * before and (is_flashy or after > self._usual)
            may_fall_steeply = is_led_up_to or ((is_raised or is_flashy) and suits_season)
        recedes = (
            fall < _STEEPEST_FALL if may_fall_steeply else fall < _GENTLE_FALL and (is_raised or after > 2 * before)
        )
        if recedes and (fall > 2 or not is_extreme):
            return "a recession follows" if fall > 1 else "the river stays high"
        # Once the next flow has shown no recession, the bed must be drier still.
        driest = min(_DRY_BED * flow / ratio / (1 if np.isnan(after) else 4), _TRICKLE * self._usual)
        if ratio < UNUSUAL_PEAK and np.isnan(after) and self._nearly_stops:  # the river has had such flows
            driest = self._usual
        is_dry = before == 0 or (np.fmin(before, after) < driest and suits_season)
        return "the bed was nearly dry" if is_dry and not is_extreme else ""

    @functools.cached_property
    def _seasons(self) -> tuple[Array, Array]:
        """The mean and the spread of the logs in each season, without the largest flows."""
        flows, seasons = self._record.values[: self._steps], self._record.seasons_at(np.arange(self._steps))
        logs = self._log(np.where(flows > self.second, np.nan, flows))
        means = seasons.means(logs)
        return means, np.sqrt(seasons.means((logs - means[seasons.index]) ** 2, shrinkage=4))

    def _is_beyond_doubt(self, flow: float, ratio: float) -> bool:
        return flow in self._codes or ratio >= (_BEYOND_DOUBT if flow > 0 else 1) * self._peak_limit

    def _is_stranger(self, after: float, flow: float, before: float) -> bool:
        """Whether the step from `flow` to `after` is odd because of the second."""
        logs = self._log(np.array([after, flow, self._usual if np.isnan(before) else before]))
        return bool(abs(logs[0] - logs[1]) >= np.log(_UNUSUAL_JUMP) > abs(logs[1] - logs[2]))

    def _log(self, flows: Array) -> Array:
        return np.log(np.maximum(flows, 0) + self._offset)


def _codes(flows: Array) -> list[float]:
    """The largest value, if it comes again and again, each time alone, and with no lesser flood to lead up to it."""
    distinct, counts = np.unique(flows[~np.isnan(flows)], return_counts=True)
    if len(distinct) <= _FEWEST_TO_JUDGE or counts[-1] < 3 or distinct[-1] < 1.5 * np.abs(distinct[:-1]).max():
        return []
    is_top = flows == distinct[-1]
    return [float(distinct[-1])] if np.sum(is_top[1:] & is_top[:-1]) <= counts[-1] / 4 else []


def _lone_spikes(flows: Array) -> NDArray[np.bool_]:
    """Those that dwarf both sides and every other flow. However many there are, they show nothing of the river."""
    padded = np.pad(np.abs(flows), 1, constant_values=np.nan)
    is_lone = padded[1:-1] > _UNUSUAL_JUMP * np.fmax(padded[:-2], padded[2:])
    return is_lone & (padded[1:-1] >= UNUSUAL_PEAK * np.nanmax(padded[1:-1][~is_lone], initial=0))


def _after_heavy_rain(record: Record, steps: int) -> NDArray[np.bool_]:
    is_heavy = np.full(len(record), False)
    window = np.ones(1 if record.spacing.months else _RAIN_STEPS * max(round(record.spacing.per_year / 365), 1))
    for name in record.drivers_of_kind("precipitation"):
        totals = np.convolve(np.nan_to_num(record.drivers[name]), window)[: len(record)]
        is_heavy |= totals > np.quantile(totals[:steps], _HEAVY_RAIN)
    return is_heavy


def _peak_limit(sizes: Array, count: int) -> float:
    """Higher on a short record, and on a flashy river, whose floods are far above its merely high flows."""
    if len(sizes) < _FEWEST_TO_JUDGE:
        return _WRONG_PEAK_OF_DRY_RIVER
    high = sizes[min(max(count // 10, 2 * _MOST_WRONG), len(sizes) - 1)]
    least = _WRONG_PEAK * (1 + 24 / count)
    return float(np.clip(sizes[_MOST_WRONG] / high, least, _WRONG_PEAK_OF_DRY_RIVER))


def _large(jumps: Array) -> float:
    """One of the largest, but too far down the list to have been made by one or two wrong values."""
    known = np.sort(jumps[~np.isnan(jumps)])
    return float(known[-min(_MOST_WRONG + 2, len(known))]) if len(known) else np.inf


def find_driver_suspects(record: Record, judged_together: int | None = None) -> list[Suspect]:
    """Observed, coming or in an outlook. Each after the first `judged_together` is judged by those and its own past."""
    steps = len(record.values[:judged_together])
    return [suspect for name in record.drivers for suspect in _of_driver(record, name, steps)]


def _of_driver(record: Record, name: str, steps: int) -> Iterator[Suspect]:
    values = record.past_and_coming(name)
    seen = values[:steps][~np.isnan(values[:steps])]
    quantity = record.quantity_of(name)
    usual = float(np.median(seen)) if len(seen) and not (quantity.is_depth or quantity.kind == "flow") else 0.0
    sizes = np.sort(np.abs(seen[seen != usual] - usual))[::-1]
    if len(sizes) < _FEWEST_TO_JUDGE:
        return
    limit, possible = _DRIVER_LIMITS[quantity.kind], _possible_rain(record.head(steps), name)
    largest = _largest_credible(sizes, limit)
    credible = seen[np.abs(seen - usual) <= largest]
    least = 0.0 if quantity.kind != "temperature" and credible.min() == 0 else -np.inf

    def wrong(date: str, value: float, farthest: float) -> Suspect | None:
        if value >= least and abs(value - usual) < max(limit * farthest, possible):
            return None
        reason = f"far outside the record's {number(credible.min())} to {number(credible.max())}"
        return Suspect(date=date, value=value, unit=quantity.unit, driver=name, reason=reason, is_likely_wrong=True)

    if quantity.kind == "flow":
        as_flow = replace(record.without_drivers(), values=values, unit=quantity.unit)
        found = find_suspects(as_flow, steps).values()
        yield from (replace(each, driver=name, is_likely_wrong=True) for each in found if each.seemed_wrong)
    else:
        farthest = largest
        for position in np.flatnonzero((np.abs(values - usual) > largest) | (values < least)).tolist():
            if suspect := wrong(record.label(position), float(values[position]), farthest):
                yield suspect
            elif position >= steps:
                farthest = max(farthest, abs(values[position] - usual))
    if record.outlooks is not None and name in record.outlooks.values:
        forecasts = record.outlooks.values[name]
        for row in np.flatnonzero((np.abs(forecasts - usual) >= limit * largest) | (forecasts < least)).tolist():
            if suspect := wrong(record.spacing.labels(record.outlooks.dates[[row]])[0], float(forecasts[row]), largest):
                yield suspect


def _possible_rain(record: Record, name: str) -> float:
    """A few dry years do not show what a storm can bring. 0 for any other driver, or without a unit."""
    if record.quantity_of(name).kind != "precipitation":
        return 0.0
    depth = np.array([_POSSIBLE_RAIN * (365.25 / record.spacing.per_year) ** 0.5])
    in_own_unit = converted(depth, "mm", record.evident_unit(name), record.dates[:1], record.spacing)
    return 0.0 if in_own_unit is None else float(in_own_unit[0])
