"""What the column that is read as the flow holds: its quantity, its station and its statistic."""

import re
from collections.abc import Callable, Sequence

from hydrotune._support.checks import warn
from hydrotune.errors import InputError, RecordWarning
from hydrotune.readers import vocabulary
from hydrotune.readers.columns import Column, is_unnamed
from hydrotune.readers.context import ReadingContext, label_key, label_of, values_for
from hydrotune.readers.options import Decisions, ReadOptions
from hydrotune.readers.table import Table
from hydrotune.series.record import Record


def descriptions(table: Table, columns: list[Column]) -> list[str]:
    """What columns such as "parameter" say that the rows measure."""
    return [
        table.meaning(column.name, label_of(column.values[0]))
        for column in columns
        if vocabulary.is_quantity(column.name) and not vocabulary.names_unit(column.name) and len(column.values) == 1
    ]


def other_quantity(table: Table, flow: Column, columns: list[Column], unit: str) -> str:
    """Such as "water level". Empty if the file says that the column is flow, or says nothing."""
    described = descriptions(table, columns)
    own = [flow.name, *flow.captions]
    # The values of a long table may be called "flow" whichever quantity was chosen.
    for text in [*described, *own] if vocabulary.is_plain(flow.name) else [*own, *described]:
        if vocabulary.non_flow(text) or vocabulary.is_flow(text):
            return vocabulary.non_flow(text)
    if kind := vocabulary.non_flow_by_unit(unit):
        return kind
    return _in_preamble(table.preamble) if is_unnamed(flow) or vocabulary.statistic_of(flow.name) else ""


def _in_preamble(preamble: Sequence[str]) -> str:
    """By a line such as "Parameter: stage", or by the title. Others may give the gauge's own elevation, or its datum."""
    telling = [line for line in preamble if vocabulary.names_quantity(line)]
    if not any(map(vocabulary.is_flow, preamble)) and not values_for(vocabulary.names_station, preamble[:1]):
        telling += [line for line in preamble[:1] if not vocabulary.is_key_and_number(line)]
    if any(map(vocabulary.is_flow, telling)):
        return ""
    return next(filter(None, map(vocabulary.non_flow, telling)), "")


def check_quantity(kind: str, flow: Column, reading: ReadingContext) -> None:
    """A level can be forecast like a flow, but must not pass for one."""
    if not kind:
        return
    reading.decided["quantity"] = kind
    is_trained_on = flow.name == reading.hints.column and vocabulary.non_flow(flow.name) == kind
    if reading.hints.quantity == kind or is_trained_on:
        return
    if reading.options.column is None:
        expected = "which the model was not trained on" if reading.hints.is_for_model else "not flow"
        raise reading.error(
            f"{flow.name!r} holds {kind}, {expected}. Fetch the right series, or to use it anyway, pass "
            f"--column {flow.name!r}."
        )
    finding = f"{flow.name!r} holds {kind}, not flow."
    reading.remark(finding)
    warn(f"In {reading.name}, {finding} Check that it is the series you meant.", RecordWarning)


def station_and_statistic(table: Table, flow: Column, columns: list[Column]) -> Decisions:
    """Those that the file states."""
    labels = [column for column in columns if column is not flow and len(set(map(label_key, column.values[:9]))) == 1]
    constants = {column.name: label_of(column.values[0]) for column in labels if column.is_coded}

    def stated(is_key: Callable[[str], bool]) -> list[str]:
        return [value for name, value in constants.items() if is_key(name)] + values_for(is_key, table.preamble)

    # A bare id may number the rows, and so may the first column of a file without a header.
    doubtful = ("id", "column 1")
    stations = stated(lambda key: vocabulary.names_station(key) and vocabulary.folded(key) not in doubtful)
    stations = [text for text in stations if not re.search(r"\d\.\d+[,; °]", text)]  # a location may be coordinates
    stations = stations or stated(lambda key: vocabulary.folded(key) in doubtful)
    # A spreadsheet drops the zeros of a code such as 00003.
    codes = [text.zfill(5) for text in stated(lambda key: vocabulary.folded(key) in ("statistic id", "stat cd"))]
    texts = [*flow.captions[::-1], flow.name, *stated(vocabulary.names_statistic), *codes]
    found = Decisions()
    if station := max(stations, key=vocabulary.is_station_number, default=""):
        found["station"] = station
    if statistic := next(filter(None, map(vocabulary.statistic_of, texts + descriptions(table, columns))), ""):
        found["statistic"] = statistic
    return found


def require_same_series(earlier: Record, newer: Record, options: ReadOptions) -> None:
    """Unless the options choose another series, or either file does not say."""
    old, new = earlier.read_options, newer.read_options
    if (options.column and newer.column != earlier.column) or (options.where and old.get("where") != new.get("where")):
        return
    if "station" in old and "station" in new and _are_other_stations(old["station"], new["station"]):
        raise InputError(
            f"{newer.source} is of the station {new['station']}, and the model is of the station {old['station']}. "
            "Fetch the model's station, or tune a model on this one."
        )
    statistics = {old.get("statistic"), new.get("statistic")}
    # Readings become means once they are averaged.
    is_averaged = "resample" in old or "resample" in new or newer.spacing != earlier.spacing
    if len(statistics - {None}) == 2 and not (is_averaged and statistics == {"mean", "instantaneous"}):
        raise InputError(
            f"{newer.source} holds {new['statistic']} values, and the model was trained on {old['statistic']} values. "
            "Fetch the model's statistic, or tune a model on this one."
        )


def _are_other_stations(one: str, other: str) -> bool:
    """A name cannot be compared with a number, and one service puts its agency before the number: USGS-0143."""
    if vocabulary.is_station_number(one) != vocabulary.is_station_number(other):
        return False
    shorter, longer = sorted((one, other), key=len)
    spellings = (longer, re.sub(r"^[A-Za-z]+[-:_.]", "", longer))
    return all(vocabulary.folded(label_key(text)) != vocabulary.folded(label_key(shorter)) for text in spellings)
