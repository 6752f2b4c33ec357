"""Which rows are one gauge's flows, and which columns are its flow and its drivers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from hydrotune._support.arrays import Array
from hydrotune._support.checks import unknown_name
from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import Cell, ReadingContext, listed, sample, text_of
from hydrotune.series.reading.numbers import decimal_mark, is_number, to_numbers, without_codes
from hydrotune.series.reading.options import ReadHints, Where, names_in
from hydrotune.series.reading.table import Table


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    #: Its different values, in order of appearance.
    values: list[Cell]
    rows: int

    @property
    def is_numeric(self) -> bool:
        # Numbers in brackets count, so that such a column is refused by its cell rather than passed over.
        probe = [text_of(value).strip("()-") for value in sample(self.values)]
        return sum(map(is_number, probe)) > max(0, (len(probe) - 6) / 2)

    @property
    def is_coded(self) -> bool:
        """Holds only text or whole numbers."""
        return all(not is_number(value) or text_of(value).isdigit() for value in sample(self.values))

    @property
    def is_label(self) -> bool:
        """Named as something other than a measurement."""
        name = self.name
        calendar = vocabulary.date_part(name) or re.fullmatch(r"(water )?year|wy|index|序号", vocabulary.folded(name))
        named = vocabulary.is_station(name) or vocabulary.is_quantity(name) or calendar
        return vocabulary.is_flag(name) or bool(named and self.is_coded)

    @property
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
        columns.append(Column(position, name, values, len(table.rows)))
    return columns


def one_gauge(table: Table, reading: ReadingContext) -> Table:
    """Keep the rows of one station and one quantity. Several are never blended."""
    columns = columns_of(table)
    wanted = {_find(name, columns, "column").position: value for name, value in _pairs(reading.options.where, reading)}
    for name, value in reading.hints.where.items():
        wanted |= {
            column.position: value for column in columns if column.name == name and column.position not in wanted
        }
    asked = reading.options.column
    for column in columns:
        is_key = (vocabulary.is_station(column.name) or vocabulary.is_quantity(column.name)) and column.is_coded
        if column.position not in wanted and is_key and not (asked and _matches(column.name, asked)):
            present = list(dict.fromkeys(text_of(cell) for cell in table.column(column.position) if cell != ""))
            if not 1 < len(present) <= len(table.rows) / 2:
                continue
            named = [value for value in present if asked and _matches(value, asked)]
            choice = named
            if not choice and vocabulary.is_quantity(column.name):
                choice = [value for value in present if _means_flow(value, column.name, table.preamble)]
            if len(choice) != 1 and wanted:
                continue  # another selection may settle this column too
            if len(choice) != 1:
                raise several(column.name, present, reading)
            if named:
                reading.options = replace(reading.options, column=None)
            wanted[column.position] = choice[0]
    if not wanted:
        return table
    for position, value in wanted.items():
        name = table.names[position]
        texts = [text_of(cell) for cell in table.column(position)]
        matching = {text for text in set(texts) if _matches(text, value)}
        if not matching:
            raise unknown_name(f"{name} in {reading.name}:", value, list(dict.fromkeys(texts))[:30])
        table = table.only([index for index, text in enumerate(texts) if text in matching])
        reading.decided.setdefault("where", {})[name] = value
        reading.remark(f"Kept only the rows with {name} = {value}.")
    remaining = replace(reading, options=replace(reading.options, where=None), hints=ReadHints())
    return one_gauge(table, remaining)


def several(name: str, values: Sequence[str], reading: ReadingContext) -> Exception:
    return reading.error(
        f"it holds several series, told apart by {name!r}: {listed(values)}. Choose one, like --where '{name}={values[0]}'."
    )


def _pairs(where: Where | None, reading: ReadingContext) -> list[tuple[str, str]]:
    if where is None or isinstance(where, Mapping):
        return [(name, str(value)) for name, value in (where or {}).items()]
    pairs = [text.partition("=") for text in ([where] if isinstance(where, str) else where)]
    if not all(equals for _, equals, _ in pairs):
        raise reading.error("--where takes COLUMN=VALUE.")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def _matches(text: str, wanted: object) -> bool:
    """A spreadsheet drops the leading zeros of a station's number."""
    return text.lower().lstrip("0") == str(wanted).strip().lower().lstrip("0")


def _means_flow(value: str, column: str, preamble: str) -> bool:
    """By its own name, or by a legend such as "Daily Discharge (PARAM = 1) and Water Level (PARAM = 2)"."""
    pieces = re.split(rf"(?i){re.escape(column)}\s*[=:]\s*(\w+)", preamble)
    legend = dict(zip(pieces[1::2], pieces[::2], strict=False))
    return vocabulary.is_flow(value.zfill(5) if value.isdigit() else value) or vocabulary.is_flow(legend.get(value, ""))


def _find(name: object, columns: list[Column], kind: str) -> Column:
    if (found := find_column(name, columns)) is None:
        raise unknown_name(kind, name, [column.name for column in columns])
    return found


def find_column(name: object, columns: list[Column]) -> Column | None:
    """By its name, in any case and with or without its unit, or by its position from 1."""
    text = str(name).strip()
    for fits in (
        lambda column: column.name == text,
        lambda column: vocabulary.folded(column.name) == vocabulary.folded(text) != "" or _matches(column.name, text),
        lambda column: vocabulary.without_unit(column.name) == vocabulary.folded(text) != "",
        lambda column: str(column.position + 1) == text,
    ):
        found = [column for column in columns if fits(column)]
        if len(found) == 1:
            return found[0]
    return None


