"""What wide tables share: a header of months, the year in a label or a title, and the unfolded sheet."""

import calendar
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from hydrotune.readers import vocabulary
from hydrotune.readers.context import Cell, ReadingContext, Row, Sheet, cell_at, line_of, preamble_of, text_of
from hydrotune.readers.date_columns import PREAMBLE
from hydrotune.readers.missing_codes import is_filler
from hydrotune.readers.numbers import is_number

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
