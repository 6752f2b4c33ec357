"""Which of the rows above the data names its columns, and which only say more about them."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from hydrotune.readers import vocabulary
from hydrotune.readers.context import Row, Sheet, cell_at, is_blank, is_comment, label_of, preamble_of, text_of
from hydrotune.readers.stamps import stamp_of


@dataclass(frozen=True)
class Header:
    #: Its row, or -1 if there is none.
    at: int = -1
    #: Lined up with the data's.
    cells: Row = field(default_factory=list)
    #: By column, what the rows stacked above and below say of it, such as its gauge and its unit.
    captions: dict[int, tuple[str, ...]] = field(default_factory=dict)

    def names(self, width: int, date_columns: tuple[int, ...]) -> dict[int, str]:
        names: dict[int, str] = {}
        for position in (j for j in range(max(width, len(self.cells))) if j not in date_columns):
            name = label_of(cell_at(self.cells, position)) or f"column {position + 1}"
            names[position] = f"{name} ({position + 1})" if name in names.values() else name
        return names

    def preamble(self, sheet: Sheet, first: int, width: int) -> list[str]:
        """The other lines above the row `first`, and what the header's own says past the last column."""
        above = [row for index, row in enumerate(sheet.rows[:first]) if index != self.at]
        notes = [[cell] for cell in self.cells[width:]]
        for keys, values in pairwise(above):
            # A small table has its keys in one row, and their values in the next.
            if sheet.delimiter != " " and sum(vocabulary.is_key(text_of(key)) for key in keys) > 1:
                notes += [[f"{key}:", value] for key, value in zip(keys, values, strict=False)]
        return preamble_of([*above, *notes], sheet.delimiter)


@dataclass(frozen=True)
class _Candidate:
    at: int
    cells: Row
    #: What stands over the date.
    label: str
    is_units: bool
    is_dated: bool


def find_header(sheet: Sheet, first: int, width: int, date_columns: tuple[int, ...]) -> Header:
    """`first` is the first row of data."""
    if sheet.headed:
        return Header(0, sheet.rows[0], dict(sheet.captions))
    above = [i for i in range(first - 1, max(first - 12, -1), -1) if not is_blank(sheet.rows[i])]
    candidates, stacked = [], []
    has_metadata = False
    for index in above[:5]:
        row = _lined_up(sheet.rows[index], width, date_columns, sheet.delimiter)
        names = [text_of(cell) for j, cell in enumerate(row) if j not in date_columns and cell != ""]
        label = text_of(cell_at(row, date_columns[0])) if date_columns else ""
        is_note = is_comment(sheet.rows[index])
        if not names or (is_note and all(map(stamp_of, names))) or (sheet.delimiter == " " and len(row) > width + 1):
            continue
        units = sum(map(vocabulary.is_unit, names)) > len(names) / 2 or all(re.fullmatch(r"[-=+: ]+", n) for n in names)
        dated = bool(vocabulary.is_date(label) or vocabulary.date_part(label)) and not vocabulary.is_unit(label)
        is_grouped = label != "" and sum(cell_at(sheet.rows[i], 0) == label for i in above) > 1
        if _is_metadata(names, is_dated=dated, is_grouped=is_grouped):
            has_metadata = True
            continue
        if not dated and has_metadata and any(cell != "" for cell in row[width:]):
            continue
        candidate = _Candidate(index, row, label, units, dated)
        is_title = is_blank(sheet.rows[index][1:])
        if units or (sheet.delimiter != " " and not is_note and not is_title):
            stacked.append(candidate)
        if 2 * len(names) < sum(cell != "" for cell in sheet.rows[first]) - len(date_columns):
            continue
        if dated or not (is_note or label.endswith(":") or re.search(r"\d", label)):
            candidates.append(candidate)
    if not candidates:
        return Header()
    header = max(candidates, key=lambda candidate: (not candidate.is_units, candidate.is_dated))
    # What lies further above a blank line is another table.
    top = max((i - 1 for i in range(header.at) if is_blank(sheet.rows[i])), default=0)
    stacked = [row for row in stacked if row.at >= top]
    return Header(header.at, header.cells, _captions(header, stacked[::-1], width, date_columns))


def _is_metadata(names: list[str], *, is_dated: bool, is_grouped: bool) -> bool:
    """Such as "data,last,2013-12-31" or "Area,57.2". `is_grouped` if other rows start with the same word."""
    if is_grouped:
        return not is_dated or any(map(stamp_of, names))
    return not is_dated and all(stamp_of(name) or re.fullmatch(r"-?\d+[.,]\d+", name) for name in names)


def _captions(
    header: _Candidate, stacked: list[_Candidate], width: int, date_columns: tuple[int, ...]
) -> dict[int, tuple[str, ...]]:
    captions: dict[int, tuple[str, ...]] = {}
    for row in stacked:
        if row is header or (row.at < header.at and not _describes_columns(row.label)):
            continue
        text = ""
        for position in (j for j in range(width) if j not in date_columns):
            # A cell that is merged across columns has its text in the first.
            is_merged = row.at < header.at and not row.is_units and not vocabulary.is_unit(text)
            text = label_of(cell_at(row.cells, position)) or (text if is_merged else "")
            if text:
                captions[position] = (*captions.get(position, ()), text)
    return captions


def _describes_columns(label: str) -> bool:
    """Whether a row that starts so tells the columns' stations, quantities or units."""
    if vocabulary.is_other_quantity(label):
        return False
    names_station = any(map(vocabulary.is_station, vocabulary.folded(label).split()))
    is_key = vocabulary.is_quantity(label) or vocabulary.names_unit(label)
    return not label or is_key or (names_station and not vocabulary.names_unit(label))


def _lined_up(row: Row, width: int, date_columns: tuple[int, ...], delimiter: str) -> Row:
    if is_comment(row):
        first = text_of(row[0]).lstrip("#%/! ")
        row = [first, *row[1:]] if first else row[1:]
    if delimiter == " ":
        if len(row) > width - len(date_columns) + 1 and len(row) != width:  # a unit in brackets joins its name
            row = list(re.findall(r"\S+(?: [(\[].*?[)\]])?", " ".join(map(text_of, row))))
        if len(date_columns) > 1 and len(row) < width:  # one name over a date that spaces have split
            row = [
                *row[: date_columns[0] + 1],
                *[""] * min(len(date_columns) - 1, width - len(row)),
                *row[date_columns[0] + 1 :],
            ]
    # R leaves out the name of its first column.
    if len(row) == width - 1 > 0 and date_columns and not vocabulary.is_date(text_of(cell_at(row, date_columns[0]))):
        return ["", *row]
    return row
