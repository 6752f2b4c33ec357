"""Whether the column that is read as the flow holds something else."""

from collections.abc import Sequence

from hydrotune._support.checks import warn
from hydrotune.errors import RecordWarning
from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.columns import Column, is_unnamed
from hydrotune.series.reading.context import ReadingContext, label_of
from hydrotune.series.reading.table import Table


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
    return _in_preamble(table.preamble) if is_unnamed(flow) else ""


def _in_preamble(preamble: Sequence[str]) -> str:
    """By a line such as "Parameter: stage", or by the title. Others may give the gauge's own elevation, or its datum."""
    telling = [line for line in preamble if vocabulary.names_quantity(line)]
    if not any(map(vocabulary.is_flow, preamble)):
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
    if reading.hints.is_for_model and reading.options.column is None:
        raise reading.error(
            f"{flow.name!r} holds {kind}, which the model was not trained on. Fetch the right series, or to use it "
            f"anyway, pass --column {flow.name!r}."
        )
    reading.remark(f"{flow.name!r} holds {kind}, not flow.")
    warn(
        f"In {reading.name}, {flow.name!r} holds {kind}, not flow. Check that it is the series you meant.",
        RecordWarning,
    )
