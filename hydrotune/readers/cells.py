"""A sheet's cells as text, as labels and as numbers, with their decimal and thousands marks and their flags."""

import functools
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.readers.context import ReadingContext, listed

#: Text as the file has it, or a number from a typed source.
Cell = str | float
Row = list[Cell]
#: By position, what else a file says of a column, such as its unit in a row under the header.
Captions = Mapping[int, tuple[str, ...]]
T = TypeVar("T")

#: How far down a header may lie.
PREAMBLE = 500
COMMENT_MARKS = ("#", "%", "//", "!")
#: From the digits and marks of East Asian keyboards.
HALF_WIDTH = str.maketrans("，；．：／－０１２３４５６７８９", ",;.:/-0123456789")
_SPREADSHEET_ERROR = re.compile(r"#(N/?[A-Z]|[A-Z/0]+[!?])")
_ZERO_WIDTH = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\xad"))
# A number, perhaps with a flag before it ("<0.01", "e12") or a flag or a unit after it ("12.3 E", "12*", "12 m3/s").
_NUMBER = re.compile(
    r"(?:[<>~*Ee] ?)?(?P<sign>[-+−–]?) ?(?P<digits>\d{1,3}(?:[ '’\xa0\u202f]\d{3})+(?:[.,]\d*)?|[.,]?\d[\d.,]*)"
    r"(?P<exponent>[eEdD][-+]?\d+)?(?:[A-Z*e]{1,2}|\s+[^\d\s,;.][^\s,;]*|[a-z]+[3³]?/[a-z]+|cfs)?"
)
_PLAIN_NUMBER = re.compile(r"-?\d+\.?\d*")
_WITH_EXPONENT = re.compile(r"\d\.\d+[eE]\+0\d")
_GROUPED = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+|[1-9]\d?(\{mark}\d\d)+\{mark}\d{{3}}") for mark in ".,"}
#: A missing code with three decimals, which nobody would write with a thousands mark.
_PADDED_CODE = re.compile(r"-9{2,}([.,])000")
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    #: For each row, its line in the file.
    lines: list[int]
    #: " " for any white space, and "" for a source that has cells of its own.
    delimiter: str = ""
    #: Whether the first row is known to be the header.
    headed: bool = False
    #: The lines above the data, but for the header.
    preamble: Sequence[str] = ()
    captions: Captions = field(default_factory=dict)
    #: The columns that are known to be no measurements.
    labels: frozenset[int] = frozenset()
    #: By name, for a workbook's other sheets that may continue it, what loads their first so many rows, or all.
    others: Mapping[str, Callable[[int | None], "Sheet"]] = field(default_factory=dict)


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else repr(cell)


def label_of(cell: Cell) -> str:
    """With plain single spaces, since a non-breaking or zero-width one cannot be seen."""
    return " ".join(text_of(cell).translate(_ZERO_WIDTH).split())


def code_of(cell: Cell) -> str:
    """A whole number that was saved as a float: 7.0 by pandas, or 7.00e+00 by NumPy. Other text is as it was."""
    text = text_of(cell)
    if text.endswith(".0") and text[:-2].isdecimal():
        return text[:-2]
    return text_of(float(text)) if _WITH_EXPONENT.fullmatch(text) else text


@functools.lru_cache(4096)
def label_key(cell: Cell) -> str:
    """Equal for all spellings of one label. A spreadsheet drops the leading zeros of a station's number."""
    return unicodedata.normalize("NFKC", code_of(label_of(cell))).lower().lstrip("0")


def same_label(cell: Cell, wanted: object) -> bool:
    return label_key(cell) == label_key(str(wanted))


def line_of(row: Row, delimiter: str) -> str:
    """A row of a preamble as text."""
    return (" " if delimiter == " " else ", ").join(text_of(cell) for cell in row if cell != "")


def preamble_of(rows: Iterable[Row], delimiter: str) -> list[str]:
    return [line_of(row, delimiter) for row in rows if not is_blank(row)]


def values_for(is_key: Callable[[str], bool], preamble: Iterable[str]) -> list[str]:
    """What lines such as "Station: 0143" or "station, id, 0143" give for the keys that are wanted."""
    pairs = (re.fullmatch(r"([^:=]+)(?:[:=],?|,)\s*(\S.*)", line) for line in preamble)
    return [pair[2] for pair in pairs if pair and is_key(pair[1])]


def is_blank(row: Row) -> bool:
    return row.count("") == len(row)


def is_comment(row: Row) -> bool:
    """A spreadsheet's #N/A is none."""
    return isinstance(row[0], str) and row[0].startswith(COMMENT_MARKS) and not _SPREADSHEET_ERROR.fullmatch(row[0])


def cell_at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def text_at(row: Row, column: int) -> str:
    return text_of(row[column]) if column < len(row) else ""


def usual_width(rows: Iterable[Row]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0]


def sample(rows: list[T], size: int = 150) -> list[T]:
    """A few short runs from all over, so that neither a preamble nor a footer dominates."""
    if len(rows) <= size:
        return rows
    run = size // 5
    return [row for part in range(5) for row in rows[(len(rows) - run) * (2 * part + 1) // 10 :][:run]]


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
