"""Excel workbooks, and zip, gzip, bzip2 or xz files that hold one other."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from hydrotune._support.checks import unknown_name
from hydrotune.readers.cells import Sheet
from hydrotune.readers.context import MOST_BYTES, MOST_STEPS, ReadingContext, listed
from hydrotune.readers.formats.arrays import cell_of

_ZIP_MARK = b"PK\x03\x04"
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
#: A folder, or what a Mac adds.
_CLUTTER = re.compile(r"/$|^__MACOSX|(^|/)\.[^/]*$")
WORKBOOK_MARKS = (_ZIP_MARK, b"\xd0\xcf\x11\xe0")
_DAMAGED = "it is a damaged or password-protected workbook ({}). Save it again as a plain xlsx."
#: In a sheet's XML, the place of a cell or a row, and a slash if it only has a style.
_CELL = re.compile(rb"""\sr=["']([A-Z]{0,3})(\d+)[^>/]*(/?)>""")
_FAR_CELL = re.compile(rb"""r=["'](?:[A-Z]{2,3}\d|[A-Z]?\d{6})""")


def unpacked(content: bytes, reading: ReadingContext) -> bytes:
    """Anything that is no archive comes back as it is, and so does an xlsx workbook."""
    for _ in range(2):  # a portal may pack its archive again
        with reading.blaming("it is a damaged or locked workbook or archive ({}). Save it again."):
            if content.startswith(_ZIP_MARK):
                content = _from_zip(content, reading)
            elif opener := next((each for mark, each in _OPENERS.items() if content.startswith(mark)), None):
                content = opener(io.BytesIO(content)).read(MOST_BYTES + 1)
        reading.limit(len(content), MOST_BYTES, "bytes")
    if not content or content.isspace():
        raise reading.error("the file is empty.")
    return content


def _from_zip(content: bytes, reading: ReadingContext) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        reading.limit(sum(part.file_size for part in archive.infolist()), MOST_BYTES, "bytes")
        if "[Content_Types].xml" in archive.namelist():
            return content
        names = [name for name in archive.namelist() if not _CLUTTER.search(name)]
        if len(names) != 1:
            raise reading.error(f"it holds {len(names)} files: {listed(names)}. Unpack the one with the flows.")
        return archive.open(names[0]).read(MOST_BYTES + 1)


def workbook_sheets(content: bytes, reading: ReadingContext) -> Iterator[Sheet]:
    """Each sheet that may hold the record."""
    with reading.blaming(_DAMAGED):
        book, hidden = _workbook(content, reading)

    def load(name: str, count: int | None) -> Sheet:
        with reading.blaming(_DAMAGED):
            table = pd.read_excel(book, name, header=None, dtype=object, na_filter=False, nrows=count)
        rows = [[cell_of(value) for value in row] for row in table.to_numpy().tolist()]
        for row in rows:  # a note far to the right must not widen the table
            while row and row[-1] == "":
                row.pop()
        return Sheet(rows, list(range(1, len(rows) + 1)))

    for name in _candidates(book.sheet_names, hidden, reading):
        reading.decided["sheet"] = name
        reading.remarks = []  # those so far were about a sheet that held no record
        if others := [other for other in book.sheet_names if other != name]:
            reading.remark(f"Used the sheet {name!r}, not {listed(others)} (see --sheet).")
        joinable = [other for other in others if other not in hidden and "sheet" not in reading.options]
        yield replace(load(name, None), others={other: partial(load, other) for other in joinable})


def _candidates(names: list[str], hidden: set[str], reading: ReadingContext) -> list[str]:
    wanted = reading.options.get("sheet")
    if wanted is not None:
        by_position = {str(position): name for position, name in enumerate(names, 1)}
        by_spelling = by_position | {name.lower(): name for name in names}
        if str(wanted).lower() not in by_spelling:
            raise unknown_name("sheet", wanted, names)
        return [by_spelling[str(wanted).lower()]]
    if reading.hints.get("sheet") in names:
        return [reading.hints["sheet"]]
    return sorted(names, key=lambda name: name in hidden)


def _workbook(content: bytes, reading: ReadingContext) -> tuple[pd.ExcelFile, set[str]]:
    """With the names of its hidden sheets."""
    if not content.startswith(_ZIP_MARK):
        book = pd.ExcelFile(io.BytesIO(content), engine="xlrd", engine_kwargs={"logfile": io.StringIO()})
        for sheet in book.book.sheets():
            reading.limit_table(sheet.nrows, sheet.ncols, len(content))
        return book, {sheet.name for sheet in book.book.sheets() if sheet.visibility}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in archive.namelist():
            if name.endswith(".xml"):
                _limit_cells(archive.read(name), len(content), reading)
    book = pd.ExcelFile(io.BytesIO(content), engine="openpyxl")
    return book, {sheet.title for sheet in book.book.worksheets if sheet.sheet_state != "visible"}


def _limit_cells(xml: bytes, size: int, reading: ReadingContext) -> None:
    """Every row is built as wide as the widest value, or as its own last cell with a style."""
    from openpyxl.utils import column_index_from_string

    reading.limit_repeats(xml)
    last_row = widest = 0
    styled: Counter[int] = Counter()
    for cell in _CELL.finditer(xml if b"sheetData" in xml and _FAR_CELL.search(xml) else b""):
        column, row = column_index_from_string(cell[1].decode() or "A"), int(cell[2])
        reading.limit(row, MOST_STEPS, "rows")
        if cell[3]:
            styled[column] += 1
        elif cell[1] and (column > widest or row > last_row):
            last_row, widest = max(last_row, row), max(widest, column)
            reading.limit_table(last_row, widest, size)
    for column, count in styled.items():
        reading.limit_table(count, column, size)
