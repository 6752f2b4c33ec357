"""What wide tables share: a header of months, the year in a label or a title, and the unfolded sheet."""

import calendar
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from hydrotune.readers.cells import is_number
from hydrotune.readers.context import Cell, ReadingContext, Row, Sheet, cell_at, line_of, preamble_of, sample, text_of
from hydrotune.readers.dates.columns import PREAMBLE, DateColumns, find_date_columns, in_calendar_years
from hydrotune.readers.dates.stamps import Stamp, day_text
from hydrotune.series import vocabulary

_ROMAN = "I II III IV V VI VII VIII IX X XI XII".split()
_YEAR = r"1[5-9]\d\d|2\d\d\d"
_LABEL = re.compile(rf"({_YEAR})(?:年|[.,]0+)?(\s*[-/–]\s*(?:\d\d|\d{{4}}))?")
_IN_TEXT = re.compile(r"(?<![\d.])(1[7-9]\d\d|20\d\d)(?!\d|[.,]\d| ?(?:k?m|ft|mi)[²³23]?\b)")
_FULL_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d{4}年\d+月\d+日")
_MARKED = re.compile(rf"(?i)(?:{_YEAR})\s*[年г]|\b(?:year|wy|a[nñ]n?o|ann[ée]e|jahr|rok)\b|^\W*(?:{_YEAR})\W*$")


def wide_rows(rows: list[Row], width: int) -> Iterator[tuple[int, Row]]:
    """A header is among the first rows that are this wide."""
    wide = ((index, row) for index, row in enumerate(rows[:PREAMBLE]) if len(row) - row.count("") >= width)
    return islice(wide, 20)


def month_of(cell: Cell) -> int | None:
    text = text_of(cell)
    if text in _ROMAN:
        return _ROMAN.index(text) + 1
    found = re.fullmatch(r"(?i)(?:m|month ?)?(0?[1-9]|1[0-2])月?份?", text)
    return int(found[1]) if found else vocabulary.month_number(text)


