"""A driver's column as numbers, and the quantity that its heading names."""

import re
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.readers import vocabulary
from hydrotune.readers.column_values import numbers_of
from hydrotune.readers.columns import Column
from hydrotune.readers.context import ReadingContext
from hydrotune.readers.stated_unit import stated_unit
from hydrotune.readers.table import Table
from hydrotune.series.quantities import Kind, Quantity, bracketed, unit_among

#: A reanalysis leaves rain this far below zero by rounding.
_ROUNDING = 0.05


def named_quantity(name: str, *, is_flow: bool, stated: Sequence[str] = ()) -> Quantity:
    """`stated` is what else the file says that may be its unit."""
    tests: dict[Kind, bool] = {
        "precipitation": vocabulary.is_precipitation(name),
        "evaporation": vocabulary.is_evaporation(name),
        "temperature": vocabulary.is_temperature(name),
    }
    kind: Kind = "flow" if is_flow else next((kind for kind, fits in tests.items() if fits), "other")
    ending = [] if kind in ("flow", "other") else re.split(r"[\s_]", name)[1:][-1:]
    unit = unit_among([bracketed(name), *stated, *ending], kind)
    return Quantity(kind, unit or (bracketed(name) if kind == "other" else ""))


def says_flow(name: str, *, stands_alone: bool = False) -> bool:
    """By its name; or as the reader would take it, if it is its file's only column of values."""
    is_other = vocabulary.is_other_quantity(name) or named_quantity(name, is_flow=False).kind != "other"
    return not is_other and (stands_alone or vocabulary.is_flow(name) or vocabulary.is_upstream(name))


def driver_values(
    table: Table, column: Column, columns: list[Column], reading: ReadingContext, *, is_flow: bool
) -> tuple[Array, Quantity]:
    quantity = named_quantity(column.name, is_flow=is_flow)
    if quantity.kind != "other":
        stated = [*(text.strip("()[] ") for text in column.captions), stated_unit(table, column, columns, reading)]
        quantity = named_quantity(column.name, is_flow=is_flow, stated=stated)
    values = numbers_of(table, column, columns, reading, is_flow=is_flow)
    if (quantity := quantity.given(values)).kind != "precipitation":
        return values, quantity
    is_code = values < -_ROUNDING
    if is_code.any():
        reading.remark(f"In {column.name!r}, took {counted(is_code.sum(), 'negative value')} as missing.")
    return np.where(is_code, np.nan, np.maximum(values, 0)), quantity
