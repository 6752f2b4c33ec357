"""Finding the rows of data and their header among titles, comments, units and footers, on one sheet or several."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.options import ReadKeywords
from hydrotune.readers.cells import (
    PREAMBLE,
    Captions,
    Row,
    Sheet,
    cell_at,
    is_blank,
    is_comment,
    is_number,
    label_of,
    preamble_of,
    sample,
    text_at,
    text_of,
    usual_width,
    values_for,
)
from hydrotune.readers.context import Hints, ReadingContext, listed
from hydrotune.readers.dates.columns import DateColumns, find_date_columns, in_calendar_years
from hydrotune.readers.dates.stamps import stamp_of
from hydrotune.readers.formats.sources import sheets, source_name, source_path
from hydrotune.readers.tables.table import SHUFFLED_MONTHS, Table, check_widths
from hydrotune.readers.tables.wide import has_shuffled_months, unfolded
from hydrotune.series import vocabulary
from hydrotune.series.units import flow_unit

_MISSING = re.compile(r"(?i)na|nan|n/a|null|-+|\?")
_YEAR = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")


class NoTable(InputError):
    """The sheet holds no record, so a workbook's next one is worth trying."""


@dataclass(frozen=True)
class ParsedFile:
    """A file whose table has been found, so that many gauges can be read from it at the cost of one."""

    path: Path | None
    table: Table
    #: As finding the table left it.
    reading: ReadingContext


def parse(source: object, options: ReadKeywords, hints: Hints) -> ParsedFile:
    """Of a workbook, the table is that of the first sheet which holds a record, with those that continue it."""
    reading, problems = ReadingContext(source_name(source), options, hints), []
    for sheet in sheets(source, reading):
        try:
            return ParsedFile(source_path(source), _continued(sheet, reading), reading)
        except NoTable as problem:
            problems.append(problem)
    raise InputError(*problems[0].args) if problems else reading.error("the workbook has no sheets.")


def _continued(sheet: Sheet, reading: ReadingContext) -> Table:
    table, names = find_table(sheet, reading), [reading.decided.get("sheet", "")]
    for name, load in sheet.others.items() if table.stamps else ():
        own = ReadingContext(f"{reading.name}, sheet {name!r}", reading.options, reading.hints, {"sheet": name})
        # A fault in a sheet that is named after a year must not just leave that year out.
        with suppress(NoTable if _YEAR.search(name) else InputError):
            # The first rows show most sheets to be another series, at a fraction of the cost.
            parts = (find_table(load(count), own) for count in (100, None))
            if all(_continues(table, part := each, names[0], name) for each in parts):
                table, names = _joined(table, part), [*names, name]
                reading.remarks[0] = f"Joined the sheets {listed(names)} by their dates (see --sheet)."
                reading.row_noun = "a sheet's line"
    return table


def _continues(table: Table, part: Table, *names: str) -> bool:
    """Whether it has the same series at the same step, for another period. `names` are their sheets'."""
    columns, new_columns = ({_undated_name(each, j) for j in each.names} for each in (table, part))
    facts, new_facts = _facts(table), _facts(part)
    is_contradicted = any(facts[key] != new_facts[key] for key in facts.keys() & new_facts.keys())
    if not part.stamps or not (columns <= new_columns or columns > new_columns) or is_contradicted:
        return False
    days, new = _rough_days(table), _rough_days(part)
    step, new_step = (np.median(np.diff(each)) if len(each) > 2 else np.nan for each in (days, new))
    if np.isin(new, days).sum() > max(1, len(new) / 10) or abs(np.log(step / new_step)) > 0.5:
        return False
    # Names that differ in more than a date or a count may be two stations', unless no step lies between the sheets.
    words = [re.findall(r"\d{5,}|[^\W\d_]+", name.lower()) for name in names]
    is_next = 0 <= max(new[0] - days[-1], days[0] - new[-1]) <= step + 3 and not re.search(r"\d", "".join(names))
    return is_next or all(map(vocabulary.month_number, set(words[0]) ^ set(words[1])))


def _undated_name(table: Table, position: int) -> str:
    return vocabulary.folded(_YEAR.sub("", table.names[position]))


