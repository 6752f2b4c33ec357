"""Which columns hold the date, and how to join them into one, in calendar years where they count hydrological ones."""

import calendar
import datetime
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from hydrotune.readers.cells import (
    PREAMBLE,
    Cell,
    Row,
    cell_at,
    code_of,
    is_comment,
    is_number,
    sample,
    text_at,
    text_of,
    usual_width,
)
from hydrotune.readers.context import Hints, ReadingContext, WaterYear
from hydrotune.readers.dates.stamps import NUMERIC_KINDS, TIME, UNIX_KINDS, ZONES, Stamp, day_text, stamp_of, unix_kind
from hydrotune.series import vocabulary
from hydrotune.series.step import DAY, Step

_MIDNIGHT = re.compile(r"[T ]0?0:00(:00)?$")
_FRACTION = re.compile(r"0(\.\d+)?|1")
_HHMM = re.compile(r"([01]?\d|2[0-4])?[0-5]?\d")
#: Most hydrological years start in one of these months.
_USUAL_STARTS = (10, 11)
#: For a date in parts, the heading of each: its year, its month and so on.
_PartNames = Mapping[str, str]
#: A table's other columns, by name.
_Others = Mapping[str, list[Cell]]


@dataclass(frozen=True)
class DateColumns:
    columns: tuple[int, ...]
    text: Callable[[Row], str]
    numeric: str = ""
    part_names: _PartNames = field(default_factory=dict)
    #: Whether a few rows could make another column look like the date.
    has_rival: bool = False

    def stamp(self, row: Row) -> Stamp | None:
        return stamp_of(self.text(row), self.numeric)


def find_date_columns(rows: list[Row], *, numeric: bool, hints: Hints) -> DateColumns | None:
    """With `numeric`, plain numbers may be dates too."""
    probe = sample([row for row in rows if any(map(is_number, row)) or any(map(stamp_of, row))])
    if not probe:
        return None
    # A row or two of data would be outnumbered by the lines above them.
    probe = [row for row in probe if not is_comment(row) and not _is_key_and_value(row)] or probe
    head = [row[1:] if row[:1] == ["#"] and len(row) > len(probe[-1]) else row for row in rows[:PREAMBLE]]
    return (
        _evident(probe, head, hints)
        or _named_parts(head, probe)
        or _unnamed_parts(probe, hints)
        or (_numeric(probe, head) if numeric else None)
    )


def _is_key_and_value(row: Row) -> bool:
    """Words, and then one number or date. A row of data has both."""
    are_values = [is_number(cell) or stamp_of(cell) is not None for cell in row]
    return row[0] != "" and not are_values[0] and sum(are_values) == 1


def _texts(probe: list[Row], column: int) -> list[str]:
    return [text_at(row, column) for row in probe]


def _mostly(test: Callable[[str], object], texts: list[str]) -> bool:
    return sum(bool(test(text)) for text in texts) >= (0.6 if len(texts) > 20 else 0.34) * len(texts)


def _evident(probe: list[Row], head: list[Row], hints: Hints) -> DateColumns | None:
    columns = [j for j in range(max(map(len, probe))) if _mostly(stamp_of, _texts(probe, j))]
    if not columns:
        return None
    columns = [j for j in columns if not any(map(vocabulary.names_time_of_change, _texts(head[:1], j)))] or columns
    # The most varied column, since another may hold the date of the export.
    variety = {j: len(set(filter(stamp_of, _texts(probe, j)))) for j in columns}
    favoured = hints["date_column"] if hints.get("date_column") in columns else columns[0]
    column = max(columns, key=lambda j: (variety[j] + 2 * (j == favoured and variety[j] > 1), j == favoured))
    return replace(_with_time(_one_column(column), probe, head), has_rival=column != columns[0])


def _with_time(date: DateColumns, probe: list[Row], head: list[Row]) -> DateColumns:
    """Add the columns after the date that hold its time and zone."""
    column = max(date.columns) + 1
    clock = _clock(_texts(probe, column), _texts(head, column))
    if clock is None:
        return date

    def text(row: Row) -> str:
        day, time = date.text(row), clock(text_at(row, column))
        # A workbook's cell of a date has a midnight of its own.
        return f"{_MIDNIGHT.sub('', day) if time[:1].isdigit() else day} {time}".strip()

    joined = replace(date, columns=(*date.columns, column), text=text, numeric="")
    return _with_time(joined, probe, head) if _mostly(stamp_of, [joined.text(row) for row in probe]) else date


