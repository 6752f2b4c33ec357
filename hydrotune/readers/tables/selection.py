"""Which columns are the flow and its drivers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations

from hydrotune._support.checks import unknown_name
from hydrotune._support.text import counted, first_few
from hydrotune.readers.cells import is_number
from hydrotune.readers.context import (
    Cell,
    ReadingContext,
    code_of,
    label_key,
    label_of,
    names_in,
    same_label,
    sample,
    text_of,
)
from hydrotune.readers.tables.finding import Table
from hydrotune.series import vocabulary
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


# FOLD Which rows are one gauge's flows.
def one_gauge(table: Table, reading: ReadingContext) -> Table:
    """Keep the rows of one station and one quantity. Several are never blended."""
    columns = columns_of(table)
    wanted = {
        column.position: reading.hints.where[column.name] for column in columns if column.name in reading.hints.where
    }
    for name, value in reading.asked_selections().items():
        wanted[require_column(name, columns, "column").position] = value
    for position, value in wanted.items():
        table = _only(table, position, value, reading)
    # Each choice may settle other columns too, so the evident ones come first.
    while keys := _open_keys(table, columns, reading):
        choices = [(column, _evident_choice(column, values, table, reading)) for column, values in keys]
        column, choice = next((pair for pair in choices if pair[1] is not None), choices[0])
        if choice is None:
            raise reading.several(column.name, keys[0][1])
        if reading.options.column is not None and same_label(choice, reading.options.column):
            reading.options = replace(reading.options, column=None)
        table = _only(table, column.position, choice, reading)
    return _checked_versions(table, columns, reading)


def _only(table: Table, position: int, value: str, reading: ReadingContext) -> Table:
    name, cells = table.names[position], table.column(position)
    matching = {cell for cell in set(cells) if same_label(cell, value)}
    if not matching:
        raise unknown_name(f"{name} in {reading.name}:", value, list(dict.fromkeys(map(label_of, cells)))[:30])
    reading.decided["where"] = {**reading.decided.get("where", {}), name: value}
    reading.remark(f"Kept only the rows with {name} = {value}.")
    return table.only([index for index, cell in enumerate(cells) if cell in matching])


def _open_keys(table: Table, columns: list[Column], reading: ReadingContext) -> list[tuple[Column, list[str]]]:
    """The columns that still tell several series apart, with their values."""
    keys = []
    asked = reading.options.column
    for column in columns:
        if len(column.values) < 2 or not column.is_coded or (asked and same_label(column.name, asked)):
            continue
        is_named = vocabulary.is_station(column.name) or vocabulary.is_quantity(column.name)
        # Each date may have a row for its mean, and others for its extremes.
        holds_statistics = len(column.values) <= 3 and _mean_among(list(map(label_of, column.values)))
        if not (is_named or (holds_statistics and _repeats(table))):
            continue
        labels = (label_of(cell) for cell in dict.fromkeys(table.column(column.position)) if cell != "")
        values = list({label_key(label): label for label in labels}.values())
        # A column such as "id" may number the rows instead, which one that the reader made never does.
        if len(values) > 1 and (len(values) <= len(table.rows) / 2 or (column.is_marked_label and _repeats(table))):
            keys.append((column, values))
    return keys


def _repeats(table: Table) -> bool:
    return table.stamps is not None and len(set(table.stamps)) < len(table.stamps)


def _mean_among(values: Sequence[str]) -> str | None:
    others = [value for value in values if not vocabulary.is_extreme(value)]
    return others[0] if len(others) == 1 and vocabulary.is_mean(others[0]) else None


def _evident_choice(column: Column, values: list[str], table: Table, reading: ReadingContext) -> str | None:
    asked = reading.options.column
    choices = [value for value in values if asked and same_label(value, asked)]
    if not choices and vocabulary.is_quantity(column.name):
        choices = [value for value in values if vocabulary.is_flow(table.meaning(column.name, value))]
    return choices[0] if len(choices) == 1 else _mean_among(choices or values)


def _checked_versions(table: Table, columns: list[Column], reading: ReadingContext) -> Table:
    """Of a date that is given both raw and checked, keep the checked row, even where it is blank."""
    for column in columns:
        if not 1 < len(column.values) <= 6 or not vocabulary.names_version(column.name):
            continue
        ranks = {value: _rank(label_of(value), column.name, table.preamble) for value in column.values}
        cells = table.column(column.position)
        checked = {
            stamp for stamp, cell in zip(table.stamps or (), cells, strict=False) if ranks.get(cell) == "checked"
        }
        kept = [
            index
            for index, stamp in enumerate(table.stamps or ())
            if stamp not in checked or ranks.get(cells[index]) != "raw"
        ]
        if checked and len(kept) < len(cells):
            dates = counted(len(cells) - len(kept), "date")
            reading.remark(f"Preferred the checked values to the raw ones on {dates} with both, by {column.name!r}.")
            table = table.only(kept)
    return table


def _rank(value: str, column: str, preamble: Sequence[str]) -> str:
    """By its own word, by a legend such as "Status: 1 = raw, 2 = checked", or as a level of consistency."""
    value = re.sub(r"[.,]0+$", "", value)
    legends = [line for line in preamble if column.lower() in line.lower()]
    explained = [
        word for line in legends for word in re.findall(rf"\b{re.escape(value)} ?= ?(\w+(?: [^\W\d]+)?)", line)
    ]
    for text in (value, *explained):
        if rank := vocabulary.version_of(text):
            return rank
    return {"1": "raw", "2": "checked"}.get(value, "") if "consist" in column.lower() else ""
