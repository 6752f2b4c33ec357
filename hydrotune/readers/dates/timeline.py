"""Rows at any moments as values at regular steps."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.readers.context import MOST_STEPS, ReadingContext
from hydrotune.readers.dates.moments import is_subdaily
from hydrotune.series.record import MOST_COMING, Record
from hydrotune.series.step import DAY, Dates, Step

#: A mean needs this share of its period's values.
_LEAST_COVERAGE = 0.8
_MOST_ABSENT = 1_000_000


@dataclass(frozen=True)
class Observations:
    """`values` is (rows, columns), with the flow first."""

    moments: Dates
    values: Array
    lines: Indices

    def only(self, kept: Indices | slice) -> "Observations":
        return Observations(self.moments[kept], self.values[kept], self.lines[kept])


class Conflict(InputError):
    """Two lines give different values for one date."""


class Grid(NamedTuple):
    start: np.datetime64
    step: Step
    #: The steps from the first flow to the last.
    length: int
    #: (columns, steps), for those and the `MOST_COMING` after them.
    values: Array


def regular(rows: Observations, reading: ReadingContext) -> Grid:
    step, asked = _step(rows.moments, reading), reading.options.get("resample")
    target = Step.named(name) if (name := asked or reading.hints.get("resample")) else step
    if asked and target.per_year > step.per_year:
        raise reading.error(f"it is {step.name}, and cannot be averaged to the shorter step {asked}.")
    rows = _one_for_each_step(rows, step, reading)
    present = np.flatnonzero(~np.isnan(rows.values[:, 0]))
    if not len(present):  # the gauge is down
        present = np.arange(len(rows.moments))
    if after := len(rows.moments) - 1 - present[-1]:
        reading.remark(_about_later_rows(rows.values[-after:], reading))
    gauged = rows.only(slice(present[0], present[-1] + 1))
    _refuse_stray_years(gauged, step, reading)
    if target.per_year < step.per_year:
        start, values = _averaged(gauged, step, target, reading)
        if reading.is_for_model and step.positions(start, rows.moments[:1])[0] >= 1:
            reading.decided["starts_midway"] = True
    else:
        start, target, values = gauged.moments[0], step, _placed(gauged, step, reading)
    following = target.dates(start, np.array([len(values)]))[0]
    coming = _means(rows, step, target, following, MOST_COMING)
    return Grid(start, target, len(values), np.vstack([values, coming]).T.copy())


def on_steps_of(record: Record, rows: Observations, reading: ReadingContext) -> tuple[Array, Step]:
    """The means on a record's steps and the `MOST_COMING` after them, as (columns, steps), and the rows' own step."""
    start, target = record.start, record.spacing
    step = _step(rows.moments, reading)
    if step.per_year < target.per_year:
        raise reading.error(f"it is {step.name}, but the flows are {target.name}. Give {target.name} values.")
    if step != target:
        reading.remark(f"Averaged its {step.name} values to {target.name}, and summed any depths.")
    rows = _one_for_each_step(rows, step, reading)
    if step == target and (step.positions(start, rows.moments) % 1).any():
        # Such a value may be from after the step that it would be given to.
        raise reading.error(f"its {step.name} steps lie between those of the flows. Give it the same times.")
    return _means(rows, step, target, start, len(record) + MOST_COMING).T.copy(), step


def _about_later_rows(values: Array, reading: ReadingContext) -> str:
    rows = counted(len(values), "row")
    if np.isnan(values).all():
        return f"Left out {rows} after the last flow."
    if reading.options.get("known"):
        return f"Took the known drivers' coming values from {rows} after the last flow."
    if reading.is_for_model:
        return f"The flow is blank in the last {rows}."
    return f"Left out {rows} after the last flow, but for any driver that is named as known."


def _placed(rows: Observations, step: Step, reading: ReadingContext) -> Array:
    positions = step.positions(rows.moments[0], rows.moments)
    if (off := positions != positions.round()).any():
        options = [f"--resample {name}" for name in ("daily", "monthly") if _can_average(rows, step, Step.named(name))]
        averaging = f" To average irregular data, pass {' or '.join(options)}." if options else ""
        raise reading.error(
            f"{rows.moments[off.argmax()]} lies between the record's {step.name} steps. "
            f"Correct or remove the rows that do.{averaging}",
            rows.lines[off.argmax()],
        )
    values = np.full((int(positions[-1]) + 1, rows.values.shape[1]), np.nan)
    values[positions.astype(np.int64)] = rows.values
    return values


def _can_average(rows: Observations, step: Step, target: Step) -> bool:
    """Whether at least half of the periods that have flows would have enough for a mean."""
    if target.per_year >= step.per_year:
        return False
    _, periods, means = _periods(rows, step, target)
    return bool(np.sum(~np.isnan(means[:, 0])) >= len(np.unique(periods)) / 2)


def _periods(rows: Observations, step: Step, target: Step) -> tuple[np.datetime64, Indices, Array]:
    """The start of the first row's year or day, each row's period of `target` from there, and those periods' means."""
    origin = rows.moments[0].astype("M8[Y]" if target.months else "M8[D]").astype("M8[s]")
    periods = target.containing(origin, rows.moments)
    return origin, periods, _means(rows, step, target, origin, periods[-1] + 1)