def _clock(texts: list[str], above: list[str]) -> Callable[[str], str] | None:
    """What turns a cell of this column into a time or zone, if it holds them. `above` includes its heading."""
    if _mostly(lambda text: TIME.fullmatch(text) or text.upper() in (*ZONES, "AM", "PM"), texts):
        return lambda text: "24:00" if text.startswith("1900-01-01") else text  # as a workbook has it
    is_hour = "hour" in map(vocabulary.date_part, above)
    is_named = is_hour or any(map(vocabulary.names_time_of_day, above))
    padded = [text for text in texts if re.fullmatch(r"[0-2]\d[0-5][05]", text)]
    is_padded = "0000" in padded and len(padded) == len(texts) and not any(map(vocabulary.is_station, above))
    if is_padded or (is_named and _mostly(_HHMM.fullmatch, texts) and any(len(t) > 2 and t.isdigit() for t in texts)):
        return lambda text: f"{text.zfill(4)[:2]}:{text.zfill(4)[2:]}" if text.isdigit() else text
    if is_hour and _mostly(str.isdigit, texts):
        return "{}:00".format
    if is_named and _mostly(_FRACTION.fullmatch, texts) and any("." in text for text in texts):
        return _time_of_fraction
    return None


def _time_of_fraction(text: str) -> str:
    """A spreadsheet's time is a fraction of the day."""
    return "{:02d}:{:02d}".format(*divmod(round(1440 * float(text)), 60)) if _FRACTION.fullmatch(text) else text


def _named_parts(head: list[Row], probe: list[Row]) -> DateColumns | None:
    for row in head:
        names = [text_of(cell).lstrip("#% ") for cell in row]
        parts = {}
        # A calendar's year or month wins over a hydrological one, and then the leftmost.
        for part_of in (vocabulary.hydrological_part, vocabulary.date_part):
            for j in reversed(range(len(names))):
                if part := part_of(names[j]):
                    parts[part] = j
        parts = {part: j for part, j in parts.items() if part == "year" or _mostly(_part_number, _texts(probe, j))}
        if "year" in parts and parts.keys() & {"month", "day-of-year"}:
            return _with_time(_joined(parts, names), probe, head)
    return None


def _unnamed_parts(probe: list[Row], hints: Hints) -> DateColumns | None:
    width = usual_width(probe)
    # A station's number may look like a year.
    years = [j for j in range(width) if _mostly(NUMERIC_KINDS["year"], [*map(code_of, _texts(probe, j))])]
    for year in sorted(years, key=lambda j: j < hints.get("date_column", 0)):
        if dates := _parts_around(year, probe, width, hints):
            return replace(dates, has_rival=year != years[0])
    return None


def _parts_around(year: int, probe: list[Row], width: int, hints: Hints) -> DateColumns | None:
    def holds(column: int, most: int) -> bool:
        return column >= 0 and _mostly(lambda text: 0 < int(_part_number(text) or 0) <= most, _texts(probe, column))

    years = _texts(probe, year)
    if len(probe) > 3 and len(set(years)) > 0.6 * len(years):
        return None
    if holds(year + 1, 12) and width > year + 2:
        parts = {"year": year, "month": year + 1}
        expected = Step.named(hints["source_step"]).seconds if "source_step" in hints else 0
        for part, column, most, longest in (("day", year + 2, 31, DAY), ("hour", year + 3, 24, DAY - 1)):
            # A further part is there if the parts so far repeat from row to row, or if a model's step needs it.
            keys = {tuple(cell_at(row, j) for j in parts.values()) for row in probe}
            is_needed = len(keys) <= max(0.6 * len(probe), 1) or 0 < expected <= longest
            is_ruled_out = "drivers" in hints and len(probe) <= 3 and not 0 < expected <= longest
            if holds(column, most) and width > column + 1 and is_needed and not is_ruled_out:
                parts[part] = column
        return _with_time(_joined(parts, []), probe, [])
    if holds(year - 2, 31) and holds(year - 1, 31):
        columns = (year - 2, year - 1, year)
        dates = DateColumns(columns, lambda row: "/".join([code_of(cell_at(row, j)).rstrip(",") for j in columns]))
        return _with_time(dates, probe, [])
    if holds(year - 1, 12):
        return _joined({"year": year, "month": year - 1}, [])
    return None