def month_header(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """The header's row, and the month of each column. A column of flags may follow each month."""
    for index, row in wide_rows(rows, 12):
        if "13" in map(text_of, row):
            continue
        months = [month_of(cell) for cell in row]
        for stride in (1, 2):
            for first in range(len(row) - 11 * stride):
                run = months[first::stride][:12]
                if run[0] and run == [(run[0] + k - 1) % 12 + 1 for k in range(12)]:
                    # The first column may have no name, and then no cell either.
                    return index, {max(first, 1) + stride * k: month for k, month in enumerate(run) if month}
    return None


def has_shuffled_months(rows: list[Row]) -> bool:
    """Whether a header has each month once but out of order, as after sorting them as text."""
    headers = (row for _, row in wide_rows(rows, 12) if sum(map(is_number, row)) <= 12)
    has_each = any(sorted(filter(None, map(month_of, row))) == list(range(1, 13)) for row in headers)
    return has_each and month_header(rows) is None


@dataclass(frozen=True)
class YearLabel:
    year: int
    #: Such as 1979/80, which starts in `year`.
    is_span: bool
    #: The heading or title that it stands under.
    heading: str


def year_label(text: str, heading: str) -> YearLabel | None:
    found = _LABEL.fullmatch(text)
    return found and YearLabel(int(found[1]), bool(found[2]), heading)


def year_in_titles(rows: list[Row]) -> YearLabel | None:
    """From the last line that marks a number as a year, or else the only year that is mentioned."""
    lines = [line_of(row, " ") for row in reversed(rows) if sum(map(is_number, row)) < 4]
    labels = list(filter(None, map(_year_in, lines)))
    marked = [label for label in labels if _MARKED.search(label.heading)]
    if marked:
        return marked[0]
    return labels[0] if len({label.year for label in labels}) == 1 else None


def _year_in(line: str) -> YearLabel | None:
    text = _FULL_DATE.sub(" ", line)
    years = [int(found[1]) for found in _IN_TEXT.finditer(text) if not _numbers_a_station(text[: found.start()])]
    years = list(dict.fromkeys(years))
    if len(years) == 2 and years[1] == years[0] + 1:
        return YearLabel(years[0], True, line)
    if len(years) != 1:
        return None
    return YearLabel(years[0], bool(re.search(rf"{years[0]} ?[-/–] ?{(years[0] + 1) % 100:02d}\b", text)), line)


def _numbers_a_station(before: str) -> bool:
    words = vocabulary.folded(before).split()
    return bool(words) and words[-1] not in ("river", "basin", "catchment") and vocabulary.is_station(words[-1])


def starting_year(label: YearLabel, first_month: int, reading: ReadingContext) -> int:
    """The calendar year of `first_month`, in twelve months with this label. The first label settles it for all."""
    if first_month == 1 or label.is_span:
        return label.year
    if "year_ends" not in reading.decided and reading.options.start_year is not None:
        reading.decided["year_ends"] = reading.options.start_year < label.year
    elif "year_ends" not in reading.decided and re.search(r"water|^wy$", vocabulary.folded(label.heading)):
        reading.decided["year_ends"] = True
        reading.remark("A water year is named after the year in which it ends (--start changes that).")
    ends = reading.decided.get("year_ends", reading.hints.year_ends)
    if ends is None:
        raise reading.error(
            f"its rows run over New Year, so {label.year} may be the year they start or end in. Give the first month: "
            f"--start {label.year}-{first_month:02d} or --start {label.year - 1}-{first_month:02d}."
        )
    return label.year - 1 if ends else label.year


def year_of_block(titles: list[Row], previous: int | None, first_month: int, line: int, reading: ReadingContext) -> int:
    """The year in which a block of rows starts, by its titles or its sheet. `previous` is that of the block above."""
    sheet = reading.decided.get("sheet", "") if previous is None else ""
    label, start = year_in_titles(titles) or _year_in(sheet), reading.options.start_year
    is_overruled = previous is None and first_month == 1 and start is not None
    if label is not None and not is_overruled and not (label.is_span and first_month == 1):
        return starting_year(label, first_month, reading)
    if start is None:
        raise reading.error(
            f"no title says which year this table is for. Give the first month, like --start 1979-{first_month:02d}.",
            line,
        )
    return start if previous is None else previous + 1


class LongTable:
    """Each row has a date, the wide row's `kept` cells, such as its station, and a value for each of `stems`."""

    def __init__(self, wide: Sheet, at: int, header: Row, kept: Sequence[int], stems: Sequence[str] = ("",)) -> None:
        self._wide = wide
        self._header = header
        self._kept = kept
        self._preamble = preamble_of(wide.rows[: max(at, 0)], wide.delimiter)
        kept_names = [cell_at(header, position) or f"column {position + 1}" for position in kept]
        self._rows: list[Row] = [["date", *kept_names, *map(self._value_name, stems)]]
        self._lines = [0]

    def _value_name(self, stem: str) -> str:
        if vocabulary.is_flow(stem) or vocabulary.non_flow(stem):
            return stem
        return "value" if any(map(vocabulary.non_flow, self._preamble)) else "flow"

    def add(self, index: int, date: str, values: Sequence[Cell]) -> None:
        """`index` is the wide row that the values come from."""
        row = self._wide.rows[index]
        self._rows.append([date, *(cell_at(row, position) for position in self._kept), *values])
        self._lines.append(self._wide.lines[index])

    def check_width(self, index: int, reading: ReadingContext) -> None:
        beyond = self._wide.rows[index][len(self._header) :]
        if self._wide.delimiter == "," and self._header and any(map(is_number, beyond)):
            raise reading.error(
                "this row has more values than the header has names. Look for decimal commas.", self._wide.lines[index]
            )

    def sheet(self) -> Sheet:
        # Its rows have been checked, and are no longer split by anything.
        delimiter = self._wide.delimiter.strip(" ")
        labels = frozenset(range(1, 1 + len(self._kept)))
        return Sheet(self._rows, self._lines, delimiter, headed=True, preamble=self._preamble, labels=labels)


def days_in(year: int, month: int) -> int:
    """A year of two digits is taken to be a leap year if it can be one."""
    return calendar.monthrange(year if year >= 100 else 2000 + year, month)[1]


def require_filler(cell: Cell, year: int, month: int, day: int, line: int, reading: ReadingContext) -> None:
    """A value on a day that the month lacks shows that the row has slipped, or that the year is wrong."""
    if not is_filler(cell):
        raise reading.error(
            f"it has the value {text_of(cell)} for {year}-{month:02d}-{day}, a day that does not exist. "
            "Check the year, and that each value is in its column.",
            line,
        )


# FOLD Tables with a column for each month, and a row for each year or for each day of the month.
def unfold_days_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := month_header(sheet.rows)) is None:
        return None
    at, months = found
    header, first = sheet.rows[at], min(months)
    body = [index for index in range(at + 1, len(sheet.rows)) if sheet.rows[index] != header]
    rows = [sheet.rows[index] for index in body]
    year_column = _year_column(rows, first)
    day_column = next((j for j in reversed(range(first)) if _holds_days(rows, j, header, year_column, reading)), None)
    if day_column is None:
        return None
    long = LongTable(sheet, at, header, [j for j in range(first) if j not in (day_column, year_column)])
    start: int | None = None
    last_day, last_index = 31, -1
    for index, row in zip(body, rows, strict=True):
        line = sheet.lines[index]
        if (day := _day_of(cell_at(row, day_column))) is None:
            if last_day < 31 and sum(map(is_number, row)) > 6 and not vocabulary.is_summary(line_of(row[:first], " ")):
                raise reading.unreadable("day", cell_at(row, day_column), line)
            continue
        label = None
        if year_column is not None:
            label = year_label(text_of(cell_at(row, year_column)), text_of(cell_at(header, year_column)))
        if label is not None:
            start = starting_year(label, months[first], reading)
        elif start is None or day < last_day:
            titles = [each[:first] if each == header else each for each in sheet.rows[last_index + 1 : index]]
            start = year_of_block(titles, start, months[first], line, reading)
        last_day, last_index = day, index

        long.check_width(index, reading)
        dates = {column: (start + (month < months[first]), month) for column, month in months.items()}
        cells = {column: cell_at(row, column) for column in months}
        if sheet.delimiter == " " and first < len(row) <= max(months):
            existing = [column for column, date in dates.items() if day <= days_in(*date)]
            if len(row) - first != len(existing):
                raise reading.absent_value(line)
            cells = dict(zip(existing, row[first:], strict=True))
        for column, cell in cells.items():
            year, month = dates[column]
            if day <= days_in(year, month):
                long.add(index, f"{year}-{month}-{day}", [cell])
            else:
                require_filler(cell, year, month, day, line, reading)
    reading.remark("Unfolded a table of days by months.")
    return long.sheet()