def measurements(columns: list[Column]) -> list[Column]:
    numeric = [column for column in columns if column.is_numeric and not column.is_label]
    return [column for column in numeric if not column.is_lifeless or vocabulary.is_flow(column.name)] or numeric


def flow_column(table: Table, columns: list[Column], reading: ReadingContext) -> Column:
    if reading.options.column is not None:
        return _find(reading.options.column, columns, "column")
    hinted = reading.hints.column
    if same := [column for column in columns if column.name == hinted]:
        return same[0]
    in_other_unit = [column for column in columns if hinted and _differs_in_unit(column.name, hinted)]
    if len(in_other_unit) == 1:
        return in_other_unit[0]
    candidates = measurements(columns)
    flows = [column for column in candidates if vocabulary.is_flow(column.name)]
    empty = [column.name for column in columns if vocabulary.is_flow(column.name) and not column.is_numeric]
    if reading.hints.is_for_model and len(empty) == 1 and not flows and vocabulary.is_plain(empty[0]):
        return _find(empty[0], columns, "column")  # the gauge is down
    if not candidates or (empty and not flows and not any(vocabulary.is_mean(column.name) for column in candidates)):
        raise reading.error(
            f"the column {empty[0]!r} holds no numbers." if empty else "it has dates but no column of values."
        )
    likely = flows or [column for column in candidates if not vocabulary.is_other_quantity(column.name)]
    likely = [column for column in likely if not vocabulary.is_extreme(column.name)] or likely
    likely = [column for column in flows if vocabulary.is_plain(column.name) and column in likely] or likely
    if len(likely) != 1 and not (len(columns) == 1 and table.delimiter == ""):
        raise reading.error(
            f"it is not evident which column is the flow. Choose with --column: {listed(c.name for c in candidates)}."
        )
    chosen = (likely or candidates)[0]
    if hinted and not (vocabulary.is_plain(hinted) or vocabulary.is_plain(chosen.name)):
        raise reading.error(
            f"the model was trained on the column {hinted!r}, which is not here. To use {chosen.name!r}, pass --column."
        )
    return chosen


def _differs_in_unit(name: str, other: str) -> bool:
    """Whether that is all that they differ in."""
    return vocabulary.before_flow_unit(name) == vocabulary.before_flow_unit(other) != ""


def driver_columns(columns: list[Column], flow: Column, reading: ReadingContext) -> dict[str, Column]:
    """By the names that the record is to use. With other files to join, a driver that is not here may be there."""
    others = [column for column in columns if column is not flow]
    options = reading.options
    if reading.hints.drivers is not None:
        # This file may have a column of the same name as one that is to come from another.
        elsewhere = () if options.drivers_from is None else reading.hints.joined
        found = {name: find_column(name, others) for name in reading.hints.drivers if name not in elsewhere}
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
            return [_find(name, others, "driver") for name in names]
        return [find_column(name, others) for name in names]

    if any(find_column(name, columns) is flow for name in names_in(options.known, [])):
        raise reading.error(f"{flow.name!r} is the flow to be forecast, so it cannot be known ahead.")
    return {column.name: column for column in [*named(options.drivers), *named(options.known)] if column is not None}


def numbers_of(table: Table, column: Column, columns: list[Column], reading: ReadingContext, *, is_flow: bool) -> Array:
    mark = reading.options.decimal or _decimal_mark(table, column, columns, reading)
    if mark:
        reading.decided.setdefault("decimal", mark)
    if mark == ",":
        reading.remark("Decimal commas.")
    values = to_numbers(table.column(column.position), table.lines, mark or ".", column.name, reading)
    return without_codes(values, column.name, reading, is_flow=is_flow)


def _decimal_mark(table: Table, column: Column, columns: list[Column], reading: ReadingContext) -> str:
    integers_prove = table.delimiter != "," or any("," in str(value) for value in column.values)
    own = decimal_mark(column.values, integers_prove=integers_prove)
    if own is not None:
        return own
    marks = [decimal_mark(other.values, integers_prove=False) for other in measurements(columns) if other is not column]
    if shown := [mark for mark in marks if mark]:
        return min(shown)
    example = next((str(value) for value in column.values if re.search(r"\d[.,]\d{3}", str(value))), "")
    written = "," if "," in example else "."
    # By convention, semicolons go with decimal commas, and other delimiters with decimal points.
    if (written, table.delimiter == ";") in ((".", False), (",", True)):
        return written
    if reading.hints.decimal is not None:
        return reading.hints.decimal
    # Points that group thousands come with dotted dates, or with the round figures of large flows.
    if (
        written == "."
        and not table.dotted_dates
        and sum(str(v).endswith("0") for v in column.values) < len(column.values) / 4
    ):
        reading.remark(f"Took the point in {example!r} as decimal (--decimal , makes it thousands).")
        return written
    line = table.lines[table.column(column.position).index(example)]
    raise reading.error(
        f"{example!r} could be a decimal or a thousand times that. Say which mark is decimal: --decimal . or --decimal ,",
        line,
    )
