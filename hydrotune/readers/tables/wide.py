"""Tables with a part of the date in their header: a column for each month, day of the month or hour of the day.

Each is unfolded to a sheet with one date in a row, which is then read like any other.
"""

import calendar
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple, TypeVar

from hydrotune.readers.cells import (
    PREAMBLE,
    Cell,
    Row,
    Sheet,
    cell_at,
    code_of,
    is_number,
    line_of,
    preamble_of,
    sample,
    text_at,
    text_of,
)
from hydrotune.readers.context import ReadingContext
from hydrotune.readers.dates.columns import DateColumns, find_date_columns, in_calendar_years
from hydrotune.readers.dates.stamps import Stamp, day_text
from hydrotune.readers.tables.table import SHUFFLED_MONTHS, check_widths
from hydrotune.series import vocabulary

_ROMAN = "I II III IV V VI VII VIII IX X XI XII".split()
_YEAR = r"1[5-9]\d\d|2\d\d\d"
_LABEL = re.compile(rf"({_YEAR})(?:年|[.,]0+)?(\s*[-/–]\s*(?:\d\d|\d{{4}}))?")
_IN_TEXT = re.compile(r"(?<![\d.])(1[7-9]\d\d|20\d\d)(?!\d|[.,]\d| ?(?:k?m|ft|mi)[²³23]?\b)")
_FULL_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}年\d+月\d+日")
_MARKED = re.compile(rf"(?i)(?:{_YEAR})\s*[年г]|\b(?:year|wy|a[nñ]n?o|ann[ée]e|jahr|rok)\b|^\W*(?:{_YEAR})\W*$")
_NUMBERED = re.compile(r"(\D*)(\d\d?)(?:st|nd|rd|th)?((?::00){0,2}\D*(?:3\D*)?)")
_DAYS = range(1, 32)
_DAY_STEM = re.compile(r".*\b(d|day|dia|tag|jour|giorno|dag)\b.*|[日일].*")
_HOUR_STEM = re.compile(r"|(00 ?)+(h|uhr)?|.*\b(h|he|hr|hour|hora|heure|stunde|uhr)\b.*|[時时点시].*")
#: By row, the year and the month.
_Months = dict[int, tuple[int, int]]
T = TypeVar("T")


def unfolded(sheet: Sheet, reading: ReadingContext) -> Sheet:
    """A sheet that is not wide comes back as it is."""
    ways = (_days_across, _hours_across, _days_by_months, _years_by_months)
    return next(filter(None, (unfold(sheet, reading) for unfold in ways)), sheet)


