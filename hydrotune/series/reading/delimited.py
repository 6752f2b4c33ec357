"""Text as rows of cells."""

import csv
import re
from collections import Counter

from hydrotune.series.reading.context import COMMENT_MARKS, ReadingContext, Row, Sheet, require_few_rows, sample
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.stamps import TIME, stamp_of

_TOKEN = re.compile(r'"[^"]*"|[^ \t\u3000]+')
_HALF_WIDTH = str.maketrans("，；．：／－０１２３４５６７８９", ",;.:/-0123456789")


def split_text(text: str, reading: ReadingContext) -> Sheet:
    # Not splitlines, which also breaks at characters that Latin-1 text may hold.
    lines = re.split(r"\r*\n|\r", text if text.isascii() else text.translate(_HALF_WIDTH))
    require_few_rows(len(lines), reading)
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
        cells = [str(cell) for cell in _split(line, delimiter)]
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
    return reading.options.start is not None and not headers and all(is_number(line.strip()) for line in probe[1:])


def _split_at_spaces(lines: list[str], probe: list[str]) -> list[Row]:
    """Empty cells leave no token, so they are found from the spacing where that is possible."""
    width = Counter(len(_TOKEN.findall(line)) for line in probe).most_common(1)[0][0] if probe else 0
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
