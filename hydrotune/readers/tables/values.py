"""A column's cells as numbers: their decimal mark, the codes for a missing value, and what other columns can add."""

import re

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.text import counted
from hydrotune.readers.cells import decimal_mark, to_numbers
from hydrotune.readers.context import ReadingContext
from hydrotune.readers.tables.description import stated_unit
from hydrotune.readers.tables.selection import stand_in
from hydrotune.readers.tables.table import Column, Table
from hydrotune.series import vocabulary
from hydrotune.series.quantities import Quantity, named_quantity

#: Too little rain to measure.
_TRACE = re.compile(r"(?i)t|tr\.?|traces?|spur(en)?|ip|微量")
#: A reanalysis leaves rain this far below zero by rounding.
_ROUNDING = 0.05
_CUSTOMARY = re.compile(r"9{2,}(\.9+)?|8{3,}|7{3,}|32768|32767|65535")
_SMALL_CODES = (-1, -9, -9.9, -9.99, -9.999)
#: No river has this much water, in any unit.
_ABSURD = 1e19
#: Fewer different values than this show too little of their range to put a constant outside it.
_FEWEST_OTHERS = 12
_MOST_CODES = 3


def flows_of(table: Table, flow: Column, reading: ReadingContext) -> Array:
    """An agency's original values, and where it has none, those that it calculated. A column asked for stands alone."""
    flows = _numbers_of(table, flow, reading, is_flow=True)
    other = stand_in(flow, table.columns)
    is_asked = reading.options.get("column") is not None or (
        reading.is_for_model and not reading.hints.get("filled_from")
    )
    if other is None or is_asked:
        return flows
    reading.decided["filled_from"] = other.name
    calculated = _numbers_of(table, other, reading, is_flow=True)
    if gaps := int(np.sum(np.isnan(flows) & ~np.isnan(calculated))):
        reading.remark(f"Took {counted(gaps, 'value')} from {other.name!r}, where {flow.name!r} has none.")
    return np.where(np.isnan(flows), calculated, flows)


def driver_values(table: Table, column: Column, reading: ReadingContext, *, is_flow: bool) -> tuple[Array, Quantity]:
    quantity = named_quantity(column.name, is_flow=is_flow)
    if quantity.kind != "other":
        stated = [*(text.strip("()[] ") for text in column.captions), stated_unit(table, column, reading)]
        quantity = named_quantity(column.name, is_flow=is_flow, stated=stated)
    values = _numbers_of(table, column, reading, is_flow=is_flow)
    if (quantity := quantity.given(values)).kind != "precipitation":
        return values, quantity
    is_code = values < -_ROUNDING
    if is_code.any():
        reading.remark(f"In {column.name!r}, took {counted(is_code.sum(), 'negative value')} as missing.")
    return np.where(is_code, np.nan, np.maximum(values, 0)), quantity


def _numbers_of(table: Table, column: Column, reading: ReadingContext, *, is_flow: bool) -> Array:
    mark = reading.options.get("decimal") or _decimal_mark(table, column, reading)
    if mark:
        reading.decided.setdefault("decimal", mark)
    if mark == ",":
        reading.remark("Decimal commas.")
    cells = table.column(column.position)
    if vocabulary.is_precipitation(column.name) and (
        traces := {cell for cell in column.values if _TRACE.fullmatch(str(cell))}
    ):
        cells = [0.0 if cell in traces else cell for cell in cells]
    values = to_numbers(cells, table.lines, mark or ".", column.name, reading)
    return _without_codes(values, column.name, reading, is_flow=is_flow)


def _decimal_mark(table: Table, column: Column, reading: ReadingContext) -> str:
    integers_prove = table.delimiter != "," or any("," in str(value) for value in column.values)
    own = decimal_mark(column.values, integers_prove=integers_prove)
    if own is not None:
        return own
    marks = [decimal_mark(other.values, integers_prove=False) for other in table.beside(column)]
    if shown := [mark for mark in marks if mark]:
        return min(shown)
    example = next((str(value) for value in column.values if re.search(r"\d[.,]\d{3}", str(value))), "")
    written = "," if "," in example else "."
    # By convention, semicolons go with decimal commas, and other delimiters with decimal points.
    if (written, table.delimiter == ";") in ((".", False), (",", True)):
        return written
    if "decimal" in reading.hints:
        return reading.hints["decimal"]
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