@dataclass
class _Wide:
    """A sheet whose header counts months, days or hours, and the dated values that have been taken from it."""

    sheet: Sheet
    reading: ReadingContext
    #: The header's row, or -1 if the table has none.
    at: int
    header: Row
    #: For each stem, such as the Flow of Flow01 to Flow31, the position of each number. The first one leads.
    runs: dict[str, dict[int, int]]
    #: Each has its wide row's index, its date, and a value for each stem.
    _taken: list[tuple[int, str, Row]] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.stem, self.positions = next(iter(self.runs.items()))
        #: The columns before this one say which date and station a row is for.
        self.first = min(min(run.values()) for run in self.runs.values())
        rows = self.sheet.rows
        #: By index, the rows under the header, but for its repeats.
        self.body = {i: rows[i] for i in range(self.at + 1, len(rows)) if self.at < 0 or rows[i] != rows[self.at]}

    @cached_property
    def value_rows(self) -> dict[int, Row]:
        """Without the titles."""
        return {index: row for index, row in self.body.items() if any(map(is_number, row[self.first :]))}

    def leading_dates(self) -> DateColumns | None:
        # One value stays, since the last column is never taken for a part of the date.
        rows: list[Row] = [[*row[: self.first], 0.5] for row in self.value_rows.values()]
        return find_date_columns([self.header[: self.first], *rows], numeric=True, hints={})

    def dated_rows(self, dates: Mapping[int, T], date_columns: Sequence[int]) -> Iterator[tuple[int, T]]:
        """`dates` are by row. A row of values that has none must be a summary."""
        for index, row in self.value_rows.items():
            if index in dates:
                yield index, dates[index]
            elif not vocabulary.is_summary(label := " ".join(text_at(row, j) for j in date_columns)):
                raise self.reading.unreadable("date", label, self.sheet.lines[index])

    def is_short(self, index: int, position: int) -> bool:
        """Whether the row ends before this position, and spaces cannot show which cells it lacks."""
        return self.sheet.delimiter == " " and len(self.body[index]) <= position

    def take(self, index: int, dates: Mapping[int, str], *, may_end_early: bool) -> None:
        """A row's values. `dates` are by the header's numbers."""
        if not may_end_early and self.is_short(index, max(self.positions[number] for number in dates)):
            raise self.reading.absent_value(self.sheet.lines[index])
        check_widths(self.sheet, [index], self.header, self.reading)
        row, runs = self.body[index], self.runs.values()
        self._taken += [(index, date, [cell_at(row, run[number]) for run in runs]) for number, date in dates.items()]

    def take_days(self, index: int, days: Mapping[int, Stamp], *, may_end_early: bool) -> None:
        """A value on a day that the month lacks shows that the row has slipped, or that the year is wrong."""
        existing = {number: day_text(day) for number, day in days.items() if day.c <= _days_in(day.a, day.b)}
        self.take(index, existing, may_end_early=may_end_early)
        for number, day in days.items():
            if number not in existing and not _is_filler(cell := cell_at(self.body[index], self.positions[number])):
                raise self.reading.error(
                    f"it has the value {text_of(cell)} for {day.a}-{day.b:02d}-{day.c}, a day that does not exist. "
                    "Check the year, and that each value is in its column.",
                    self.sheet.lines[index],
                )

    def long_sheet(self, kind: str, date_columns: Collection[int | None]) -> Sheet:
        """Each row has a date, the wide row's other leading cells, such as its station, and its values."""
        self.reading.remark(f"Unfolded a table {kind}.")
        preamble = preamble_of(self.sheet.rows[: max(self.at, 0)], self.sheet.delimiter)
        kept = [j for j in range(self.first) if j not in date_columns]
        unnamed = "value" if any(map(vocabulary.non_flow, preamble)) else "flow"
        names = [stem if vocabulary.is_flow(stem) or vocabulary.non_flow(stem) else unnamed for stem in self.runs]
        rows: list[Row] = [["date", *(cell_at(self.header, j) or f"column {j + 1}" for j in kept), *names]]
        rows += [[date, *(cell_at(self.body[index], j) for j in kept), *values] for index, date, values in self._taken]
        lines = [0, *(self.sheet.lines[index] for index, _, _ in self._taken)]
        # Its rows have been checked, and are no longer split by anything.
        delimiter = self.sheet.delimiter.strip(" ")
        return Sheet(rows, lines, delimiter, headed=True, preamble=preamble, labels=frozenset(range(1, 1 + len(kept))))


def _days_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (wide := _numbered(sheet, [_DAYS], reading) or _unnamed_days(sheet, reading)) is None:
        return None
    dates = wide.leading_dates()
    months, columns = _months_by_titles(wide) if dates is None else (_months_by_dates(wide, dates), dates.columns)
    if not months or not _are_days(wide, months) or _is_read_as_it_stands(wide, "day"):
        return None
    for index, month in wide.dated_rows(months, columns):
        is_last = index == next(reversed(wide.value_rows))
        wide.take_days(index, {day: Stamp(*month, day) for day in _DAYS}, may_end_early=is_last)
    return wide.long_sheet("with a column for each day of the month", columns)


def _unnamed_days(sheet: Sheet, reading: ReadingContext) -> _Wide | None:
    """Without a header, the days can only be the last 31 columns."""
    first = max(map(len, sample(sheet.rows)), default=0) - len(_DAYS)
    if sheet.headed or not 0 < first <= 6:
        return None
    if any(sum(not is_number(cell) and cell != "" for cell in row) > len(_DAYS) for row in sheet.rows[:PREAMBLE]):
        return None
    return _Wide(sheet, reading, -1, [], {"": {day: first + day - 1 for day in _DAYS}})