def _facts(table: Table) -> dict[str, object]:
    """What it says of its columns, and the station, units and quantities that its preamble names."""
    units = {flow_unit(word) for line in table.preamble for word in re.findall(r"[\w/^]{3,}", line)}
    facts: dict[str, object] = {_undated_name(table, j): table.captions.get(j) for j in table.names}
    facts["the station"] = values_for(vocabulary.names_station, table.preamble)
    facts["the measure"] = (units | set(map(vocabulary.non_flow, table.preamble))) - {None, ""}
    return {key: fact for key, fact in facts.items() if fact}


def _rough_days(table: Table) -> Array:
    """Its different dates in order, counted with 31 days to each month. The true order of day and month comes later."""
    a, b, c, is_ordered, seconds = np.array([stamp[:5] for stamp in table.stamps]).T
    as_written = np.where(is_ordered, 372 * a + 31 * b + c, 372 * c + (31 * a + b if b.max() > 12 else 31 * b + a))
    return np.unique(as_written + seconds / 86_400)


def _joined(table: Table, part: Table) -> Table:
    """The columns of `part` may be in another order."""
    positions = {_undated_name(part, j): j for j in part.names}
    sources = {j: positions.get(_undated_name(table, j)) for j in table.names}
    order = [sources.get(j) for j in range(max(sources, default=0) + 1)]
    rows = [["" if j is None else cell_at(row, j) for j in order] for row in part.rows]
    return replace(table, rows=table.rows + rows, lines=table.lines + part.lines, stamps=table.stamps + part.stamps)


class _Heading(NamedTuple):
    """A row above the data that names its columns, or says more about them."""

    #: -1 for a table without one.
    at: int
    #: Lined up with the data's.
    cells: Row
    #: What stands over the date.
    label: str = ""
    is_units: bool = False
    is_dated: bool = False


def find_table(sheet: Sheet, reading: ReadingContext) -> Table:
    reading.limit_table(len(sheet.rows), max(map(len, sheet.rows), default=0))
    sheet = unfolded(sheet, reading)
    undated = "start" in reading.options and "step" in reading.options
    dates = find_date_columns(sheet.rows, numeric=not undated, hints=reading.hints)
    if dates is not None:
        return _dated(sheet, dates, reading)
    if not any(is_number(cell) for row in sheet.rows[:PREAMBLE] for cell in row):
        raise reading.error("it holds no rows of numbers. Check the file.", kind=NoTable)
    if not undated and has_shuffled_months(sheet.rows):
        raise reading.error(SHUFFLED_MONTHS, kind=NoTable)
    if not undated:
        remedy = "For a bare column of numbers, give --step and --start, like --step monthly --start 1979-01."
        raise reading.error(f"no column holds dates that can be read. {remedy}", kind=NoTable)
    return _undated(sheet, reading)


