"""Which rows are one gauge's, and which columns are its flow and its drivers."""

import re
from collections.abc import Sequence

from hydrotune._support.checks import unknown_name
from hydrotune._support.text import counted, first_few
from hydrotune.readers.cells import label_key, label_of, same_label, text_of
from hydrotune.readers.context import ReadingContext, names_in
from hydrotune.readers.tables.table import SHUFFLED_MONTHS, Column, Table, find_column, find_driver, require_column
from hydrotune.series import vocabulary


def one_gauge(table: Table, reading: ReadingContext) -> Table:
    """Keep the rows of one station and one quantity. Several are never blended."""
    columns, remembered = table.columns, reading.hints.get("where", {})
    wanted = {column.position: remembered[column.name] for column in columns if column.name in remembered}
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
        if (asked := reading.options.get("column")) is not None and same_label(choice, asked):
            reading.options = {**reading.options, "column": None}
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
    asked = reading.options.get("column")
    for column in columns:
        if len(column.values) < 2 or not column.is_coded or (asked and same_label(column.name, asked)):
            continue
        is_named = vocabulary.is_station(column.name) or vocabulary.is_quantity(column.name)
        # Each date may have a row for its mean, and others for its extremes.
        holds_statistics = len(column.values) <= 3 and _mean_among(list(map(label_of, column.values)))
        if not (is_named or (holds_statistics and table.repeats_dates)):
            continue
        labels = (label_of(cell) for cell in dict.fromkeys(table.column(column.position)) if cell != "")
        values = list({label_key(label): label for label in labels}.values())
        # A column such as "id" may number the rows instead, which one that the reader made never does.
        if len(values) > 1 and (len(values) <= len(table.rows) / 2 or (column.is_marked_label and table.repeats_dates)):
            keys.append((column, values))
    return keys


def _mean_among(values: Sequence[str]) -> str | None:
    others = [value for value in values if not vocabulary.is_extreme(value)]
    return others[0] if len(others) == 1 and vocabulary.is_mean(others[0]) else None


def _evident_choice(column: Column, values: list[str], table: Table, reading: ReadingContext) -> str | None:
    asked = reading.options.get("column")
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
        rows = list(zip(table.stamps, map(ranks.get, table.column(column.position)), strict=False))
        checked = {stamp for stamp, rank in rows if rank == "checked"}
        kept = [index for index, (stamp, rank) in enumerate(rows) if stamp not in checked or rank != "raw"]
        if len(kept) < len(rows):
            dates = counted(len(rows) - len(kept), "date")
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


def stand_in(flow: Column, columns: list[Column]) -> Column | None:
    """The column of calculated values beside one of original ones."""
    if not vocabulary.is_original(flow.name):
        return None
    return next((column for column in columns if vocabulary.is_calculated(column.name)), None)


def flow_column(table: Table, reading: ReadingContext) -> Column:
    columns = table.columns
    if (asked := reading.options.get("column")) is not None:
        return require_column(asked, columns, "column")
    hinted = reading.hints.get("column")
    if same := [column for column in columns if column.name == hinted]:
        return same[0]
    stem = vocabulary.before_flow_unit(hinted or "")
    in_other_unit = [column for column in columns if stem and vocabulary.before_flow_unit(column.name) == stem]
    if len(in_other_unit) == 1:
        return in_other_unit[0]
    # Without a header, a constant that leads each row numbers the station. It is no flow, even if the flows are all blank.
    leading = [c for c in columns if c.name == "column 1" and len(columns) > 1 and c.is_coded and c.is_lifeless]
    candidates = [column for column in table.measurements if column not in leading]
    has_flows = any(vocabulary.is_flow(column.name) for column in candidates)
    empty = [
        c for c in columns if vocabulary.is_flow(c.name) and not c.is_numeric and not vocabulary.names_unit(c.name)
    ]
    if reading.is_for_model and len(empty) == 1 and not has_flows and vocabulary.is_plain(empty[0].name):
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


def _likely_flows(candidates: list[Column]) -> list[Column]:
    """Each preference narrows them down, unless it would leave none."""
    likely = [column for column in candidates if vocabulary.is_flow(column.name)]
    likely = likely or [column for column in candidates if column.says_flow]
    likely = likely or [column for column in candidates if not vocabulary.is_other_quantity(column.name)]
    stand_ins = [stand_in(column, candidates) for column in likely]
    for is_preferred in (
        lambda column: not any(map(vocabulary.non_flow, (column.name, *column.captions))),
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
        return reading.error(SHUFFLED_MONTHS)
    names = first_few([_described(column) for column in candidates], 8)
    return reading.error(f"it is not evident which column is the flow. Choose with --column: {names}.")


def _described(column: Column) -> str:
    if column.captions:
        return f"{column.name!r} ({column.captions[0]})"
    return f"{column.name!r} (starts with {text_of(column.values[0])})" if column.is_unnamed else repr(column.name)


def driver_columns(table: Table, flow: Column, reading: ReadingContext) -> dict[str, Column]:
    """By the names that the record is to use. With other files to join, a driver that is not here may be there."""
    others = [column for column in table.columns if column is not flow]
    drivers, known = reading.options.get("drivers"), reading.options.get("known")
    stands_alone = "drivers_from" not in reading.options
    if reading.is_for_model:
        # This file may have a column of the same name as one that is to come from another.
        elsewhere = [] if stands_alone else reading.hints.get("joined", [])
        found = {name: find_driver(name, others) for name in reading.hints["drivers"] if name not in elsewhere}
        absent = [name for name, column in found.items() if column is None]
        if absent and stands_alone:
            raise reading.error(
                f"the model needs the driver {absent[0]!r}, which is not here. Add that column, or give its file "
                "with --drivers-from."
            )
        return {name: column for name, column in found.items() if column is not None}

    def named(given: str | Sequence[str] | None) -> list[Column | None]:
        names = names_in(given, [column.name for column in others])
        if names == ["all"]:
            return [*table.beside(flow)]
        return [require_column(name, others, "driver") if stands_alone else find_column(name, others) for name in names]

    if any(find_column(name, table.columns) is flow for name in names_in(known, [])):
        raise reading.error(f"{flow.name!r} is the flow to be forecast, so it cannot be known ahead.")
    return {column.name: column for column in [*named(drivers), *named(known)] if column is not None}
