"""Excel workbooks, xlsx and xls."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from hydrotune._support.checks import unknown_name
from hydrotune.errors import InputError
from hydrotune.series.reading.containers.archives import ZIP_MARK
from hydrotune.series.reading.containers.frames import cell_of
from hydrotune.series.reading.context import ReadingContext, Row, Sheet, listed, require_small

WORKBOOK_MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class _Workbook:
    names: list[str]
    hidden: set[str]
    rows_of: Callable[[str], list[Row]]


def workbook_sheets(content: bytes, reading: ReadingContext) -> Iterator[Sheet]:
    """Each sheet that may hold the record."""
    try:
        book = _xlsx(content, reading) if content.startswith(ZIP_MARK) else _xls(content)
    except InputError:
        raise
    except Exception as error:
        raise reading.error(
            f"it is a damaged or password-protected workbook ({error}). Save it again as a plain xlsx."
        ) from error
    for name in _candidates(book, reading):
        try:
            rows = book.rows_of(name)
        except Exception as error:
            raise reading.error(f"the sheet {name!r} is damaged ({error}). Save it again as xlsx.") from error
        reading.decided["sheet"] = name
        reading.remarks = []  # those so far were about a sheet that held no record
        if others := [other for other in book.names if other != name]:
            reading.remark(f"Used the sheet {name!r}, not {listed(others)} (see --sheet).")
        yield Sheet(rows, list(range(1, len(rows) + 1)))


def _candidates(book: _Workbook, reading: ReadingContext) -> list[str]:
    wanted = reading.options.sheet
    if wanted is not None:
        by_position = {str(position): name for position, name in enumerate(book.names, 1)}
        by_spelling = by_position | {name.lower(): name for name in book.names}
        if str(wanted).lower() not in by_spelling:
            raise unknown_name("sheet", wanted, book.names)
        return [by_spelling[str(wanted).lower()]]
    if reading.hints.sheet in book.names:
        return [reading.hints.sheet]
    return sorted(book.names, key=lambda name: name in book.hidden)


def _xlsx(content: bytes, reading: ReadingContext) -> _Workbook:
    import openpyxl

    # XML takes several times the room of the same table as text.
    require_small(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) // 4, reading)
    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows_of(name: str) -> list[Row]:
        book[name].reset_dimensions()  # some writers record a wrong size
        return [[cell_of(value) for value in row] for row in book[name].iter_rows(values_only=True)]

    hidden = {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}
    return _Workbook([sheet.title for sheet in book.worksheets], hidden, rows_of)


def _xls(content: bytes) -> _Workbook:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if 0 <= cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is the error's number
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows_of(name: str) -> list[Row]:
        return [[cell_of(value_of(cell)) for cell in row] for row in book.sheet_by_name(name).get_rows()]

    return _Workbook(book.sheet_names(), {sheet.name for sheet in book.sheets() if sheet.visibility}, rows_of)