def _part_number(text: str) -> str:
    """The digits of 7, 07, 7.0, 7月 or July."""
    if text.isdecimal():  # nearly every cell
        return text
    found = re.fullmatch(r"(\d+)(?:[.,]0*)?[年月日时]?", code_of(text))
    return found[1] if found else str(vocabulary.month_number(text) or "")


def _joined(parts: dict[str, int], names: list[str]) -> DateColumns:
    last_year = ""

    def text(row: Row) -> str:
        nonlocal last_year
        number = {part: _part_number(text_at(row, column)) for part, column in parts.items()}
        # A merged or dittoed year stands only in its first row.
        last_year = number["year"] = number["year"] or (last_year if cell_at(row, parts["year"]) == "" else "")
        if not all(number.values()):
            return " ".join(text_at(row, column) for column in parts.values()).strip()
        time = f" {number['hour']}:{int(number.get('minute', 0)):02d}" if "hour" in number else ""
        if "month" not in number:
            ordinal = datetime.date(2000 if calendar.isleap(int(last_year)) else 2001, 1, 1).toordinal()
            day = datetime.date.fromordinal(ordinal + min(int(number["day-of-year"]), 400) - 1)
            in_year = day.toordinal() - ordinal < 366 and day.year < 2002
            month = day.month if in_year else 13  # which is refused later, with its line
            return f"{last_year}-{month}-{day.day}{time}"
        return day_text(Stamp(int(last_year), int(number["month"]), int(number.get("day", 1)))) + time

    part_names = {part: names[column] if names else "" for part, column in parts.items()}
    return DateColumns(tuple(parts.values()), text, part_names=part_names)


def _numeric(probe: list[Row], head: list[Row]) -> DateColumns | None:
    """A column of numbers is the date if it is named so, or if it runs steadily, as no flow does."""
    columns = range(usual_width(probe))
    named = [
        j for j in columns if any(vocabulary.is_date(t) or vocabulary.date_part(t) == "year" for t in _texts(head, j))
    ]
    for column in [*named, *columns] if len(columns) > 1 else []:
        texts = [text.replace(",", ".") for text in _texts(probe, column)]
        kinds = [kind for kind in NUMERIC_KINDS if kind not in UNIX_KINDS or kind == unix_kind(texts)]
        parsed = {kind: list(filter(None, map(NUMERIC_KINDS[kind], texts))) for kind in kinds}
        # Nearly any number is some Excel serial, so that reading comes last.
        for kind, stamps in sorted(parsed.items(), key=lambda pair: (pair[0] == "Excel serial", -len(pair[1]))):
            rises = Counter(b > a for a, b in pairwise(stamps) if a != b)
            steady = len(stamps) > 5 and max(rises.values(), default=0) >= 0.9 * (len(stamps) - 1)
            counts_rows = kind == "Excel serial" and (
                {"1", "2"} <= set(_texts(head, column)) or max(stamps, default=(0,))[0] <= 1900
            )
            believable = column in named or (steady and (kind != "Excel serial" or min(stamps).a > 1903))
            if stamps and len(stamps) >= 0.8 * len(texts) - 2 and believable and not counts_rows:
                return _with_time(_one_column(column, kind), probe, head)
    return None


def _one_column(column: int, numeric: str = "") -> DateColumns:
    return DateColumns((column,), lambda row: text_at(row, column).rstrip(","), numeric)


class _OtherMonths(NamedTuple):
    """A column that also counts months, from another start."""

    name: str
    #: Its value where the date's month is 1.
    first: int