def _are_days(wide: _Wide, months: _Months) -> bool:
    """They might be 31 gauges, but those would have values on the 30th of February too."""
    if _DAY_STEM.fullmatch(vocabulary.folded(wide.stem)):
        return True
    rows = [(wide.body[index], _days_in(*month)) for index, month in months.items()]
    absent_days = [cell_at(row, wide.positions[day]) for row, length in rows for day in _DAYS[length:]]
    if not absent_days:
        is_named = not wide.stem or vocabulary.is_plain(wide.stem)
        return wide.at >= 0 and (is_named or wide.reading.hints.get("source_step") == "daily")
    in_long_months = [cell_at(row, wide.positions[31]) for row, length in rows if length == 31]
    is_dead_gauge = len(absent_days) > 14 and not any(map(is_number, in_long_months))
    return sum(map(_is_filler, absent_days)) > 0.9 * len(absent_days) and not is_dead_gauge


def _months_by_dates(wide: _Wide, dates: DateColumns) -> _Months:
    """Empty unless each row is a month."""
    stamps = {index: stamp for index, row in wide.value_rows.items() if (stamp := dates.stamp(row))}
    # A month is dated by its first day, or by one that no month could be.
    votes = sum((s.a == 1 or s.a > 12) - (s.b == 1 or s.b > 12) for s in stamps.values() if not s.ordered)
    is_day_first = order == "day-first" if (order := wide.reading.options.get("date_order")) else votes >= 0
    ordered = [
        s if s.ordered else Stamp(s.c, s.b, s.a) if is_day_first else Stamp(s.c, s.a, s.b) for s in stamps.values()
    ]
    if not stamps or len({stamp[:3] for stamp in ordered}) > 1.2 * len({stamp[:2] for stamp in ordered}):
        return {}
    if dates.part_names:
        ordered, _ = in_calendar_years([stamp._replace(c=1) for stamp in ordered], dates.part_names, {}, wide.reading)
    return {index: (stamp.a, stamp.b) for index, stamp in zip(stamps, ordered, strict=True) if 1 <= stamp.b <= 12}


def _months_by_titles(wide: _Wide) -> tuple[_Months, tuple[int, ...]]:
    """For rows that name only their month, under a line with the year. Also returns the months' column."""
    rows = wide.value_rows
    counts = [sum(bool(_month_of(row[column])) for row in rows.values()) for column in range(wide.first)]
    if wide.at < 0 or max(counts) <= len(rows) / 2:
        return {}, ()
    column = counts.index(max(counts))
    months: _Months = {}
    year, last_month, last_index = None, 0, -1
    for index, row in rows.items():
        if (month := _month_of(row[column])) is None:
            continue
        titles = wide.sheet.rows[last_index + 1 : index]
        if year is None or month < last_month or _year_in_titles(titles) is not None:
            year = _year_of_block(titles, year, 1, wide.sheet.lines[index], wide.reading)
        months[index] = year, month
        last_month, last_index = month, index
    return months, (column,)


def _hours_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (wide := _numbered(sheet, [range(24), range(1, 25)], reading)) is None or not (dates := wide.leading_dates()):
        return None
    stamps = {index: stamp for index, row in wide.value_rows.items() if (stamp := dates.stamp(row))}
    days = {stamp[:3] for stamp in stamps.values()}
    has_times = len({stamp.seconds for stamp in stamps.values()}) > 1
    is_monthly = len(days) > 1 and any(all(day[part] == 1 for day in days) for part in (0, 2))
    is_expected = "hourly" in (reading.options.get("step"), reading.hints.get("source_step"))
    # They might be 24 gauges, or the members of an ensemble.
    is_evident = is_expected or _HOUR_STEM.fullmatch(vocabulary.folded(wide.stem))
    may_be_hours = not has_times and (is_expected or not is_monthly) and (is_evident or vocabulary.is_plain(wide.stem))
    if not may_be_hours or _is_read_as_it_stands(wide, "hour"):
        return None
    if not is_evident:
        raise reading.error(
            "its 24 numbered columns may be the hours of each day, or 24 series. Pass --step hourly, or choose a "
            f"series, like --column {wide.header[wide.first]!r}.",
            sheet.lines[wide.at],
        )
    for index, stamp in wide.dated_rows(stamps, dates.columns):
        day = day_text(stamp, dotted="." in dates.text(wide.body[index]))
        is_last = index == next(reversed(wide.value_rows))
        wide.take(index, {hour: f"{day} {hour:02d}:00" for hour in wide.positions}, may_end_early=is_last)
    return wide.long_sheet("with a column for each hour", dates.columns)


