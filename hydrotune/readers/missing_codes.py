"""Numbers that stand for a missing value."""

import re

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.text import counted
from hydrotune.readers.context import Cell, ReadingContext, text_of
from hydrotune.readers.numbers import is_number

_CUSTOMARY = re.compile(r"9{2,}(\.9+)?|8{3,}|7{3,}|32768|32767|65535")
_SMALL_CODES = (-1, -9, -9.9, -9.99, -9.999)
#: No river has this much water, in any unit.
_ABSURD = 1e19
#: Fewer different values than this show too little of their range to put a constant outside it.
_FEWEST_OTHERS = 12
_MOST_CODES = 3


def is_filler(cell: Cell) -> bool:
    """Such as a table has on days that do not exist."""
    return not is_number(cell) or bool(re.fullmatch(r"-.*|0([.,]0*)?|[89]{2,}([.,][09]*)?", text_of(cell)))


def without_codes(values: Array, name: str, reading: ReadingContext, *, is_flow: bool) -> Array:
    """A code is missing when it stands well apart from the real values."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # A row or two of newer data cannot show that, so a model remembers its codes.
    remembered = reading.hints.missing_codes.get((is_flow and reading.hints.column) or name, [])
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
    if needing_context := [float(code) for code in codes if not _is_evident(code)]:
        reading.decided["missing_codes"] = {**reading.decided.get("missing_codes", {}), name: needing_context}
    coded = np.isin(values, codes)
    shown = ", ".join(f"{code:g}" for code in sorted(codes))
    reading.remark(f"In {name!r}, took {counted(coded.sum(), 'value')} of {shown} as missing.")
    return np.where(coded, np.nan, values)


def _is_customary(value: float) -> bool:
    """Seven digits undo the rounding of a 32-bit float."""
    return any(_CUSTOMARY.fullmatch(f"{abs(value):.{digits}g}") for digits in (7, 10))


def _is_evident(code: float) -> bool:
    """Even as the only value of a file."""
    return abs(code) >= _ABSURD or code in _SMALL_CODES or (code < 0 and _is_customary(code))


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