def _day_of(cell: Cell) -> int | None:
    found = re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(?:[日.]|\.0+)?", text_of(cell))
    return int(found[1]) if found else None


def _year_column(rows: list[Row], first: int) -> int | None:
    """Among rows of values. A title may have its year in any column."""
    valued = [row for row in rows if any(map(is_number, row[first:])) and any(map(_day_of, row[:first]))]
    for column in reversed(range(first)):
        labels = [text_of(row[column]) for row in valued if row[column] != ""]
        if labels and sum(year_label(text, "") is not None for text in labels) > 0.8 * len(labels):
            return column
    return None


def _holds_days(rows: list[Row], column: int, header: Row, year_column: int | None, reading: ReadingContext) -> bool:
    dated = [row for row in rows if _day_of(cell_at(row, column))]
    days = [_day_of(row[column]) for row in dated]
    if dated and vocabulary.date_part(text_of(cell_at(header, column))) == "day":
        return True
    if year_column is not None and len({cell_at(row, year_column) for row in dated}) > len(dated) / 2:
        return False  # it numbers the rows of a table of years
    return days[:28] == list(range(1, 29)) or (bool(days) and reading.hints.source_step == "daily")


def unfold_years_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := month_header(sheet.rows) or _unnamed_months(sheet.rows)) is None:
        return None
    at, months = found
    if at < 0 and has_shuffled_months(sheet.rows):
        raise reading.shuffled_months()
    header = sheet.rows[at] if at >= 0 else []
    first = min(months)
    body = range(at + 1, len(sheet.rows))
    years = [sum(_has_year(sheet.rows[i], j) for i in body) for j in range(first)]
    if not any(years):
        return None
    year_column = years.index(max(years))
    long = LongTable(sheet, at, header, [j for j in range(first) if j != year_column])
    for index in body:
        row = sheet.rows[index]
        text = text_of(cell_at(row, year_column))
        if (label := year_label(text, text_of(cell_at(header, year_column)))) is None:
            if row != header:
                _check_row_without_year(row, text, sheet.lines[index], reading)
            continue
        if sheet.delimiter == " " and len(row) <= max(months) and any(map(any, sheet.rows[index + 1 : index + 2])):
            raise reading.absent_value(sheet.lines[index])
        long.check_width(index, reading)
        start = starting_year(label, months[first], reading)
        for column, month in months.items():
            year = start + 1 if month < months[first] else start
            long.add(index, f"{year}-{month}", [cell_at(row, column)])
    reading.remark("Unfolded a table of years by months.")
    return long.sheet()


