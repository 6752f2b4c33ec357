"""A sheet's rows of data, and what each of their columns is like."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

from hydrotune._support.checks import unknown_name
from hydrotune.readers.cells import Cell, Row, Sheet, code_of, is_number, label_key, same_label, sample, text_of
from hydrotune.readers.context import ReadingContext
from hydrotune.readers.dates.moments import DatedRows
from hydrotune.series import vocabulary
from hydrotune.series.quantities import without_its_unit

SHUFFLED_MONTHS = "it seems to have a column for each month. Put those in order, after the years or the days."


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    #: Its different values, in order of appearance.
    values: list[Cell]
    rows: int
    #: What else the file says of it, such as its unit in a row under the header.
    captions: tuple[str, ...] = ()
    #: Whether its table knows that it is no measurement.
    is_marked_label: bool = False

    @property
    def is_unnamed(self) -> bool:
        """Its name says nothing of what it measures."""
        return vocabulary.is_value(self.name) or self.name == f"column {self.position + 1}"

    @property
    def says_flow(self) -> bool:
        if vocabulary.is_flow(self.name):
            return True
        return not vocabulary.is_other_quantity(self.name) and any(map(vocabulary.is_flow, self.captions))

    @cached_property
    def is_numeric(self) -> bool:
        # Numbers in brackets count, so that such a column is refused by its cell rather than passed over.
        probe = [text_of(value).strip("()-") for value in sample(self.values)]
        return sum(map(is_number, probe)) > max(0, (len(probe) - 6) / 2)

    @cached_property
    def is_coded(self) -> bool:
        """Holds only text or whole numbers. 1.0 suggests a measurement, unless the column is one of parameters."""
        spelling = code_of if vocabulary.is_quantity(self.name) else text_of
        return all(not is_number(value) or spelling(value).isdigit() for value in sample(self.values))

    @cached_property
    def is_label(self) -> bool:
        """Named as something other than a measurement."""
        name = self.name
        calendar = vocabulary.date_part(name) or re.fullmatch(r"(water )?year|wy|index|序号", vocabulary.folded(name))
        named = vocabulary.is_station(name) or vocabulary.is_quantity(name) or calendar
        return self.is_marked_label or vocabulary.is_flag(name) or bool(named and self.is_coded)

    @cached_property
    def is_lifeless(self) -> bool:
        """Constant, a few codes, or a count of the rows."""
        if len(self.values) == 1 or (self.is_coded and len(self.values) <= 6):
            return self.rows > 3 * len(self.values)
        first = [text_of(value) for value in self.values[:50]]
        counts = all(map(str.isdecimal, first)) and {abs(int(b) - int(a)) for a, b in pairwise(first)} == {1}
        return counts and len(first) > 5


@dataclass(frozen=True, kw_only=True)
class Table(DatedRows):
    """A sheet's rows of data."""

    #: By position, for every column but the date's.
    names: dict[int, str]

    @cached_property
    def columns(self) -> list[Column]:
        columns = []
        for position, name in self.names.items():
            values = [value for value in dict.fromkeys(self.column(position)) if value != ""]
            captions = self.captions.get(position, ())
            columns.append(Column(position, name, values, len(self.rows), captions, position in self.labels))
        return columns

    @cached_property
    def measurements(self) -> list[Column]:
        numeric = [column for column in self.columns if column.is_numeric and not column.is_label]
        alive = [c for c in numeric if not c.is_lifeless or vocabulary.is_flow(c.name) or vocabulary.is_value(c.name)]
        return alive or numeric

    @cached_property
    def rows_by_station(self) -> dict[str, list[int]]:
        """By its `label_key`, in the first column of stations that has it."""
        rows: dict[str, list[int]] = {}
        for position in [position for position, name in self.names.items() if vocabulary.is_station(name)]:
            own: dict[str, list[int]] = {}
            for index, cell in enumerate(self.column(position)):
                own.setdefault(label_key(cell), []).append(index)
            rows = own | rows
        return rows

    @property
    def repeats_dates(self) -> bool:
        return len(set(self.stamps)) < len(self.stamps)

    def beside(self, column: Column) -> list[Column]:
        """The other measurements."""
        return [other for other in self.measurements if other is not column]

    def column(self, position: int) -> list[Cell]:
        return [row[position] if position < len(row) else "" for row in self.rows]

    def only(self, kept: list[int]) -> "Table":
        stamps = self.stamps and [self.stamps[i] for i in kept]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept], stamps=stamps)

    def meaning(self, column: str, value: str) -> str:
        """A quantity's code, with what a legend such as "Discharge (PARAM = 1) and Level (PARAM = 2)" says of it."""
        value = code_of(value)
        for line in self.preamble:
            pieces = re.split(rf"(?i)\(?{re.escape(column)}\s*[=:]\s*(\w+)\)?", line)
            if legend := dict(zip(pieces[1::2], pieces[::2], strict=False)).get(value, "").strip():
                return legend
        return f"parameter {value.zfill(5)}" if value.isdigit() else value


def find_column(name: object, columns: list[Column]) -> Column | None:
    """By its name, in any case and with or without its unit, by its position from 1, or by a stacked heading."""
    text = str(name).strip()
    for fits in (
        lambda column: column.name == text,
        lambda column: vocabulary.folded(column.name) == vocabulary.folded(text) != "" or same_label(column.name, text),
        lambda column: vocabulary.without_unit(column.name) == vocabulary.folded(text) != "",
        lambda column: str(column.position + 1) == text,
        lambda column: any(same_label(heading, text) for heading in _headings(column)),
    ):
        found = [column for column in columns if fits(column)]
        if len(found) == 1:
            return found[0]
    return None


def _headings(column: Column) -> list[str]:
    """Each caption, alone and with the name, and the name that it would have without one."""
    joined = [f"{a} {b}" for caption in column.captions for a, b in permutations((caption, column.name))]
    return [*column.captions, *joined, f"column {column.position + 1}"]


def require_column(name: object, columns: list[Column], kind: str) -> Column:
    if (found := find_column(name, columns)) is None:
        raise unknown_name(kind, name, [column.name for column in columns])
    return found


def find_driver(name: str, columns: list[Column]) -> Column | None:
    """A model's driver, whose heading may now state another unit."""
    same = [each for each in columns if without_its_unit(each.name).lower() == without_its_unit(name).lower()]
    return find_column(name, columns) or (same[0] if len(same) == 1 else None)


def check_widths(sheet: Sheet, indices: Iterable[int], header: Row, reading: ReadingContext) -> None:
    for index in indices if sheet.delimiter == "," and header else ():
        if any(map(is_number, sheet.rows[index][len(header) :])):
            raise reading.error(
                "this row has more values than the header has names. Look for decimal commas or thousands commas that "
                "are not in quotes, and save the file with semicolons, or with decimal points.",
                sheet.lines[index],
            )