def in_calendar_years(
    stamps: list[Stamp], names: _PartNames, others: _Others, reading: ReadingContext
) -> tuple[list[Stamp], str | None]:
    """`stamps` were joined from columns of these `names`. Returns them, and which of the `others` gave months."""
    if "month" not in names or not all(1 <= stamp.b <= 12 for stamp in stamps):
        return stamps, None
    other = _other_months(stamps, others, reading)
    water_year = _water_year(stamps, names, other, reading)
    if water_year is None:
        return stamps, None
    reading.decided["water_year"] = water_year
    months = f", and the months from {other.name!r}" if other and water_year["counts_months"] else ""
    reading.remark(
        f"Took the years as hydrological ones that start in {calendar.month_name[water_year['first_month']]} and are "
        f"named after their {'end' if water_year['ends'] else 'start'} (--start changes that){months}."
    )
    return [_calendar_date(stamp, water_year) for stamp in stamps], other.name if other else None


def _calendar_date(stamp: Stamp, water_year: WaterYear) -> Stamp:
    first = water_year["first_month"]
    month = _shifted(stamp.b, first) if water_year["counts_months"] else stamp.b
    year = stamp.a - water_year["ends"] + (month < first)
    return stamp._replace(a=year % 100 if stamp.a < 100 else year, b=month)


def _shifted(month: int, first: int) -> int:
    return (month + first - 2) % 12 + 1


def _other_months(stamps: list[Stamp], others: _Others, reading: ReadingContext) -> _OtherMonths | None:
    # Within a month or two, any constant would pass for one.
    is_short = len({stamp.b for stamp in stamps}) < 3
    remembered = reading.hints["water_year"]["first_month"] if "water_year" in reading.hints else None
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


def _water_year(
    stamps: list[Stamp], names: _PartNames, other: _OtherMonths | None, reading: ReadingContext
) -> WaterYear | None:
    # A model's holds, if this file is laid out like its training file.
    if (earlier := reading.hints.get("water_year")) and earlier["heading"] == names["year"]:
        is_shown = vocabulary.hydrological_part(names["month"]) or (other and other.first == earlier["first_month"])
        if is_shown or not earlier["counts_months"]:
            return earlier
    first = _turn_of_year(stamps)
    counts_months = first in (None, 1) and _counts_months(stamps, names, other, reading)
    if counts_months:
        first = other.first if other else _first_by_option(stamps, names["month"], reading)
    elif first is None and vocabulary.hydrological_part(names["year"]):
        first = (1 - other.first) % 12 + 1 if other else _USUAL_STARTS[0]
    if first is None or first == 1:
        return None
    water_year = WaterYear(first_month=first, counts_months=counts_months, ends=first > 6, heading=names["year"])
    opposite: WaterYear = {**water_year, "ends": not water_year["ends"]}
    if reading.start_year is not None:
        earliest = min(_calendar_date(stamp, opposite)[:2] for stamp in stamps)
        return opposite if earliest[0] % 100 == reading.start_year % 100 else water_year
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


def _counts_months(stamps: list[Stamp], names: _PartNames, other: _OtherMonths | None, reading: ReadingContext) -> bool:
    """Whether the date's month 1 is the first of a hydrological year, rather than January."""
    if vocabulary.hydrological_part(names["month"]):
        return True
    if other is None or vocabulary.hydrological_part(other.name) or vocabulary.is_calendar(names["month"]):
        return False
    if vocabulary.is_calendar(other.name):
        return True
    earliest = min(stamp[:2] for stamp in stamps)
    if reading.start_month is not None:
        return reading.start_month == _shifted(earliest[1], other.first)
    if reading.is_for_model and len({stamp.b for stamp in stamps}) < 3:
        return False
    as_written, as_other = _wrong_lengths(stamps, 1), _wrong_lengths(stamps, other.first)
    if "day" in names and as_written != as_other:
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
    if reading.start_month is None:
        example = _shifted(month, _USUAL_STARTS[0])
        raise reading.error(
            f"{name!r} counts the months of a hydrological year, and nothing says when that starts. Give the first "
            f"calendar month, like --start {year - (example >= _USUAL_STARTS[0])}-{example:02d} if it is October."
        )
    return (reading.start_month - month) % 12 + 1