def _check_row_without_year(row: Row, label: str, line: int, reading: ReadingContext) -> None:
    """It may be a mean under a name that we do not know, so only what looks like a mistyped year is refused."""
    if sum(map(is_number, row)) <= 6 or vocabulary.is_summary(line_of(row, " ")):
        return
    if re.fullmatch(r"\d\w{2,4}", label):
        raise reading.unreadable("year", label, line)
    reading.remark(f"Skipped {reading.row_noun} {line}, which has values but no year.")


def _has_year(row: Row, column: int) -> bool:
    return year_label(text_of(cell_at(row, column)), "") is not None


def _unnamed_months(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """A year and twelve values, perhaps with their mean, under no header."""
    probe = [row for row in sample(rows) if _has_year(row, 0)]
    if not (len({row[0] for row in probe}) == len(probe) > 1 and all(len(row) in (13, 14) for row in probe[:-1])):
        return None
    if any(len(row) >= 12 and not any(map(is_number, row)) for row in rows[:PREAMBLE]):
        return None
    return -1, {month: month for month in range(1, 13)}


# FOLD Tables with a column for each day of the month, or for each hour of the day.
_NUMBERED = re.compile(r"(\D*)(\d\d?)(?:st|nd|rd|th)?((?::00){0,2}\D*(?:3\D*)?)")
#: By row, the year and the month.
_Months = dict[int, tuple[int, int]]
_DAYS = range(1, 32)
_DAY_STEM = re.compile(r".*\b(d|day|dia|tag|jour|giorno|dag)\b.*|[日일].*")
_HOUR_STEM = re.compile(r"|(00 ?)+(h|uhr)?|.*\b(h|he|hr|hour|hora|heure|stunde|uhr)\b.*|[時时点시].*")


@dataclass(frozen=True)
class _Run:
    """Columns such as Flow01 to Flow31."""

    #: The name without its number.
    stem: str
    #: By number.
    positions: dict[int, int]


@dataclass(frozen=True)
class _Header:
    #: Its row, or -1 if the table has none.
    at: int
    cells: Row
    #: Without those of flags.
    runs: list[_Run]

    @property
    def first(self) -> int:
        """The columns before this one say which date and station a row is for."""
        return min(min(run.positions.values()) for run in self.runs)


def unfold_days_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = _numbered_header(sheet, [_DAYS]) or _unnamed_days(sheet)
    if header is None:
        return None
    indices = _value_rows(sheet, header)
    dates = _leading_dates(sheet, header, indices)
    if dates is None:
        months, columns = _from_titles(sheet, header, indices, reading)
    else:
        months, columns = _from_dates(sheet, dates, indices, reading), dates.columns
    if not months or not _are_days(sheet, header, months, reading) or _is_read_as_it_stands(header, "day", reading):
        return None

    kept = [position for position in range(header.first) if position not in columns]
    long = LongTable(sheet, header.at, header.cells, kept, [run.stem for run in header.runs])
    for index in indices:
        row, line = sheet.rows[index], sheet.lines[index]
        if index not in months:
            label = " ".join(text_of(row[position]) for position in columns)
            if vocabulary.is_summary(label):
                continue
            raise reading.unreadable("date", label, line)
        year, month = months[index]
        length = days_in(year, month)
        if sheet.delimiter == " " and len(row) <= header.runs[0].positions[length] and index != indices[-1]:
            raise reading.absent_value(line)
        long.check_width(index, reading)
        for day in _DAYS:
            cells = [cell_at(row, run.positions[day]) for run in header.runs]
            if day <= length:
                long.add(index, day_text(Stamp(year, month, day)), cells)
            else:
                require_filler(cells[0], year, month, day, line, reading)
    reading.remark("Unfolded a table with a column for each day of the month.")
    return long.sheet()


def _unnamed_days(sheet: Sheet) -> _Header | None:
    """Without a header, the days can only be the last 31 columns."""
    first = max(map(len, sample(sheet.rows)), default=0) - len(_DAYS)
    if sheet.headed or not 0 < first <= 6:
        return None
    if any(sum(not is_number(cell) and cell != "" for cell in row) > len(_DAYS) for row in sheet.rows[:PREAMBLE]):
        return None
    return _Header(-1, [], [_Run("", {day: first + day - 1 for day in _DAYS})])


def _are_days(sheet: Sheet, header: _Header, months: _Months, reading: ReadingContext) -> bool:
    """They might be 31 gauges, but those would have values on the 30th of February too."""
    run = header.runs[0]
    if _DAY_STEM.fullmatch(vocabulary.folded(run.stem)):
        return True
    absent_days = [
        cell_at(sheet.rows[index], run.positions[day])
        for index, month in months.items()
        for day in _DAYS[days_in(*month) :]
    ]
    if not absent_days:
        is_named = header.at >= 0 and (not run.stem or vocabulary.is_plain(run.stem))
        return is_named or (reading.hints.source_step == "daily" and header.at >= 0)
    in_long_months = [
        cell_at(sheet.rows[index], run.positions[31]) for index, month in months.items() if days_in(*month) == 31
    ]
    is_dead_gauge = len(absent_days) > 14 and not any(map(is_number, in_long_months))
    return sum(map(is_filler, absent_days)) > 0.9 * len(absent_days) and not is_dead_gauge


def _from_dates(sheet: Sheet, dates: DateColumns, indices: list[int], reading: ReadingContext) -> _Months:
    """Empty unless each row is a month."""
    stamps = {index: stamp for index in indices if (stamp := dates.stamp(sheet.rows[index]))}
    is_day_first = _is_day_first([stamp for stamp in stamps.values() if not stamp.ordered], reading)
    ordered = [
        s if s.ordered else Stamp(s.c, s.b, s.a) if is_day_first else Stamp(s.c, s.a, s.b) for s in stamps.values()
    ]
    if not stamps or len({stamp[:3] for stamp in ordered}) > 1.2 * len({stamp[:2] for stamp in ordered}):
        return {}
    if dates.part_names:
        ordered, _ = in_calendar_years([stamp._replace(c=1) for stamp in ordered], dates.part_names, {}, reading)
    return {index: (stamp.a, stamp.b) for index, stamp in zip(stamps, ordered, strict=True) if 1 <= stamp.b <= 12}


def _is_day_first(stamps: list[Stamp], reading: ReadingContext) -> bool:
    """A month is dated by its first day, or by one that no month could be."""
    if reading.options.date_order is not None:
        return reading.options.date_order == "day-first"
    return sum(s.a == 1 or s.a > 12 for s in stamps) >= sum(s.b == 1 or s.b > 12 for s in stamps)


def _from_titles(
    sheet: Sheet, header: _Header, indices: list[int], reading: ReadingContext
) -> tuple[_Months, tuple[int, ...]]:
    """For rows that name only their month, under a line with the year. Also returns the months' column."""
    counts = [sum(bool(month_of(sheet.rows[i][column])) for i in indices) for column in range(header.first)]
    if header.at < 0 or max(counts) <= len(indices) / 2:
        return {}, ()
    column = counts.index(max(counts))
    months: _Months = {}
    year: int | None = None
    last_month, last_index = 0, -1
    for index in indices:
        if (month := month_of(sheet.rows[index][column])) is None:
            continue
        titles = sheet.rows[last_index + 1 : index]
        if year is None or month < last_month or year_in_titles(titles) is not None:
            year = year_of_block(titles, year, 1, sheet.lines[index], reading)
        months[index] = year, month
        last_month, last_index = month, index
    return months, (column,)


def unfold_hours_across(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    header = _numbered_header(sheet, [range(24), range(1, 25)])
    if header is None:
        return None
    indices = _value_rows(sheet, header)
    dates = _leading_dates(sheet, header, indices)
    if dates is None:
        return None
    stamps = [dates.stamp(sheet.rows[index]) for index in indices]
    days = {stamp[:3] for stamp in stamps if stamp}
    has_times = len({stamp.seconds for stamp in stamps if stamp}) > 1
    is_monthly = len(days) > 1 and any(all(day[part] == 1 for day in days) for part in (0, 2))
    expected = "hourly" in (reading.options.step, reading.hints.source_step)
    if has_times or (is_monthly and not expected) or not _are_hours(header, sheet, reading, are_expected=expected):
        return None

    kept = [position for position in range(header.first) if position not in dates.columns]
    long = LongTable(sheet, header.at, header.cells, kept, [run.stem for run in header.runs])
    last = max(header.runs[0].positions.values())
    for index, stamp in zip(indices, stamps, strict=True):
        row = sheet.rows[index]
        if stamp is None:
            if vocabulary.is_summary(dates.text(row)):
                continue
            raise reading.unreadable("date", dates.text(row), sheet.lines[index])
        if sheet.delimiter == " " and len(row) <= last and index != indices[-1]:
            raise reading.absent_value(sheet.lines[index])
        long.check_width(index, reading)
        day = day_text(stamp, dotted="." in dates.text(row))
        for hour in header.runs[0].positions:
            long.add(index, f"{day} {hour:02d}:00", [cell_at(row, run.positions[hour]) for run in header.runs])
    reading.remark("Unfolded a table with a column for each hour.")
    return long.sheet()


def _are_hours(header: _Header, sheet: Sheet, reading: ReadingContext, *, are_expected: bool) -> bool:
    """They might be 24 gauges, or the members of an ensemble."""
    stem = header.runs[0].stem
    is_evident = are_expected or _HOUR_STEM.fullmatch(vocabulary.folded(stem))
    if not (is_evident or vocabulary.is_plain(stem)) or _is_read_as_it_stands(header, "hour", reading):
        return False
    if not is_evident:
        raise reading.error(
            "its 24 numbered columns may be the hours of each day, or 24 series. Pass --step hourly, or choose a "
            f"series, like --column {header.cells[header.first]!r}.",
            sheet.lines[header.at],
        )
    return True


def _value_rows(sheet: Sheet, header: _Header) -> list[int]:
    """Not titles, and not the header where it is repeated."""
    repeated = sheet.rows[header.at] if header.at >= 0 else None
    return [
        index
        for index in range(header.at + 1, len(sheet.rows))
        if sheet.rows[index] != repeated and any(map(is_number, sheet.rows[index][header.first :]))
    ]


def _leading_dates(sheet: Sheet, header: _Header, indices: list[int]) -> DateColumns | None:
    def leading(row: Row) -> Row:
        # One value stays, since the last column is never taken for a part of the date.
        return [*(cell_at(row, position) for position in range(header.first)), 0.5]

    names = header.cells[: header.first]
    return find_date_columns([names, *(leading(sheet.rows[index]) for index in indices)], numeric=True)


def _numbered_header(sheet: Sheet, counts: Sequence[range]) -> _Header | None:
    """The header whose names count through one of `counts`, in any order and whatever lies between them."""
    for index, row in wide_rows(sheet.rows, min(map(len, counts))):
        numbered: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for position, cell in enumerate(row):
            if found := _NUMBERED.fullmatch(text_of(cell)):
                numbered[f"{found[1]}{found[3]}".strip(" _.")].append((int(found[2]), position))
        runs = [
            _Run(stem, dict(pairs))
            for stem, pairs in numbered.items()
            if not vocabulary.is_flag(stem) and sorted(n for n, _ in pairs) in map(list, counts)
        ]
        if not runs:
            continue
        cells: Row = [text_of(row[0]).lstrip("#%/! "), *row[1:]]
        if _Header(index, cells, runs).first > 0:
            return _Header(index, cells, runs)
        # The date's column has no name, and between spaces no cell either.
        runs = [_Run(run.stem, {number: at + 1 for number, at in run.positions.items()}) for run in runs]
        return _Header(index, ["", *cells], runs)
    return None


def _is_read_as_it_stands(header: _Header, part: str, reading: ReadingContext) -> bool:
    """Whether a column of the table itself is asked for, such as the month's mean, or one of 24 gauges."""
    asked = str(reading.options.column or reading.hints.column or "")
    names = [vocabulary.folded(text_of(cell)) for cell in header.cells]
    if asked == "all" or "," in asked:
        return True
    if asked and vocabulary.folded(asked) in names:
        position = names.index(vocabulary.folded(asked))
    elif found := re.fullmatch(r"(?:column )?([1-9]\d?)", asked):
        position = int(found[1]) - 1
    else:
        return False
    if any(position in run.positions.values() for run in header.runs):
        reading.remark(f"Read only {asked!r}. If there is a column for each {part}, leave out --column to read all.")
    return True


def is_filler(cell: Cell) -> bool:
    """Such as a table has on days that do not exist."""
    return not is_number(cell) or bool(re.fullmatch(r"-.*|0([.,]0*)?|[89]{2,}([.,][09]*)?", text_of(cell)))
