"""A column's cells as numbers, with what the other columns show of their decimal mark or can add to them."""

import re

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.readers.columns import Column, measurements, stand_in
from hydrotune.readers.context import ReadingContext
from hydrotune.readers.missing_codes import without_codes
from hydrotune.readers.numbers import decimal_mark, to_numbers
from hydrotune.readers.table import Table
from hydrotune.readers.vocabulary import is_precipitation

#: Too little rain to measure.
_TRACE = re.compile(r"(?i)t|tr\.?|traces?|spur(en)?|ip|微量")


def flows_of(table: Table, flow: Column, columns: list[Column], reading: ReadingContext) -> Array:
    """An agency's original values, and where it has none, those that it calculated. A column asked for stands alone."""
    flows = numbers_of(table, flow, columns, reading, is_flow=True)
    other = stand_in(flow, columns)
    is_asked = reading.options.column is not None or (reading.hints.is_for_model and not reading.hints.filled_from)
    if other is None or is_asked:
        return flows
    reading.decided["filled_from"] = other.name
    calculated = numbers_of(table, other, columns, reading, is_flow=True)
    if gaps := int(np.sum(np.isnan(flows) & ~np.isnan(calculated))):
        reading.remark(f"Took {counted(gaps, 'value')} from {other.name!r}, where {flow.name!r} has none.")
    return np.where(np.isnan(flows), calculated, flows)


def numbers_of(table: Table, column: Column, columns: list[Column], reading: ReadingContext, *, is_flow: bool) -> Array:
    mark = reading.options.decimal or _decimal_mark(table, column, columns, reading)
    if mark:
        reading.decided.setdefault("decimal", mark)
    if mark == ",":
        reading.remark("Decimal commas.")
    cells = table.column(column.position)
    if is_precipitation(column.name) and (traces := {cell for cell in column.values if _TRACE.fullmatch(str(cell))}):
        cells = [0.0 if cell in traces else cell for cell in cells]
    values = to_numbers(cells, table.lines, mark or ".", column.name, reading)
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
    # Points that group thousands come with dotted dates, or with the round figures of large flows in a typed table.
    is_round = sum(str(value).endswith("0") for value in column.values) >= len(column.values) / 4
    is_exported = any(line.startswith("#") for line in table.preamble)
    if written == "." and not table.dotted_dates and (is_exported or not is_round):
        reading.remark(f"Took the point in {example!r} as decimal (--decimal , makes it thousands).")
        return written
    line = table.lines[table.column(column.position).index(example)]
    raise reading.error(
        f"{example!r} could be a decimal or a thousand times that. Say which mark is decimal: --decimal . or --decimal ,",
        line,
    )