def _numbered(sheet: Sheet, counts: Sequence[range], reading: ReadingContext) -> _Wide | None:
    """By the header whose names count through one of `counts`, in any order and whatever lies between them."""
    for index, row in _wide_rows(sheet.rows, len(counts[0])):
        numbered: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for position, cell in enumerate(row):
            if found := _NUMBERED.fullmatch(code_of(cell)):
                numbered[f"{found[1]}{found[3]}".strip(" _.")].append((int(found[2]), position))
        runs = {
            stem: dict(pairs)
            for stem, pairs in numbered.items()
            if not vocabulary.is_flag(stem) and sorted(n for n, _ in pairs) in map(list, counts)
        }
        header: Row = [text_of(row[0]).lstrip("#%/! "), *row[1:]]
        if any(0 in run.values() for run in runs.values()):
            # The date's column has no name, and between spaces no cell either.
            header, runs = ["", *header], {stem: {n: at + 1 for n, at in run.items()} for stem, run in runs.items()}
        if runs:
            return _Wide(sheet, reading, index, header, runs)
    return None


def _is_read_as_it_stands(wide: _Wide, part: str) -> bool:
    """Whether a column of the table itself is asked for, such as the month's mean, or one of 24 gauges."""
    reading = wide.reading
    asked = str(reading.options.get("column") or reading.hints.get("column", ""))
    names = [vocabulary.folded(text_of(cell)) for cell in wide.header]
    if asked == "all" or "," in asked:
        return True
    if asked and vocabulary.folded(asked) in names:
        position = names.index(vocabulary.folded(asked))
    elif found := re.fullmatch(r"(?:column )?([1-9]\d?)", asked):
        position = int(found[1]) - 1
    else:
        return False
    if any(position in run.values() for run in wide.runs.values()):
        reading.remark(f"Read only {asked!r}. If there is a column for each {part}, leave out --column to read all.")
    return True


def _days_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := _month_header(sheet.rows)) is None:
        return None
    at, months = found
    wide = _Wide(sheet, reading, at, sheet.rows[at], {"": months})
    header, first, first_month = wide.header, wide.first, next(iter(months))
    year_column = _year_column(wide)
    day_column = next((j for j in reversed(range(first)) if _holds_days(wide, j, year_column)), None)
    if day_column is None:
        return None
    start, last_day, last_index = None, 31, -1
    for index, row in wide.body.items():
        line = sheet.lines[index]
        if (day := _day_of(cell_at(row, day_column))) is None:
            if last_day < 31 and sum(map(is_number, row)) > 6 and not vocabulary.is_summary(line_of(row[:first], " ")):
                raise reading.unreadable("day", cell_at(row, day_column), line)
            continue
        if year_column is not None and (label := _year_label(row, header, year_column)):
            start = _starting_year(label, first_month, reading)
        elif start is None or day < last_day:
            titles = [each[:first] if each == header else each for each in sheet.rows[last_index + 1 : index]]
            start = _year_of_block(titles, start, first_month, line, reading)
        last_day, last_index = day, index

        days = {month: Stamp(start + (month < first_month), month, day) for month in months}
        if first < len(row) and wide.is_short(index, max(months.values())):
            # Between spaces, the months that lack this day leave no cell.
            existing = [months[month] for month, date in days.items() if day <= _days_in(date.a, month)]
            if len(row) - first != len(existing):
                raise reading.absent_value(line)
            cells = dict(zip(existing, row[first:], strict=True))
            wide.body[index] = [*row[:first], *(cells.get(j, "") for j in range(first, max(existing) + 1))]
        wide.take_days(index, days, may_end_early=True)
    return wide.long_sheet("of days by months", (day_column, year_column))


def _day_of(cell: Cell) -> int | None:
    found = re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(?:[日.]|\.0+)?", code_of(cell))
    return int(found[1]) if found else None


