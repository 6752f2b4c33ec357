"""The sheet that a wide table is unfolded to."""

import calendar
from collections.abc import Sequence

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import Cell, ReadingContext, Row, Sheet, cell_at, preamble_of, text_of
from hydrotune.series.reading.missing_codes import is_filler
from hydrotune.series.reading.numbers import is_number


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
