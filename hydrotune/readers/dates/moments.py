"""A column of stamps as moments: the order of day and month, the century, clock changes, and times that are a little off."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Indices
from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.readers.cells import Sheet
from hydrotune.readers.context import DATE_ORDERS, ReadingContext
from hydrotune.readers.dates.stamps import NUMERIC_KINDS, Stamp, stamp_of
from hydrotune.series.step import DAY, Dates, Step

_HOUR = 3600
_FEW_ROWS = 10


@dataclass(frozen=True, kw_only=True)
class DatedRows(Sheet):
    #: One for each row, or none for a bare column of numbers.
    stamps: list[Stamp] = field(default_factory=list)
    dotted_dates: bool = False


def moments_of(table: DatedRows, reading: ReadingContext) -> Dates:
    """Steps under a day are put in standard time."""
    if not table.stamps:
        return _counted_moments(len(table.rows), reading)
    moments = written_moments(table, reading)
    offsets = np.array([stamp.offset for stamp in table.stamps], dtype=float)
    is_short_step = is_subdaily(moments) or 0 < Step.named(reading.expected_step or "daily").seconds < DAY
    moments = _on_whole_minutes(moments, reading, is_subdaily=is_short_step)
    if not is_short_step:
        return _on_local_days(moments, reading, is_utc=bool((offsets == 0).all()))
    if np.isnan(offsets).any():
        return _in_standard_time(moments, reading) if len(moments) > 1 else moments
    # Newer data may all be from a summer.
    standard = reading.hints.get("standard_offset", int(offsets.min()))
    reading.decided["standard_offset"] = standard
    if (offsets != standard).any():
        reading.remark("Times were moved to the zone's standard time.")
    elif standard:
        reading.remark(f"Times are in {datetime.timezone(datetime.timedelta(seconds=standard))}.")
    return moments - (offsets - standard).astype(np.int64)


def written_moments(table: DatedRows, reading: ReadingContext) -> Dates:
    """As the clock showed them."""
    written = np.array([stamp[:5] for stamp in table.stamps], dtype=np.int64)
    numbers, ordered, seconds = written[:, :3], written[:, 3] == 1, written[:, 4]
    if ordered.all() and not numbers[:, 2].any():  # a month is dated 1979-01-00 to say that it has no day
        numbers[:, 2] = 1
    orders = [asked] if (asked := reading.options.get("date_order")) else list(DATE_ORDERS)
    parts = {order: np.where(ordered[:, None], numbers, numbers[:, DATE_ORDERS[order]]) for order in orders}
    candidates = {"": numbers} if ordered.all() else parts
    by_order = {order: _days(ymd, reading) for order, ymd in candidates.items()}
    order = min(by_order, key=lambda name: np.isnat(by_order[name]).sum())
    if np.isnat(by_order[order]).any():
        row = int(np.isnat(by_order[order]).argmax())
        shown = "-".join(f"{number:02d}" for number in numbers[row])
        if order:
            shown += f" ({order}, like the rest)"
        raise reading.error(f"there is no date {shown}. Correct the row.", table.lines[row])
    if order:
        possible = {name: days for name, days in by_order.items() if not np.isnat(days).any()}
        order = _most_regular(possible, table, reading)
        reading.decided["date_order"] = order
        reading.remark(f"Dates are {order}.")
    if parts.get(order, numbers)[:, 0].min() < 100 and "start" not in reading.options:
        reading.remark("Two-digit years are taken as the latest that are not in the future (--start changes that).")
    return by_order[order].astype("M8[s]") + seconds


def is_subdaily(moments: Dates) -> bool:
    gaps = np.diff(np.unique(moments)).astype(np.int64)
    return bool(len(gaps) and np.median(gaps) < 0.75 * DAY)


def _counted_moments(count: int, reading: ReadingContext) -> Dates:
    text = str(reading.options["start"])
    stamp = stamp_of(text, "compact") or NUMERIC_KINDS["year"](text)
    if stamp is not None and stamp.ordered:
        with suppress(ValueError):
            first = np.datetime64(f"{stamp.a:04d}-{stamp.b:02d}-{stamp.c:02d}", "s") + stamp.seconds
            return Step.named(reading.expected_step).dates(first, np.arange(count))
    raise InputError(f"Cannot read the start {text!r}. Write it like 1979-01-01.")


def _days(ymd: Indices, reading: ReadingContext) -> Dates:
    """NaT where there is no such date."""
    years, months, days = ymd.T
    years = _with_centuries(years, months, reading)
    firsts = (12 * (years - 1970) + months - 1).astype("M8[M]")
    dates = firsts.astype("M8[D]") + (days - 1).astype("m8[D]")
    valid = (months >= 1) & (months <= 12) & (days >= 1) & (dates.astype("M8[M]") == firsts)
    return np.where(valid, dates, np.datetime64("NaT", "D"))


def _with_centuries(years: Indices, months: Indices, reading: ReadingContext) -> Indices:
    short = years < 100
    if not short.any():
        return years
    present = np.unique(years[short])
    if len(present) == 100:  # over a century, so only the order of the rows can tell
        running = np.unwrap(years[short], period=100).astype(np.int64)
    else:  # the record starts after the widest gap on the dial
        first = present[np.diff(present, prepend=present[-1] - 100).argmax()]
        running = first + (years[short] - first) % 100
    today = datetime.date.today()
    if reading.start_year is not None:
        centuries = round((reading.start_year - running.min()) / 100)
    elif not short.all():  # a spreadsheet shortens only the years that it knows, from 1900 on
        centuries = round((years[~short].max() - running.min()) / 100)
    elif "last_year" in reading.hints:
        nearest = round((reading.hints["last_year"] - running.max()) / 100)
        centuries = min(nearest, (today.year + 1 - running.max()) // 100)
    else:
        centuries = (12 * today.year + today.month + 12 - (12 * running + months[short]).max()) // 1200
    full = years.copy()
    full[short] = running + 100 * centuries
    return full


def _most_regular(by_order: dict[str, Dates], table: DatedRows, reading: ReadingContext) -> str:
    """The order under which the dates leave the fewest steps empty: 01/02 after 01/01 is February, if March follows."""
    has_times = len({stamp.seconds for stamp in table.stamps}) > 1

    def fullness(days: Dates) -> float:
        distinct = np.unique(days)
        months = np.unique(distinct.astype("M8[M]")).astype(np.int64)
        day_numbers = distinct.astype(np.int64)
        if has_times:
            return len(distinct) / (np.ptp(day_numbers) + 1)
        if len(months) == len(distinct) > 1:
            apart = np.diff(months)
            share = len(months) / (np.ptp(months) / np.gcd.reduce(apart) + 1)
            return share if apart.min() == 1 else share / 2
        return len(distinct) / (np.ptp(day_numbers) / np.diff(day_numbers, append=10**7).min() + 1)

    # A model's newer rows may be few and scattered, and then evenness proves nothing.
    if (hinted := reading.hints.get("date_order", "")) in by_order and len(table.rows) <= _FEW_ROWS:
        return hinted
    scores = {order: fullness(days) for order, days in by_order.items()}
    best = [order for order in by_order if scores[order] > 0.7 * max(scores.values())]
    if len(best) > 1 and "year-first" in best and hinted != "year-first":
        best.remove("year-first")
    if hinted in best:
        return hinted
    if all(np.array_equal(by_order[order], by_order[best[0]]) for order in best):
        return best[0]
    if table.dotted_dates and "day-first" in best:
        return "day-first"
    row = int((by_order[best[0]] != by_order[best[1]]).argmax())
    raise reading.error(
        f"this date could be {by_order[best[0]][row]} or {by_order[best[1]][row]}, and no other row settles it. "
        f"Pass --date-order {best[0]} or --date-order {best[1]}.",
        table.lines[row],
    )


def _in_standard_time(moments: Dates, reading: ReadingContext) -> Dates:
    """Local times skip an hour in spring and repeat one in autumn. Move the summers between back by an hour."""
    if moments[0] > moments[-1]:
        return _in_standard_time(moments[::-1], reading)[::-1]
    gaps = np.diff(moments).astype(np.int64)
    step = int(np.median(gaps))
    if not 0 < step <= _HOUR:
        return moments
    days = moments[1:].astype("M8[D]")
    plausible: NDArray[np.bool_] = (
        np.isin(days.astype("M8[M]").astype(np.int64) % 12 + 1, (2, 3, 4, 9, 10, 11))
        & np.isin(days.astype(np.int64) % 7, (2, 3))  # Saturday or Sunday
        & (((moments[1:] - days).astype(np.int64) + _HOUR) % DAY <= 5 * _HOUR)
    )
    springs, autumns = (np.flatnonzero(plausible & (gaps == step + change)) + 1 for change in (_HOUR, -_HOUR))
    shifted, changes = moments.copy(), 0
    for autumn in autumns:
        earliest, latest = np.searchsorted(moments[:autumn], moments[autumn] - DAY * np.array([260, 110]))
        near = springs[(springs >= earliest) & (springs < latest)]
        if len(near):
            spring = near[0]
        elif earliest == 0:
            spring = 0
        elif gaps[earliest - 1 : latest].max() >= step + _HOUR:  # the skipped hour lies within a longer gap
            spring = earliest + gaps[earliest - 1 : latest].argmax()
        else:
            continue
        shifted[spring:autumn] -= np.timedelta64(_HOUR, "s")
        changes += 2 if spring > 0 else 1
    if changes:
        last = springs[springs > autumns[-1]]
        if len(last):
            shifted[last[0] :] -= np.timedelta64(_HOUR, "s")
            changes += 1
        reading.remark(f"Found {counted(changes, 'clock change')}, and moved summer times to standard time.")
    return shifted


def _on_whole_minutes(moments: Dates, reading: ReadingContext, *, is_subdaily: bool) -> Dates:
    """A spreadsheet's sums of fractions turn 05:00 into 04:59:59, and a logger's clock wanders."""
    seconds = moments.astype(np.int64) % 60
    if not seconds.any() or reading.hints.get("has_odd_seconds"):
        return moments
    gaps = np.diff(np.unique(moments)).astype(np.int64)
    step = np.median(gaps) if len(gaps) else DAY
    is_near = bool(np.isin(seconds, (58, 59, 0, 1, 2)).all())
    varies = seconds.min() < seconds.max()
    # A day may well be stamped 23:59:59 throughout.
    is_noisy = (is_near and step > 55) or (varies and step > 270) if is_subdaily else is_near and varies
    if not (is_noisy or reading.hints.get("rounded_times")):
        return moments
    reading.decided["rounded_times"] = True
    reading.remark("Rounded the times to the minute.")
    return (moments + np.timedelta64(30, "s")).astype("M8[m]").astype("M8[s]")


def _on_local_days(moments: Dates, reading: ReadingContext, *, is_utc: bool) -> Dates:
    """For steps of a day or more. East of Greenwich a day starts on the eve of its date in UTC; to the west, on it."""
    times = moments.astype(np.int64) % DAY
    on_eve = times >= 10 * _HOUR
    if not on_eve.any() or not (reading.hints.get("utc_midnights") or _are_eastern_midnights(moments, is_utc=is_utc)):
        return moments
    # A reading that is taken at 18:00 UTC every day looks the same.
    first = str(moments.min().astype("M8[D]"))
    is_overruled = str(reading.options.get("start"))[:10] == first or reading.hints.get("utc_midnights") is False
    reading.decided["utc_midnights"] = not is_overruled
    if is_overruled:
        return moments
    example = f"{times[on_eve][0] // _HOUR}:{times[on_eve][0] % _HOUR // 60:02d}"
    reading.remark(
        f"Took times such as {example} for local midnights stored in UTC, and dated them the next day "
        f"(--start {first} keeps the dates as written)."
    )
    return np.where(on_eve, (moments.astype("M8[D]") + 1).astype("M8[s]"), moments)


def _are_eastern_midnights(moments: Dates, *, is_utc: bool) -> bool:
    times = (moments.astype(np.int64) - 1) % DAY + 1  # with midnight last
    distinct = np.unique(times)
    if (distinct % 900).any() or np.ptp(distinct) > 2 * _HOUR:
        return False
    if not is_utc:  # only summer time can show that the zone was dropped
        return bool(np.ptp(distinct) == _HOUR and distinct[0] >= 21 * _HOUR)
    if list(distinct) == [11 * _HOUR, 12 * _HOUR]:
        # Midnight in New Zealand and noon in Britain differ only in the season of their summer time.
        months = moments[times == 11 * _HOUR].astype("M8[M]").astype(np.int64) % 12 + 1
        return bool(np.isin(months, (11, 12, 1, 2)).any() and not np.isin(months, (5, 6, 7, 8)).any())
    return bool(distinct[0] >= 13 * _HOUR)