def _year_column(wide: _Wide) -> int | None:
    """Among rows of values. A title may have its year in any column."""
    valued = [row for row in wide.value_rows.values() if any(map(_day_of, row[: wide.first]))]
    for column in reversed(range(wide.first)):
        labels = [_year_label(row, [], column) for row in valued if row[column] != ""]
        if sum(map(bool, labels)) > 0.8 * len(labels):
            return column
    return None


def _holds_days(wide: _Wide, column: int, year_column: int | None) -> bool:
    dated = [row for row in wide.body.values() if _day_of(cell_at(row, column))]
    days = [_day_of(row[column]) for row in dated]
    if dated and vocabulary.date_part(text_at(wide.header, column)) == "day":
        return True
    if year_column is not None and len({cell_at(row, year_column) for row in dated}) > len(dated) / 2:
        return False  # it numbers the rows of a table of years
    return days[:28] == list(range(1, 29)) or (bool(days) and wide.reading.hints.get("source_step") == "daily")


def _years_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := _month_header(sheet.rows) or _unnamed_months(sheet.rows)) is None:
        return None
    at, months = found
    if at < 0 and has_shuffled_months(sheet.rows):
        raise reading.error(SHUFFLED_MONTHS)
    wide = _Wide(sheet, reading, at, sheet.rows[at] if at >= 0 else [], {"": months})
    years = [sum(bool(_year_label(row, [], j)) for row in wide.body.values()) for j in range(wide.first)]
    if not any(years):
        return None
    year_column, first_month = years.index(max(years)), next(iter(months))
    for index, row in wide.body.items():
        if label := _year_label(row, wide.header, year_column):
            start = _starting_year(label, first_month, reading)
            dates = {month: f"{start + (month < first_month)}-{month}" for month in months}
            wide.take(index, dates, may_end_early=not any(map(any, sheet.rows[index + 1 : index + 2])))
        elif sum(map(is_number, row)) > 6 and not vocabulary.is_summary(line_of(row, " ")):
            # It may be a mean under a name that we do not know, so only what looks like a mistyped year is refused.
            if re.fullmatch(r"\d\w{2,4}", text := text_at(row, year_column)):
                raise reading.unreadable("year", text, sheet.lines[index])
            reading.remark(f"Skipped {reading.row_noun} {sheet.lines[index]}, which has values but no year.")
    return wide.long_sheet("of years by months", [year_column])


