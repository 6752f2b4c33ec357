"""Dates given by a hydrological year, and perhaps by the months of that year, as calendar dates."""

import calendar
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import Cell, ReadingContext, code_of
from hydrotune.series.reading.options import WaterYear
from hydrotune.series.reading.stamps import Stamp

#: Most hydrological years start in one of these months.
_USUAL_STARTS = (10, 11)


@dataclass(frozen=True)
class CalendarDates:
    stamps: list[Stamp]
    #: The column that gave the calendar month, which is then no measurement.
    month_column: str | None = None


@dataclass(frozen=True)
class _OtherMonths:
    """A column that also counts months, from another start."""

    name: str
    #: Its value where the date's month is 1.
    first: int


def in_calendar_years(
    stamps: list[Stamp], part_names: Mapping[str, str], others: Mapping[str, list[Cell]], reading: ReadingContext
) -> CalendarDates:
    """`stamps` were joined from columns of these `part_names`. `others` are the other columns, by name."""
    if "month" not in part_names or not all(1 <= stamp.b <= 12 for stamp in stamps):
        return CalendarDates(stamps)
    other = _other_months(stamps, others, reading)
    water_year = _remembered(part_names, other, reading) or _water_year(stamps, part_names, other, reading)
    if water_year is None:
        return CalendarDates(stamps)
    reading.decided["water_year"] = water_year
    months = f", and the months from {other.name!r}" if other and water_year["counts_months"] else ""
    reading.remark(
        f"Took the years as hydrological ones that start in {calendar.month_name[water_year['first_month']]} and are "
        f"named after their {'end' if water_year['ends'] else 'start'} (--start changes that){months}."
    )
    return CalendarDates([_calendar_date(stamp, water_year) for stamp in stamps], other.name if other else None)


def _calendar_date(stamp: Stamp, water_year: WaterYear) -> Stamp:
    first = water_year["first_month"]
    month = _shifted(stamp.b, first) if water_year["counts_months"] else stamp.b
    year = stamp.a - water_year["ends"] + (month < first)
    return stamp._replace(a=year % 100 if stamp.a < 100 else year, b=month)


def _shifted(month: int, first: int) -> int:
    return (month + first - 2) % 12 + 1


def _other_months(
    stamps: list[Stamp], others: Mapping[str, list[Cell]], reading: ReadingContext
) -> _OtherMonths | None:
    # Within a month or two, any constant would pass for one.
    is_short = len({stamp.b for stamp in stamps}) < 3
    remembered = reading.hints.water_year and reading.hints.water_year["first_month"]
    for name, cells in others.items() if len(others) > 1 else ():
        if vocabulary.is_flow(name) or vocabulary.is_flag(name) or (month := _month_in(cells[0])) is None:
            continue
        first = (month - stamps[0].b) % 12 + 1
        if first == 1 or (is_short and first not in (*_USUAL_STARTS, remembered) and not vocabulary.names_month(name)):
            continue
        if all(_month_in(cell) == _shifted(s.b, first) for s, cell in zip(stamps, cells, strict=True)):
            return _OtherMonths(name, first)
    return None


def _month_in(cell: Cell) -> int | None:
    code = code_of(cell)
    return int(code) if code.isdecimal() and 1 <= int(code) <= 12 else None


def _remembered(part_names: Mapping[str, str], other: _OtherMonths | None, reading: ReadingContext) -> WaterYear | None:
    """A model's, if this file is laid out like its training file."""
    earlier = reading.hints.water_year
    if earlier is None or earlier["heading"] != part_names["year"]:
        return None
    is_shown = vocabulary.is_hydrological(part_names["month"]) or (other and other.first == earlier["first_month"])
    return earlier if is_shown or not earlier["counts_months"] else None


