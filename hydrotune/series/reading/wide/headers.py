"""The columns of a header that count months, days or hours."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import Cell, ReadingContext, Row, Sheet, text_of
from hydrotune.series.reading.date_columns import PREAMBLE
from hydrotune.series.reading.numbers import is_number

_NUMBERED = re.compile(r"(\D*)(\d\d?)(?:st|nd|rd|th)?((?::00){0,2}\D*(?:3\D*)?)")
_ROMAN = "I II III IV V VI VII VIII IX X XI XII".split()


@dataclass(frozen=True)
class Run:
    """Columns such as Flow01 to Flow31."""

    #: The name without its number.
    stem: str
    #: By number.
    positions: dict[int, int]


@dataclass(frozen=True)
class NumberedHeader:
    #: Its row, or -1 if the table has none.
    at: int
    cells: Row
    #: Without those of flags.
    runs: list[Run]

    @property
    def first(self) -> int:
        """The columns before this one say which date and station a row is for."""
        return min(min(run.positions.values()) for run in self.runs)


def _wide_rows(rows: list[Row], width: int) -> Iterator[tuple[int, Row]]:
    """A header is among the first rows that are this wide."""
    wide = ((index, row) for index, row in enumerate(rows[:PREAMBLE]) if len(row) - row.count("") >= width)
    return islice(wide, 20)


def numbered_header(sheet: Sheet, counts: Sequence[range]) -> NumberedHeader | None:
    """The header whose names count through one of `counts`, in any order and whatever lies between them."""
    for index, row in _wide_rows(sheet.rows, min(map(len, counts))):
        numbered: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for position, cell in enumerate(row):
            if found := _NUMBERED.fullmatch(text_of(cell)):
                numbered[f"{found[1]}{found[3]}".strip(" _.")].append((int(found[2]), position))
        runs = [
            Run(stem, dict(pairs))
            for stem, pairs in numbered.items()
            if not vocabulary.is_flag(stem) and sorted(n for n, _ in pairs) in map(list, counts)
        ]
        if not runs:
            continue
        cells: Row = [text_of(row[0]).lstrip("#%/! "), *row[1:]]
        if NumberedHeader(index, cells, runs).first > 0:
            return NumberedHeader(index, cells, runs)
        # The date's column has no name, and between spaces no cell either.
        runs = [Run(run.stem, {number: at + 1 for number, at in run.positions.items()}) for run in runs]
        return NumberedHeader(index, ["", *cells], runs)
    return None


def is_read_as_it_stands(header: NumberedHeader, part: str, reading: ReadingContext) -> bool:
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


def month_of(cell: Cell) -> int | None:
    text = text_of(cell)
    if text in _ROMAN:
        return _ROMAN.index(text) + 1
    found = re.fullmatch(r"(?i)(?:m|month ?)?(0?[1-9]|1[0-2])月?份?", text)
    return int(found[1]) if found else vocabulary.month_number(text)


def month_header(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """The header's row, and the month of each column. A column of flags may follow each month."""
    for index, row in _wide_rows(rows, 12):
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
    headers = (row for _, row in _wide_rows(rows, 12) if sum(map(is_number, row)) <= 12)
    has_each = any(sorted(filter(None, map(month_of, row))) == list(range(1, 13)) for row in headers)
    return has_each and month_header(rows) is None