def _step(moments: Dates, reading: ReadingContext) -> Step:
    expected, found = reading.expected_step, _evident_step(moments)
    if found is None:
        if not expected:
            raise reading.error("it has only one date, which shows no step. Give one, like --step daily.")
        return Step.named(expected)
    if reading.options.get("step"):
        if found.per_year > 1.5 * Step.named(expected).per_year:
            if reading.options.get("resample") == expected:
                return found
            raise reading.error(f"it is {found.name}, not {expected}. To average it, pass --resample {expected}.")
        return Step.named(expected)
    # Scattered rows, such as a revised one and a new one, only look like a longer step.
    if expected and found.per_year < Step.named(expected).per_year:
        fewest = 3 if found.months and not Step.named(expected).months else 5
        if found.name == reading.hints.get("resample"):  # too few to average, so they are means already
            fewest = 2
        return found if _keeps_to(found, moments, fewest) else Step.named(expected)
    return found


def _keeps_to(step: Step, moments: Dates, fewest: int) -> bool:
    """Whether at least `fewest` dates mostly lie one step apart, and none closer."""
    apart = np.diff(np.unique(moments)).astype(np.int64) * step.per_year / (365.25 * DAY)
    return bool(len(apart) + 1 >= fewest and apart.min() > 0.85 and np.mean(apart < 1.15) > 0.5)


def _evident_step(moments: Dates) -> Step | None:
    distinct = np.unique(moments)
    if len(distinct) < 2:
        return None
    if np.median(np.diff(distinct).astype(np.int64)) >= 20 * DAY:
        months = _commonest_gap(distinct.astype("M8[M]"))
        apart = np.diff(distinct.astype("M8[M]")).astype(np.int64)
        return Step(months=months if months and not (apart % months).any() else 1)
    if is_subdaily(distinct):
        return Step(seconds=_commonest_gap(distinct))
    days = distinct.astype("M8[D]")
    if np.mean(np.diff(days).astype(np.int64) == 1) > 0.2:
        return Step(seconds=DAY)
    return Step(seconds=DAY * max(_commonest_gap(days), 1))


def _commonest_gap(dates: Dates) -> int:
    gaps, counts = np.unique(np.diff(np.unique(dates)).astype(np.int64), return_counts=True)
    return int(gaps[counts.argmax()]) if len(gaps) else 0