def _dated(sheet: Sheet, dates: DateColumns, reading: ReadingContext) -> Table:
    rows = sheet.rows
    stamps = [None if _is_idle(row) else dates.stamp(row) for row in rows]
    if sheet.headed:
        stamps[0] = None
    data = [index for index, stamp in enumerate(stamps) if stamp]
    # A preamble may hold dates of its own, such as those of a gauge's datum. Lines of text then follow them.
    for position in range(min(len(data) // 2, 30), 0, -1):
        between = [row for row in rows[data[position - 1] + 1 : data[position]] if not _is_idle(row)]
        if between and not any(row in rows[: data[0]] for row in between) and _is_preamble(between, dates, position):
            data = data[position:]
            break
    if not data:
        raise reading.error("it holds no rows of data. Check the file.", kind=NoTable)
    width = usual_width(rows[i] for i in sample(data))
    header, captions = _find_header(sheet, data[0], width, tuple(sorted(dates.columns)))
    below_header = range(max(data[0] - 1, header.at + 1), len(rows))
    _check_other_rows(sheet, dates, set(data), below_header, header.cells, reading)
    check_widths(sheet, data, header.cells, reading)
    if sheet.delimiter == " ":
        _check_short_rows(sheet, data, width, reading)
    if dates.has_rival:
        reading.decided["date_column"] = dates.columns[0]
    table = _table(sheet, data, header, captions, dates.columns)
    found, month_column = list(filter(None, (stamps[i] for i in data))), None
    if dates.part_names:
        others = {name: table.column(position) for position, name in table.names.items()}
        found, month_column = in_calendar_years(found, dates.part_names, others, reading)
    labels = sheet.labels | {position for position, name in table.names.items() if name == month_column}
    dotted = bool(re.match(r"\d\d?\.", dates.text(rows[data[0]])))
    return replace(table, stamps=found, labels=labels, dotted_dates=dotted)


def _table(sheet: Sheet, data: list[int], header: _Heading, captions: Captions, date_columns: tuple[int, ...]) -> Table:
    rows, lines = [sheet.rows[i] for i in data], [sheet.lines[i] for i in data]
    width = max(map(len, rows))
    names: dict[int, str] = {}
    for position in (j for j in range(max(width, len(header.cells))) if j not in date_columns):
        name = label_of(cell_at(header.cells, position)) or f"column {position + 1}"
        names[position] = f"{name} ({position + 1})" if name in names.values() else name
    above = [row for index, row in enumerate(sheet.rows[: data[0]]) if index != header.at]
    # What the header's own row says past the last column belongs to the preamble.
    notes = [[cell] for cell in header.cells[width:]]
    for keys, values in pairwise(above):
        # A small table has its keys in one row, and their values in the next.
        if sheet.delimiter != " " and sum(vocabulary.is_key(text_of(key)) for key in keys) > 1:
            notes += [[f"{key}:", value] for key, value in zip(keys, values, strict=False)]
    preamble = [*sheet.preamble, *preamble_of([*above, *notes], sheet.delimiter)]
    return Table(rows, lines, sheet.delimiter, preamble=preamble, captions=captions, names=names)


def _is_idle(row: Row) -> bool:
    return is_blank(row) or is_comment(row)


def _is_preamble(between: list[Row], dates: DateColumns, rows_before: int) -> bool:
    wordy = [row for row in between if not any(map(is_number, row))]
    return len(wordy) >= 3 or (rows_before <= 2 and any(vocabulary.is_date(dates.text(row)) for row in wordy))


def _undated(sheet: Sheet, reading: ReadingContext) -> Table:
    """Every line is a step, so a blank line among the numbers is a missing value."""
    width = usual_width(row for row in sample(sheet.rows) if not is_blank(row))

    def is_data(row: Row) -> bool:
        return not _is_idle(row) and len(row) <= width and is_number(row[0] or row[-1])

    numeric = [i for i, row in enumerate(sheet.rows) if is_data(row) and not (sheet.headed and i == 0)]
    if not numeric:
        raise reading.error("it holds no column of numbers. Check the file.", kind=NoTable)
    first = 1 if sheet.headed else numeric[0]
    while not sheet.headed and first > 0 and _MISSING.fullmatch(text_at(sheet.rows[first - 1], 0)):
        first -= 1
    data = [i for i in range(first, numeric[-1] + 1) if is_blank(sheet.rows[i]) or not is_comment(sheet.rows[i])]
    blanks = sum(is_blank(sheet.rows[i]) for i in data)
    if blanks == len(numeric) - 1 > 3 and numeric[-1] - first == 2 * blanks:
        data = numeric  # double spacing
    header, captions = _find_header(sheet, first, width, ())
    return _table(sheet, data, header, captions, ())


def _check_other_rows(
    sheet: Sheet, dates: DateColumns, data: set[int], span: range, header: Row, reading: ReadingContext
) -> None:
    """A row without a date is passed over only if it evidently holds no observation."""
    first, last, skipped = min(data), max(data), 0
    for index in span:
        row = sheet.rows[index]
        if index in data or _is_idle(row) or row == header:
            continue
        text = dates.text(row)
        values = any(is_number(cell) for j, cell in enumerate(row) if j not in dates.columns)
        inside = first < index < last
        mistyped = index in (first - 1, last + 1) and len(re.findall(r"\d", text)) >= max(4, len(text) / 2)
        if values and not any(vocabulary.is_summary(text_of(cell)) for cell in row) and (inside or mistyped):
            if text:
                raise reading.unreadable("date", text, sheet.lines[index])
            raise reading.error("this row has a value but no date. Correct or remove the row.", sheet.lines[index])
        spellings = {"".join(map(text_of, each)).replace(" ", "") for each in (row, header)}
        if inside and header and vocabulary.is_date(text) and len(row) > 1 and len(spellings) > 1:
            raise reading.error(
                "another table starts here, with another header. Put each in a file of its own.", sheet.lines[index]
            )
        skipped += index > first
    if skipped:
        reading.remark(f"Skipped {counted(skipped, 'row')} of text among or below the data.")


def _check_short_rows(sheet: Sheet, data: list[int], width: int, reading: ReadingContext) -> None:
    full = next(sheet.rows[index] for index in data if len(sheet.rows[index]) == width)
    for index in data:
        row = sheet.rows[index]
        is_short = len(row) < width and is_number(row[-1]) and is_number(full[len(row) - 1])
        if is_short and any(map(is_number, full[len(row) :])):
            raise reading.absent_value(sheet.lines[index])


def _find_header(sheet: Sheet, first: int, width: int, date_columns: tuple[int, ...]) -> tuple[_Heading, Captions]:
    """With what the rows stacked above and below it say. `first` is the first row of data."""
    if sheet.headed:
        return _Heading(0, sheet.rows[0]), sheet.captions
    above = [i for i in range(first - 1, max(first - 12, -1), -1) if not is_blank(sheet.rows[i])]
    candidates, stacked = [], []
    has_metadata = False
    for index in above[:5]:
        row = _lined_up(sheet.rows[index], width, date_columns, sheet.delimiter)
        names = [text_of(cell) for j, cell in enumerate(row) if j not in date_columns and cell != ""]
        label = text_at(row, date_columns[0]) if date_columns else ""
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
        candidate = _Heading(index, row, label, units, dated)
        is_title = is_blank(sheet.rows[index][1:])
        if units or (sheet.delimiter != " " and not is_note and not is_title):
            stacked.append(candidate)
        if 2 * len(names) < sum(cell != "" for cell in sheet.rows[first]) - len(date_columns):
            continue
        if dated or not (is_note or label.endswith(":") or re.search(r"\d", label)):
            candidates.append(candidate)
    if not candidates:
        return _Heading(-1, []), {}
    header = max(candidates, key=lambda candidate: (not candidate.is_units, candidate.is_dated))
    # What lies further above a blank line is another table.
    top = max((i - 1 for i in range(header.at) if is_blank(sheet.rows[i])), default=0)
    stacked = [row for row in stacked if row.at >= top]
    return header, _captions(header, stacked[::-1], width, date_columns)


def _is_metadata(names: list[str], *, is_dated: bool, is_grouped: bool) -> bool:
    """Such as "data,last,2013-12-31" or "Area,57.2". `is_grouped` if other rows start with the same word."""
    if is_grouped:
        return not is_dated or any(map(stamp_of, names))
    return not is_dated and all(stamp_of(name) or re.fullmatch(r"-?\d+[.,]\d+", name) for name in names)


def _captions(header: _Heading, stacked: list[_Heading], width: int, date_columns: tuple[int, ...]) -> Captions:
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
    return not label or names_station or vocabulary.is_quantity(label) or vocabulary.names_unit(label)


def _lined_up(row: Row, width: int, date_columns: tuple[int, ...], delimiter: str) -> Row:
    if is_comment(row):
        first = text_of(row[0]).lstrip("#%/! ")
        row = [first, *row[1:]] if first else row[1:]
    if delimiter == " ":
        if len(row) > width - len(date_columns) + 1 and len(row) != width:  # a unit in brackets joins its name
            row = list(re.findall(r"\S+(?: [(\[].*?[)\]])?", " ".join(map(text_of, row))))
        if len(date_columns) > 1 and len(row) < width:  # one name over a date that spaces have split
            after, blanks = date_columns[0] + 1, [""] * min(len(date_columns) - 1, width - len(row))
            row = [*row[:after], *blanks, *row[after:]]
    # R leaves out the name of its first column.
    if len(row) == width - 1 > 0 and date_columns and not vocabulary.is_date(text_at(row, date_columns[0])):
        return ["", *row]
    return row
