"""Numbers as a page's tables show them: alike down a column, and every share as a percentage."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Real

from hydrotune._support.text import number

Format = Callable[[float], str]

# Each matches the keys of some columns.
_SHARES = re.compile(r"picp(_high)?|(starting_)?weight|importance|\w+_share|p_(exceed|below|no_flow|any).*")
_PERCENTAGES = re.compile(r"mape|qr|pbias|peak_error")
_WHOLE_PERCENTAGES = re.compile(r"level|exceeded|percent_\w+")
_SCORES = re.compile(r"(\w+_)?nse(_spread)?|kge\w*|e?r2|\w+_skill|brier|effect|pinaw|f")
_P_VALUES = re.compile(r"p|p_holm")
#: The columns of one group are in one unit, and share their decimals.
_FLOWS = re.compile(r"forecast|observed|normal|miss|(lower|upper)_[\d.]+|mean_flow|threshold")
_ERRORS = re.compile(r"(\w+_)?rmse|mae")
_VOLUMES = re.compile(r"volume")
_VALUES = re.compile(r"best|median|mean|worst|std|spread|alike_.+")

_DIGITS = 4
#: In letters.
_LONGEST_PLAIN = 8


def table_cells(rows: Sequence[Mapping[str, object]], keys: Collection[str]) -> list[list[str]]:
    shown = [{key: row.get(key) for key in keys} for row in rows]
    formats = {key: _format_of(key, shown) for key in keys}
    return [[_cell(row[key], own) for key, own in formats.items()] for row in shown]


def is_percentage(key: str) -> bool:
    return any(pattern.fullmatch(key) for pattern in (_SHARES, _PERCENTAGES, _WHOLE_PERCENTAGES))


def flow_format(flows: Iterable[float], digits: int = _DIGITS) -> Format:
    """So many digits of a typical flow. A trickle beside it may show as zero."""
    sizes = _sizes(flows)
    decimals = _decimals(statistics.median(sizes), digits) if sizes else 0
    return f"{{:z.{decimals}f}}".format


def value_format(values: Iterable[float]) -> Format:
    """Four digits of the largest and two of the smallest, with exponents if they lie too far apart."""
    sizes = _sizes(values)
    if all(size.is_integer() and size < 10**_LONGEST_PLAIN for size in sizes):
        return "{:z.0f}".format
    decimals = max(_decimals(max(sizes), _DIGITS), _decimals(min(sizes), 2))
    plain = f"{{:z.{decimals}f}}".format
    return plain if len(plain(max(sizes))) <= _LONGEST_PLAIN else "{:z.3e}".format


def _format_of(key: str, rows: Sequence[Mapping[str, object]]) -> Format:
    if _SHARES.fullmatch(key):
        return "{:z.1%}".format
    if _PERCENTAGES.fullmatch(key):
        return "{:z.1f}%".format
    if _WHOLE_PERCENTAGES.fullmatch(key):
        return lambda value: f"{value:z.{1 if key == 'level' and value % 1 else 0}f}%"
    if _SCORES.fullmatch(key):
        return "{:z.3f}".format
    if _P_VALUES.fullmatch(key):
        return lambda p: "<0.001" if p < 0.001 else f"{p:.3f}"
    if key in ("mean_rank", "seconds"):
        return "{:.2f}".format
    for group, format_of in (
        (_FLOWS, flow_format),
        (_ERRORS, flow_format),
        (_VOLUMES, flow_format),
        (_VALUES, value_format),
    ):
        if group.fullmatch(key):
            return format_of(_numbers(row[other] for row in rows for other in row if group.fullmatch(other)))
    return value_format(_numbers(row.get(key) for row in rows))


def _cell(value: object, own_format: Format) -> str:
    finite = _numbers([value])
    return own_format(finite[0]) if finite else number(value)


def _numbers(values: Iterable[object]) -> list[float]:
    reals = [float(value) for value in values if isinstance(value, Real) and not isinstance(value, bool)]
    return [value for value in reals if math.isfinite(value)]


def _sizes(values: Iterable[float]) -> list[float]:
    return [abs(float(value)) for value in values if value and math.isfinite(value)]


def _decimals(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))
