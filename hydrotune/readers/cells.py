"""Cells as numbers: decimal and thousands marks, flags, and the ways of writing that a value is missing."""

import math
import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.readers.context import Cell, ReadingContext, listed

# A number, perhaps with a flag before it ("<0.01", "e12") or a flag or a unit after it ("12.3 E", "12*", "12 m3/s").
_NUMBER = re.compile(
    r"(?:[<>~*Ee] ?)?(?P<sign>[-+−–]?) ?(?P<digits>\d{1,3}(?:[ '’\xa0\u202f]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)"
    r"(?P<exponent>[eEdD][-+]?\d+)?(?:[A-Z*e]{1,2}|\s+[^\d\s,;.][^\s,;]*|[a-z]+[3³]?/[a-z]+|cfs)?"
)
_PLAIN_NUMBER = re.compile(r"-?\d+\.?\d*")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+|[1-9]\d?(\{mark}\d\d)+\{mark}\d{{3}}") for mark in ".,"}
#: A missing code with three decimals, which nobody would write with a thousands mark.
_PADDED_CODE = re.compile(r"-9{2,}([.,])000")
_OTHER = {".": ",", ",": "."}


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    if _PLAIN_NUMBER.fullmatch(cell):  # nearly every cell, at a fraction of the cost
        return True
    found = _NUMBER.fullmatch(cell)
    return found is not None and bool(_marks_allowed(found["digits"]))


def text_after_number(cell: str) -> str:
    """Its flag or unit."""
    found = _NUMBER.fullmatch(cell)
    return cell[max(found.end("digits"), found.end("exponent")) :].strip() if found else ""


def _marks_allowed(digits: str) -> str:
    """The decimal marks under which this is a well-formed number."""
    allowed = ""
    for mark, other in _OTHER.items():
        whole, _, fraction = digits.partition(mark)
        if mark not in fraction and other not in fraction and (other not in whole or _GROUPED[other].fullmatch(whole)):
            allowed += mark
    return allowed


def decimal_mark(cells: Iterable[Cell], *, integers_prove: bool) -> str | None:
    """The mark that the cells prove: "" if any will do, and None if it matters and they do not show it."""
    votes: Counter[str] = Counter()
    doubtful, small_integers = "", 0
    for cell in cells:
        if isinstance(cell, str) and (found := _NUMBER.fullmatch(cell)):
            digits = found["digits"]
            allowed = _marks_allowed(digits)
            if found["sign"] and (code := _PADDED_CODE.fullmatch(cell)):
                allowed = code[1]
            if len(allowed) == 1:
                votes[allowed] += 1
            elif allowed and digits[-4:-3] in _OTHER:
                doubtful = digits[-4]
            elif allowed and not found["sign"] and len(digits.strip("0")) > 0 and len(digits) <= 3:
                small_integers += 1
    if votes:
        return votes.most_common(1)[0][0]
    if not doubtful:
        return ""
    # 655 beside 1,234: had the comma been decimal, some values would show one or two decimals.
    return _OTHER[doubtful] if integers_prove and small_integers >= 3 else None


def to_numbers(cells: list[Cell], lines: list[int], mark: str, name: str, reading: ReadingContext) -> Array:
    values: dict[Cell, float] = {}
    words, flagged = [], set()
    for cell in dict.fromkeys(cells):
        if not isinstance(cell, str):
            values[cell] = cell
        elif (found := _NUMBER.fullmatch(cell)) and mark in _marks_allowed(found["digits"]):
            digits = re.sub(rf"[^\d{mark}]", "", found["digits"]).replace(",", ".")
            sign = "" if found["sign"] in ("", "+") else "-"
            exponent = found["exponent"][1:] if found["exponent"] else "0"
            values[cell] = float(f"{sign}{digits}e{exponent}")
            if found.start("sign") > 0 or max(found.end("digits"), found.end("exponent")) < len(cell):
                flagged.add(cell)
        elif re.search(r"\d", cell) and not cell.startswith("#"):
            problem = (
                f"cannot read {cell!r} in {name!r} as a number with a decimal {'point' if mark == '.' else 'comma'}"
            )
            raise reading.error(f"{problem}. Correct the cell, or empty it.", lines[cells.index(cell)])
        else:
            values[cell] = math.nan
            if cell:
                words.append(cell)
    numbers = np.array([values[cell] for cell in cells], dtype=float)
    numbers[np.isinf(numbers)] = np.nan
    if words:
        reading.remark(f"In {name!r}, took {listed(words, 4)} as missing.")
    if flagged:
        example = next(cell for cell in values if cell in flagged)
        reading.remark(
            f"In {name!r}, kept the number of {counted(sum(c in flagged for c in cells), 'value')} like {example!r}."
        )
    return numbers
