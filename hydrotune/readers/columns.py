"""Which columns are the flow and its drivers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, permutations

from hydrotune._support.checks import unknown_name
from hydrotune._support.text import first_few
from hydrotune.readers import vocabulary
from hydrotune.readers.context import Cell, ReadingContext, code_of, same_label, sample, text_of
from hydrotune.readers.numbers import is_number
from hydrotune.readers.options import names_in
from hydrotune.readers.table import Table
from hydrotune.series.quantities import without_its_unit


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
    def says_flow(self) -> bool:
        if vocabulary.is_flow(self.name):
            return True
        return not vocabulary.is_other_quantity(self.name) and any(map(vocabulary.is_flow, self.captions))

    @property
    def says_other_quantity(self) -> bool:
        return any(map(vocabulary.non_flow, (self.name, *self.captions)))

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


def columns_of(table: Table) -> list[Column]:
    columns = []
    for position, name in table.names.items():
        values = [value for value in dict.fromkeys(table.column(position)) if value != ""]
        captions = table.captions.get(position, ())
        columns.append(Column(position, name, values, len(table.rows), captions, position in table.labels))
    return columns


def require_column(name: object, columns: list[Column], kind: str) -> Column:
    if (found := find_column(name, columns)) is None:
        raise unknown_name(kind, name, [column.name for column in columns])
    return found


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


def find_driver(name: str, columns: list[Column]) -> Column | None:
    """A model's driver, whose heading may now state another unit."""
    same = [each for each in columns if without_its_unit(each.name).lower() == without_its_unit(name).lower()]
    return find_column(name, columns) or (same[0] if len(same) == 1 else None)


def _headings(column: Column) -> list[str]:
    """Each caption, alone and with the name, and the name that it would have without one."""
    joined = [f"{a} {b}" for caption in column.captions for a, b in permutations((caption, column.name))]
    return [*column.captions, *joined, f"column {column.position + 1}"]


def is_unnamed(column: Column) -> bool:
    """Its name says nothing of what it measures."""
    return vocabulary.is_value(column.name) or column.name == f"column {column.position + 1}"


def measurements(columns: list[Column]) -> list[Column]:
    numeric = [column for column in columns if column.is_numeric and not column.is_label]
    alive = [c for c in numeric if not c.is_lifeless or vocabulary.is_flow(c.name) or vocabulary.is_value(c.name)]
    return alive or numeric


def stand_in(flow: Column, columns: list[Column]) -> Column | None:
    """The column of calculated values beside one of original ones."""
    if not vocabulary.is_original(flow.name):
        return None
    return next((column for column in columns if vocabulary.is_calculated(column.name)), None)


def flow_column(table: Table, columns: list[Column], reading: ReadingContext) -> Column:
    if reading.options.column is not None:
        return require_column(reading.options.column, columns, "column")
    hinted = reading.hints.column
    if same := [column for column in columns if column.name == hinted]:
        return same[0]
    stem = vocabulary.before_flow_unit(hinted or "")
    in_other_unit = [column for column in columns if stem and vocabulary.before_flow_unit(column.name) == stem]
    if len(in_other_unit) == 1:
        return in_other_unit[0]
    candidates = [column for column in measurements(columns) if not _numbers_the_station(column, columns)]
    has_flows = any(vocabulary.is_flow(column.name) for column in candidates)
    empty = [
        c for c in columns if vocabulary.is_flow(c.name) and not c.is_numeric and not vocabulary.names_unit(c.name)
    ]
    if reading.hints.is_for_model and len(empty) == 1 and not has_flows and vocabulary.is_plain(empty[0].name):
        return empty[0]  # the gauge is down
    has_values = any(vocabulary.statistic_of(column.name) in ("mean", "instantaneous") for column in candidates)
    if not candidates or (empty and not has_flows and not has_values):
        raise reading.error(
            f"the column {empty[0].name!r} holds no numbers." if empty else "it has dates but no column of values."
        )
    likely = _likely_flows(candidates)
    if len(likely) != 1 and not (len(columns) == 1 and table.delimiter == ""):
        raise _no_evident_flow(candidates, reading)
    chosen = (likely or candidates)[0]
    if hinted and not (vocabulary.is_plain(hinted) or vocabulary.is_plain(chosen.name)):
        raise reading.error(
            f"the model was trained on the column {hinted!r}, which is not here. "
            f"To use another, pass --column {chosen.name!r}."
        )
    return chosen


