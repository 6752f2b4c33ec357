"""Which rows are one gauge's flows."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hydrotune._support.checks import unknown_name
from hydrotune._support.text import counted
from hydrotune.readers import vocabulary
from hydrotune.readers.columns import Column, columns_of, require_column
from hydrotune.readers.context import ReadingContext, label_key, label_of, same_label
from hydrotune.readers.table import Table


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