def _without_codes(values: Array, name: str, reading: ReadingContext, *, is_flow: bool) -> Array:
    """A code is missing when it stands well apart from the real values."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # A row or two of newer data cannot show that, so a model remembers its codes.
    remembered = reading.hints.get("missing_codes", {}).get((is_flow and reading.hints.get("column")) or name, [])
    codes = [value for value in distinct if value in remembered or abs(value) >= _ABSURD]
    real = ~np.isin(distinct, codes)
    for find in (_customary_codes, _low_constants, _high_constants):
        if found := find(distinct[real], counts[real], is_flow):
            codes += found
            real = ~np.isin(distinct, codes)
    if is_flow and _is_lone_high(distinct[real], counts[real], 3, 3):
        reading.remark(
            f"In {name!r}, kept {counts[real][-1]} values of {distinct[real][-1]:g}, far above all others. "
            "If that is a missing code, empty those cells."
        )
    if not codes:
        return values
    evident = [
        code for code in codes if abs(code) >= _ABSURD or code in _SMALL_CODES or (code < 0 and _is_customary(code))
    ]
    if needing_context := [float(code) for code in codes if code not in evident]:
        reading.decided["missing_codes"] = {**reading.decided.get("missing_codes", {}), name: needing_context}
    coded = np.isin(values, codes)
    shown = ", ".join(f"{code:g}" for code in sorted(codes))
    reading.remark(f"In {name!r}, took {counted(coded.sum(), 'value')} of {shown} as missing.")
    return np.where(coded, np.nan, values)


def _is_customary(value: float) -> bool:
    """Seven digits undo the rounding of a 32-bit float."""
    return any(_CUSTOMARY.fullmatch(f"{abs(value):.{digits}g}") for digits in (7, 10))


def _customary_codes(distinct: Array, counts: Indices, is_flow: bool) -> list[float]:
    """Such as -999 and 9999.9. These need not repeat."""
    low = [value for value in distinct[distinct <= -99] if _is_customary(value)]
    high = [value for value in distinct[distinct >= 9999] if _is_customary(value)]
    real = np.setdiff1d(distinct, [*low, *high]) if low or high else distinct
    if not len(real):
        return low + [value for value in high if value % 1]
    codes = [value for value in low if value < 1.5 * real[0]]
    codes += [value for value in high if value > 3 * real[-1]]
    negative = real[real < 0]
    if is_flow and len(negative) == 1 and negative[0] in _SMALL_CODES:
        codes.append(negative[0])
    return codes


def _low_constants(distinct: Array, counts: Indices, is_flow: bool) -> list[float]:
    """Real negative flows, as in naturalized records, differ from each other and shade into the positive ones."""
    for size in range(min(_MOST_CODES, len(distinct) - 1), 0, -1):
        constants, others = distinct[:size], distinct[size:]
        if constants[-1] > -1:
            continue
        is_round = bool(np.all(np.log10(-constants) % 1 == 0))
        gap = others[0] - constants[-1]
        dwarfs_all = gap > 3 * np.abs(others).max()
        looks_like_code = is_flow and is_round and constants[-1] <= -100 and others[0] >= 0
        if looks_like_code and dwarfs_all:
            return list(constants)
        # Among flows with decimals, even one of exactly -100 is no measurement.
        is_unlike = looks_like_code and bool((others % 1).any())
        if counts[:size].min() < (1 if is_unlike else 2 if is_round else 3) or len(others) < _FEWEST_OTHERS:
            continue
        if is_flow and others[0] >= 0:
            is_apart = gap > 10 * np.median(np.diff(others[:_FEWEST_OTHERS]))
        else:
            is_apart = gap > (-5 * others[0] if is_flow else np.ptp(others)) and gap > 10 * np.median(np.diff(others))
        if is_apart:
            return list(constants)
    return []


def _high_constants(distinct: Array, counts: Indices, is_flow: bool) -> list[float]:
    """A real flood may repeat, as at the top of a rating curve, but lesser floods then lead up to it."""
    for size in range(min(_MOST_CODES, len(distinct) - 1), 0, -1):
        end = len(distinct) - size + 1
        lowest, others = distinct[end - 1], (distinct[:end], np.append(counts[: end - 1], counts[end - 1 :].min()))
        share = counts[end - 1 :].sum() / counts.sum()
        if _is_lone_high(*others, _ratio_for_code(lowest, share), 2):
            return list(distinct[end - 1 :])
    return []


def _ratio_for_code(value: float, share: float) -> float:
    """How far above all else a constant must be. One that fills a good `share` of a record may be a dam's release."""
    if value > 99 and _is_customary(value):
        return 1.5 if value >= 9999 else 3
    return 1000 if share > 0.25 and value < 1e5 else 30


def _is_lone_high(distinct: Array, counts: Indices, ratio: float, repeats: int) -> bool:
    """Whether the largest value is `ratio` times any other, and occurs at least `repeats` times."""
    if len(distinct) <= _FEWEST_OTHERS:
        return False
    return bool(counts[-1] >= repeats and distinct[-1] > ratio * np.abs(distinct[:-1]).max())