def _numbers_the_station(column: Column, columns: list[Column]) -> bool:
    """In a file without a header, a constant that leads each row. It is no flow, even if the flows are all blank."""
    return column.name == "column 1" and len(columns) > 1 and column.is_coded and column.is_lifeless


def _likely_flows(candidates: list[Column]) -> list[Column]:
    """Each preference narrows them down, unless it would leave none."""
    likely = [column for column in candidates if vocabulary.is_flow(column.name)]
    likely = likely or [column for column in candidates if column.says_flow]
    likely = likely or [column for column in candidates if not vocabulary.is_other_quantity(column.name)]
    stand_ins = [stand_in(column, candidates) for column in likely]
    for is_preferred in (
        lambda column: not column.says_other_quantity,
        lambda column: not vocabulary.is_extreme(column.name),
        lambda column: vocabulary.is_plain(column.name) and vocabulary.is_flow(column.name),
        lambda column: not vocabulary.is_specific(column.name),
        lambda column: vocabulary.is_value(column.name),
        lambda column: column not in stand_ins,
    ):
        likely = list(filter(is_preferred, likely)) or likely
    return likely


def _no_evident_flow(candidates: list[Column], reading: ReadingContext) -> Exception:
    name = candidates[0].name
    if len(candidates) == 1:
        return reading.error(
            f"its only column of values, {name!r}, is named as {vocabulary.non_flow(name) or 'another quantity'}, not "
            f"as flow. To forecast it anyway, pass --column {name!r}."
        )
    if len({vocabulary.month_number(column.name) for column in candidates} - {None}) == 12:
        return reading.shuffled_months()
    names = first_few([_described(column) for column in candidates], 8)
    return reading.error(f"it is not evident which column is the flow. Choose with --column: {names}.")


def _described(column: Column) -> str:
    if column.captions:
        return f"{column.name!r} ({column.captions[0]})"
    return f"{column.name!r} (starts with {text_of(column.values[0])})" if is_unnamed(column) else repr(column.name)


def driver_columns(columns: list[Column], flow: Column, reading: ReadingContext) -> dict[str, Column]:
    """By the names that the record is to use. With other files to join, a driver that is not here may be there."""
    others = [column for column in columns if column is not flow]
    options = reading.options
    if reading.hints.drivers is not None:
        # This file may have a column of the same name as one that is to come from another.
        elsewhere = () if options.drivers_from is None else reading.hints.joined
        found = {name: find_driver(name, others) for name in reading.hints.drivers if name not in elsewhere}
        absent = [name for name, column in found.items() if column is None]
        if absent and options.drivers_from is None:
            raise reading.error(
                f"the model needs the driver {absent[0]!r}, which is not here. Add that column, or give its file "
                "with --drivers-from."
            )
        return {name: column for name, column in found.items() if column is not None}

    def named(given: str | Sequence[str] | None) -> list[Column | None]:
        names = names_in(given, [column.name for column in others])
        if names == ["all"]:
            return [column for column in measurements(columns) if column is not flow]
        if options.drivers_from is None:
            return [require_column(name, others, "driver") for name in names]
        return [find_column(name, others) for name in names]

    if any(find_column(name, columns) is flow for name in names_in(options.known, [])):
        raise reading.error(f"{flow.name!r} is the flow to be forecast, so it cannot be known ahead.")
    return {column.name: column for column in [*named(options.drivers), *named(options.known)] if column is not None}
