"""Files, standard input and pandas objects as rows of cells. Text is decoded and split here."""

import csv
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

import charset_normalizer
import numpy as np
import pandas as pd

from hydrotune.errors import InputError, MissingFileError
from hydrotune.readers.cells import COMMENT_MARKS, HALF_WIDTH, Row, Sheet, is_number, sample, usual_width
from hydrotune.readers.context import MOST_BYTES, MOST_STEPS, ReadingContext
from hydrotune.readers.dates.stamps import TIME, stamp_of
from hydrotune.readers.formats import arrays
from hydrotune.readers.formats.json_documents import json_sheet
from hydrotune.readers.formats.packed import WORKBOOK_MARKS, unpacked, workbook_sheets
from hydrotune.series.record import Record

EXAMPLE = Path(__file__).parent.with_name("example.csv")
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
#: Their larger forms, GBK and cp932, would also make a character of Latin-1's °C or ör.
_CODE_PAGES = ["cp1252", "gb2312", "shift_jis", "euc_jp"]
_JSON_OPENING = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{"\]])')
_MARKUP_OPENING = re.compile(rb"(?s)\s*<([?!]|[A-Za-z][^<>]*>\s*<.*(</|/>))")
#: By a pattern in its opening, a kind of XML and the form of the same data that is read.
_XML_REMEDIES = {
    rb"<html|<!doctype html": "a web page in HTML. Fetch the data file that it links to, as CSV or JSON",
    rb"waterml|timeseriesresponse": "WaterML in XML. Fetch it as JSON or text: format=json, or at the USGS format=rdb",
    rb"wldelft|fews": "Delft-FEWS PI XML. Fetch it as PI JSON: documentFormat=PI_JSON",
    rb"office:spreadsheet": "a spreadsheet in XML. Save it as xlsx or CSV",
    rb"": "XML. Fetch the same data as CSV or JSON",
}
_LONGEST_LINE = 1_000_000
_TOKEN = re.compile(r'"[^"]*"|[^ \t\u3000]+')


def source_name(source: object) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else Path(source).name
    return "the data"


def source_path(source: object) -> Path | None:
    """The file that `source` names, if it names one."""
    if isinstance(source, str | os.PathLike) and source not in ("-", "example"):
        return Path(source).expanduser().absolute()
    return None


def sheets(source: object, reading: ReadingContext) -> Iterator[Sheet]:
    """One sheet, or for a workbook each that may hold the record."""
    if isinstance(source, Record):
        source = source.to_pandas()
    elif isinstance(source, np.ndarray | list | tuple):
        source = pd.Series(source) if np.ndim(source) == 1 else pd.DataFrame(source)
    content = b"" if isinstance(source, pd.Series | pd.DataFrame) else unpacked(_content(source, reading), reading)
    if content.startswith(WORKBOOK_MARKS):
        yield from workbook_sheets(content, reading)
    elif "sheet" in reading.options:
        raise reading.error("--sheet is for workbooks, and this is not one.")
    elif not content:
        yield arrays.pandas_sheet(source)
    elif content.startswith(arrays.PARQUET_MARK):
        yield arrays.parquet_sheet(content, reading)
    elif content.startswith(arrays.NETCDF_MARKS):
        yield arrays.netcdf_sheet(content, reading)
    else:
        yield _text_sheet(content, reading)


def _content(source: object, reading: ReadingContext) -> bytes:
    if isinstance(source, str) and source in ("example", "-"):
        source = EXAMPLE if source == "example" else getattr(sys.stdin, "buffer", sys.stdin)
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.exists() or path.is_dir():
            folder = ", only a folder" if path.is_dir() else ""
            raise MissingFileError(f"There is no file {source}{folder}. Check the path.")
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    if not hasattr(source, "read"):
        raise InputError(f"Give a file's path, a pandas object or a record, not a {type(source).__name__}.")
    content = source.read(MOST_BYTES + 1)
    # A byte order mark leaves nothing to detect.
    return content.encode("utf-8-sig" if content.strip() else "utf-8") if isinstance(content, str) else content


def _text_sheet(content: bytes, reading: ReadingContext) -> Sheet:
    """Its size is judged from the bytes, since text and cells take many times their room."""
    # Without byte order marks and zeros, the opening is the same in every encoding.
    opening = content[:8000].translate(None, b"\x00\xef\xbb\xbf\xfe\xff")
    if _MARKUP_OPENING.match(opening):
        kind = next(text for pattern, text in _XML_REMEDIES.items() if re.search(pattern, opening.lower()))
        raise reading.error(f"its format cannot be read: it is {kind}.")
    if _JSON_OPENING.match(opening):
        reading.limit(sum(map(content.count, b",[{")), 2 * MOST_STEPS, "JSON values")
        return json_sheet(_decoded(content, reading), reading)
    for start in range(0, len(content) - _LONGEST_LINE, _LONGEST_LINE):
        if all(content.find(end, start, start + _LONGEST_LINE) < 0 for end in b"\r\n"):
            raise reading.error("it has a line over the size limit of 1 MB. Put each date on a line of its own.")
    rows = max(1, *map(content.count, b"\r\n"))
    reading.limit_table(rows, max(map(content.count, b",;\t|")) // rows)
    return _split_text(_decoded(content, reading), reading)


def _decoded(content: bytes, reading: ReadingContext) -> str:
    reading.limit_repeats(content)
    if (encoding := reading.options.get("encoding")) is not None:
        try:
            text = content.decode(encoding)
        except (LookupError, UnicodeError) as error:
            raise reading.error(f"it cannot be read as {encoding} ({error}). Check --encoding.") from error
        reading.decided["encoding"] = encoding
    else:
        code_pages = [reading.hints["encoding"]] if "encoding" in reading.hints else _CODE_PAGES
        matches = charset_normalizer.from_bytes(content, cp_isolation=_UNICODE + code_pages)
        found = min(reversed(list(matches)), default=None)  # a tie goes to Latin-1, which is tried last
        if found is None or "\x00" in (text := str(found)).rstrip("\x00"):
            raise reading.error(
                "it is not text in a known encoding, a workbook, NetCDF or Parquet. If it is an archive, unpack it; "
                "otherwise save it as CSV in UTF-8, or give its --encoding."
            )
        if found.encoding not in _UNICODE:
            reading.decided["encoding"] = found.encoding
            reading.remark(f"Encoding {found.encoding}.")
    return text.replace("\ufeff", "").rstrip("\x00\x1a")


def _split_text(text: str, reading: ReadingContext) -> Sheet:
    end = text.find("\n", len(text.rstrip(",; \t\r\n")))  # of the last line that holds anything
    text = text if end < 0 else text[: end + 1]
    # Not splitlines, which also breaks at characters that Latin-1 text may hold.
    lines = re.split(r"\r{0,3}\n|\r", text if text.isascii() else text.translate(HALF_WIDTH))
    probe = sample([line for line in lines if re.search(r"\d", line) and not line.lstrip().startswith(COMMENT_MARKS)])
    if probe and all(re.fullmatch(r'"[^"]*[,;\t].*"', line) and len(_split(line, ",")) == 1 for line in probe):
        inner = list(map(_unquoted, probe))
        if not all(map(is_number, inner)):  # a spreadsheet kept each whole line in one cell
            lines, probe = list(map(_unquoted, lines)), inner
    delimiter = max(",;\t| ", key=lambda candidate: _fit(probe, candidate))
    if delimiter == "," and _is_one_column(lines, probe, reading):
        delimiter = "\t"
    rows = _split_at_spaces(lines, probe) if delimiter == " " else _split_all(lines, delimiter)
    return Sheet(rows, list(range(1, len(rows) + 1)), delimiter)


def _split(line: str, delimiter: str) -> Row:
    if delimiter == " ":
        return [token.strip('"') for token in _TOKEN.findall(line)]
    quoted = '"' in line and len(line) < csv.field_size_limit()
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) if quoted else line.split(delimiter)
    if "=" in line:
        cells = [_without_formula_mark(cell.strip()) for cell in cells]
    return [cell.strip().strip("\"'") for cell in cells]


def _unquoted(line: str) -> str:
    return line[1:-1].replace('""', '"') if line.startswith('"') and line.endswith('"') else line


def _without_formula_mark(cell: str) -> str:
    """Exports write ="0143" so that a spreadsheet keeps the zero. Any other formula is just text."""
    is_literal = cell.startswith("=") and (cell[1:2] in ('"', "'") or is_number(cell[1:]) or stamp_of(cell[1:]))
    return cell[1:] if is_literal else cell


def _split_all(lines: list[str], delimiter: str) -> list[Row]:
    """A quoted cell may span a few lines. A stray quote must not swallow the rest of the file."""
    rows: list[Row] = []
    while (index := len(rows)) < len(lines):
        span = 1
        if lines[index].count('"') % 2 and re.search(rf'(^|{re.escape(delimiter)})"[^"]*$', lines[index]):
            closing = (n for n, line in enumerate(lines[index + 1 : index + 6], 2) if line.count('"') % 2)
            span = next(closing, 1)
            if any(stamp_of(_split(line, delimiter)[0]) for line in lines[index + 1 : index + span]):
                span = 1
        rows += [_split(" ".join(lines[index : index + span]), delimiter), *([] for _ in range(span - 1))]
    return rows


def _fit(probe: list[str], delimiter: str) -> tuple[float, int]:
    """The share of the digits that end up in cells that make sense. Ties go to the delimiter less common inside cells."""
    good = total = split = 0
    for line in probe:
        cells = [str(cell) for cell in _split(line[:2000], delimiter)]
        split += len(cells) > 1
        for cell in cells:
            digits = sum(map(str.isdigit, cell))
            total += digits
            if is_number(cell) or stamp_of(cell) or TIME.fullmatch(cell):
                good += digits
    preference = "  ,|;\t".index(delimiter) if split >= len(probe) / 2 > 0 else -1
    return round(good / max(total, 1), 1), preference


def _is_one_column(lines: list[str], probe: list[str], reading: ReadingContext) -> bool:
    """Whether the commas of a file without dates are decimal commas."""
    headers = [line for line in lines[:50] if "," in line and not re.search(r"\d", line)]
    return "start" in reading.options and not headers and all(is_number(line.strip()) for line in probe[1:])


def _split_at_spaces(lines: list[str], probe: list[str]) -> list[Row]:
    """Empty cells leave no token, so they are found from the spacing where that is possible."""
    width = usual_width(map(_TOKEN.findall, probe)) if probe else 0
    rows, spans = [], None
    for line in lines:
        row = _split(line, " ")
        if len(row) == width:
            spans = line if "  " in line.strip() else None
        elif 0 < len(row) < width and line.count(" ") == width - 1 and not line.startswith(" "):
            row = list(line.split(" "))
        elif 0 < len(row) < width and spans is not None:
            row = _by_position(line, spans) or row
        rows.append(row)
    return rows


def _by_position(line: str, full_line: str) -> Row | None:
    """The cells of an aligned line, under those of a line that has them all."""
    columns = [token.span() for token in _TOKEN.finditer(full_line)]
    row: Row = [""] * len(columns)
    for token in _TOKEN.finditer(line):
        under = [i for i, (start, end) in enumerate(columns) if start == token.start() or end == token.end()]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = token[0]
    return row