def _month_header(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """The header's row, and the position of each month, from the first. A column of flags may follow each."""
    for index, row in _wide_rows(rows, 12):
        if "13" in map(text_of, row):
            continue
        months = [_month_of(cell) for cell in row]
        for stride in (1, 2):
            for first in range(len(row) - 11 * stride):
                run = months[first::stride][:12]
                if run[0] and run == [(run[0] + k - 1) % 12 + 1 for k in range(12)]:
                    # The first column may have no name, and then no cell either.
                    return index, {month: max(first, 1) + stride * k for k, month in enumerate(run) if month}
    return None


def _unnamed_months(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """A year and twelve values, perhaps with their mean, under no header."""
    probe = [row for row in sample(rows) if _year_label(row, [], 0)]
    if not (len({row[0] for row in probe}) == len(probe) > 1 and all(len(row) in (13, 14) for row in probe[:-1])):
        return None
    if any(len(row) >= 12 and not any(map(is_number, row)) for row in rows[:PREAMBLE]):
        return None
    return -1, {month: month for month in range(1, 13)}


def has_shuffled_months(rows: list[Row]) -> bool:
    """Whether a header has each month once but out of order, as after sorting them as text."""
    headers = (row for _, row in _wide_rows(rows, 12) if sum(map(is_number, row)) <= 12)
    has_each = any(sorted(filter(None, map(_month_of, row))) == list(range(1, 13)) for row in headers)
    return has_each and _month_header(rows) is None


def _wide_rows(rows: list[Row], width: int) -> Iterator[tuple[int, Row]]:
    """A header is among the first rows that are this wide."""
    wide = ((index, row) for index, row in enumerate(rows[:PREAMBLE]) if len(row) - row.count("") >= width)
    return islice(wide, 20)


def _month_of(cell: Cell) -> int | None:
    text = text_of(cell)
    if text in _ROMAN:
        return _ROMAN.index(text) + 1
    found = re.fullmatch(r"(?i)(?:m|month ?)?(0?[1-9]|1[0-2])月?份?", text)
    return int(found[1]) if found else vocabulary.month_number(text)


@lru_cache(64)
def _days_in(year: int, month: int) -> int:
    """A year of two digits is taken to be a leap year if it can be one."""
    return calendar.monthrange(year if year >= 100 else 2000 + year, month)[1]


def _is_filler(cell: Cell) -> bool:
    """Such as a table has on days that do not exist."""
    return not is_number(cell) or bool(re.fullmatch(r"-.*|0([.,]0*)?|[89]{2,}([.,][09]*)?", code_of(cell)))


class _YearLabel(NamedTuple):
    year: int
    #: Such as 1979/80, which starts in `year`.
    is_span: bool
    #: The heading or title that it stands under.
    heading: str


def _year_label(row: Row, header: Row, column: int) -> _YearLabel | None:
    found = _LABEL.fullmatch(code_of(cell_at(row, column)))
    return found and _YearLabel(int(found[1]), bool(found[2]), text_at(header, column))


def _year_in_titles(rows: list[Row]) -> _YearLabel | None:
    """From the last line that marks a number as a year, or else the only year that is mentioned."""
    lines = [line_of(row, " ") for row in reversed(rows) if sum(map(is_number, row)) < 4]
    labels = list(filter(None, map(_year_in, lines)))
    marked = [label for label in labels if _MARKED.search(label.heading)]
    if marked:
        return marked[0]
    return labels[0] if len({label.year for label in labels}) == 1 else None


def _year_in(line: str) -> _YearLabel | None:
    text = _FULL_DATE.sub(" ", line)
    years = [int(found[1]) for found in _IN_TEXT.finditer(text) if not _numbers_a_station(text[: found.start()])]
    years = list(dict.fromkeys(years))
    if len(years) == 2 and years[1] == years[0] + 1:
        return _YearLabel(years[0], True, line)
    if len(years) != 1:
        return None
    return _YearLabel(years[0], bool(re.search(rf"{years[0]} ?[-/–] ?{(years[0] + 1) % 100:02d}\b", text)), line)


def _numbers_a_station(before: str) -> bool:
    words = vocabulary.folded(before).split()
    return bool(words) and words[-1] not in ("river", "basin", "catchment") and vocabulary.is_station(words[-1])


def _starting_year(label: _YearLabel, first_month: int, reading: ReadingContext) -> int:
    """The calendar year of `first_month`, in twelve months with this label. The first label settles it for all."""
    if first_month == 1 or label.is_span:
        return label.year
    if "year_ends" not in reading.decided and reading.start_year is not None:
        reading.decided["year_ends"] = reading.start_year < label.year
    elif "year_ends" not in reading.decided and re.search(r"water|^wy$", vocabulary.folded(label.heading)):
        reading.decided["year_ends"] = True
        reading.remark("A water year is named after the year in which it ends (--start changes that).")
    ends = reading.decided.get("year_ends", reading.hints.get("year_ends"))
    if ends is None:
        raise reading.error(
            f"its rows run over New Year, so {label.year} may be the year they start or end in. Give the first month: "
            f"--start {label.year}-{first_month:02d} or --start {label.year - 1}-{first_month:02d}."
        )
    return label.year - 1 if ends else label.year


def _year_of_block(
    titles: list[Row], previous: int | None, first_month: int, line: int, reading: ReadingContext
) -> int:
    """The year in which a block of rows starts, by its titles or its sheet. `previous` is that of the block above."""
    sheet = reading.decided.get("sheet", "") if previous is None else ""
    label, start = _year_in_titles(titles) or _year_in(sheet), reading.start_year
    is_overruled = previous is None and first_month == 1 and start is not None
    if label is not None and not is_overruled and not (label.is_span and first_month == 1):
        return _starting_year(label, first_month, reading)
    if start is None:
        raise reading.error(
            f"no title says which year this table is for. Give the first month, like --start 1979-{first_month:02d}.",
            line,
        )
    return start if previous is None else previous + 1