def _one_for_each_step(rows: Observations, step: Step, reading: ReadingContext) -> Observations:
    """In order of time. A month's stamp may be on any of its days, and a day's at any of its hours."""
    rows = rows.only(np.argsort(rows.moments, kind="stable"))
    unit = "M8[M]" if step.months else "M8[D]" if step.seconds >= DAY else "M8[s]"
    rows = replace(rows, moments=rows.moments.astype(unit).astype("M8[s]"))
    starts = np.flatnonzero(np.append(True, rows.moments[1:] != rows.moments[:-1]))
    if len(starts) == len(rows.moments):
        return rows
    low, high = np.fmin.reduceat(rows.values, starts), np.fmax.reduceat(rows.values, starts)
    if len(clashes := np.argwhere(low < high)):
        group, column = clashes[0]
        same = rows.moments == rows.moments[starts[group]]
        (first_line, first_value), (second_line, second_value) = sorted(
            (int(rows.lines[same & (rows.values[:, column] == v)][0]), float(v))
            for v in (low[group, column], high[group, column])
        )
        date = step.labels(rows.moments[starts[group : group + 1]])[0]
        problem = f"the date {date} has the value {second_value:g} here, but {first_value:g} on {reading.row_noun}"
        raise reading.error(f"{problem} {first_line}. Remove the wrong row.", second_line, Conflict)
    reading.remark(f"Dropped {counted(len(rows.moments) - len(starts), 'duplicate row')}.")
    return Observations(rows.moments[starts], low, rows.lines[starts])


def _refuse_stray_years(rows: Observations, step: Step, reading: ReadingContext) -> None:
    count = len(rows.moments)
    if count < 2:
        return
    gaps = np.diff(rows.moments).astype(np.int64)
    widest = int(gaps.argmax())
    stray = widest if widest + 1 <= count / 2 else widest + 1
    steps = step.positions(rows.moments[0], rows.moments[-1:])[0] + 1
    isolated = min(widest + 1, count - widest - 1) <= 2 < count - 2 and gaps[widest] > 50 * 365 * DAY
    if isolated or steps - count > _MOST_ABSENT:
        raise reading.error(
            f"the date {step.labels(rows.moments[[stray]])[0]} lies far from the rest, and would leave {int(steps - count):,} "
            f"{step.name} steps absent. Correct its year, or remove the row.",
            rows.lines[stray],
        )
    if steps > MOST_STEPS:
        raise reading.error(f"it spans more than the limit of {MOST_STEPS:,} steps. Use a shorter period.")


def _averaged(rows: Observations, step: Step, target: Step, reading: ReadingContext) -> tuple[np.datetime64, Array]:
    origin, periods, means = _periods(rows, step, target)
    is_down = np.isnan(rows.values[:, 0]).all()
    kept = np.flatnonzero(~np.isnan(means).all(axis=1) if is_down else ~np.isnan(means[:, 0]))
    if not len(kept):
        evident = _evident_step(rows.moments) or target
        is_averaged = evident.per_year <= target.per_year and reading.options.get("step") != target.name
        remedy = (
            f"If they are {target.name} already, pass --step {target.name}." if is_averaged else "Give more of them."
        )
        raise reading.error(
            f"no {target.name} period has {_LEAST_COVERAGE:.0%} of its {step.name} values, so none can be averaged. {remedy}"
        )
    thin = len(np.unique(periods[~np.isnan(rows.values[:, 0])])) - len(kept)
    left = f", leaving out {counted(thin, 'period')} under {_LEAST_COVERAGE:.0%} complete" if thin else ""
    reading.remark(f"Averaged {step.name} values to {target.name}{left}.")
    reading.decided.update({"resample": target.name, "source_step": step.name})
    return target.dates(origin, kept[:1])[0], means[kept[0] : kept[-1] + 1]


def _means(rows: Observations, step: Step, target: Step, start: np.datetime64, count: int) -> Array:
    """Of the rows in each of `count` periods of `target` from `start`. NaN where too few of its steps have a value."""
    periods = target.containing(start, rows.moments)
    room = np.diff(step.positions(start, target.dates(start, np.arange(count + 1))))
    means = np.full((count, rows.values.shape[1]), np.nan)
    for column, values in enumerate(rows.values.T):
        known = ~np.isnan(values) & (periods >= 0) & (periods < count)
        counts = np.bincount(periods[known], minlength=count)
        enough = counts >= _LEAST_COVERAGE * room - 1e-9
        means[enough, column] = np.bincount(periods[known], values[known], count)[enough] / counts[enough]
    return means