def _water_year(
    stamps: list[Stamp], part_names: Mapping[str, str], other: _OtherMonths | None, reading: ReadingContext
) -> WaterYear | None:
    first = _turn_of_year(stamps)
    counts_months = first in (None, 1) and _counts_months(stamps, part_names, other, reading)
    if counts_months:
        first = other.first if other else _first_by_option(stamps, part_names["month"], reading)
    elif first is None and vocabulary.is_hydrological(part_names["year"]):
        first = (1 - other.first) % 12 + 1 if other else _USUAL_STARTS[0]
    if first is None or first == 1:
        return None
    water_year = WaterYear(first_month=first, counts_months=counts_months, ends=first > 6, heading=part_names["year"])
    opposite: WaterYear = {**water_year, "ends": not water_year["ends"]}
    if reading.options.start_year is not None:
        earliest = min(_calendar_date(stamp, opposite)[:2] for stamp in stamps)
        return opposite if earliest[0] % 100 == reading.options.start_year % 100 else water_year
    return opposite if _false_leap_days(stamps, opposite) < _false_leap_days(stamps, water_year) else water_year


def _false_leap_days(stamps: list[Stamp], water_year: WaterYear) -> int:
    dates = (_calendar_date(stamp, water_year) for stamp in stamps if stamp.c == 29)
    return sum(date.b == 2 and not calendar.isleap(date.a) for date in dates)


def _turn_of_year(stamps: list[Stamp]) -> int | None:
    """The month in which the year's number goes up, if the order of the rows shows it."""
    months = list(dict.fromkeys((stamp.a, stamp.b) for stamp in stamps))
    forward, backward = ([(a, b) for a, b in pairwise(m) if b[1] == a[1] % 12 + 1] for m in (months, months[::-1]))
    successions = max(forward, backward, key=len)
    turns = {after[1] for before, after in successions if after[0] == before[0] + 1}
    if 1 in turns:
        return 1
    if not any(after == (before[0], 1) for before, after in successions):
        return None
    if not turns and len(successions) == 11 == len(months) - 1:
        return successions[0][0][1]
    return turns.pop() if len(turns) == 1 else None


def _counts_months(
    stamps: list[Stamp], part_names: Mapping[str, str], other: _OtherMonths | None, reading: ReadingContext
) -> bool:
    """Whether the date's month 1 is the first of a hydrological year, rather than January."""
    if vocabulary.is_hydrological(part_names["month"]):
        return True
    if other is None or vocabulary.is_hydrological(other.name) or vocabulary.is_calendar(part_names["month"]):
        return False
    if vocabulary.is_calendar(other.name):
        return True
    earliest = min(stamp[:2] for stamp in stamps)
    if reading.options.start_month is not None:
        return reading.options.start_month == _shifted(earliest[1], other.first)
    if reading.hints.is_for_model and len({stamp.b for stamp in stamps}) < 3:
        return False
    as_written, as_other = _wrong_lengths(stamps, 1), _wrong_lengths(stamps, other.first)
    if "day" in part_names and as_written != as_other:
        return as_other < as_written
    if other.first not in _USUAL_STARTS:
        reading.remark(f"The months in {other.name!r} disagree with the dates', and were not used (see --start).")
        return False
    year, month = earliest
    other_month = _shifted(month, other.first)
    raise reading.error(
        f"two columns disagree on the month: the first is {month} by the date, and {other_month} by {other.name!r}, as "
        "when one counts from the start of a hydrological year. Give the first calendar month: "
        f"--start {year - (other_month >= other.first)}-{other_month:02d} or --start {year}-{month:02d}."
    )


def _wrong_lengths(stamps: list[Stamp], first: int) -> int:
    """How many months end on another day than they would if month 1 were `first`. A day too many counts tenfold."""
    last_days: dict[int, int] = {}
    for stamp in stamps:
        last_days[stamp.b] = max(stamp.c, last_days.get(stamp.b, 0))
    wrong = 0
    for month, last_day in last_days.items():
        shortest, longest = (calendar.monthrange(year, _shifted(month, first))[1] for year in (2001, 2000))
        wrong += 10 if last_day > longest else last_day < shortest
    return wrong


def _first_by_option(stamps: list[Stamp], name: str, reading: ReadingContext) -> int:
    year, month = min(stamp[:2] for stamp in stamps)
    if reading.options.start_month is None:
        example = _shifted(month, _USUAL_STARTS[0])
        raise reading.error(
            f"{name!r} counts the months of a hydrological year, and nothing says when that starts. Give the first "
            f"calendar month, like --start {year - (example >= _USUAL_STARTS[0])}-{example:02d} if it is October."
        )
    return (reading.options.start_month - month) % 12 + 1
