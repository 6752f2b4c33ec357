"""Finding the header and the rows of data among titles, comments, units and footers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import (
    Cell,
    ReadingContext,
    Row,
    Sheet,
    cell_at,
    code_of,
    is_blank,
    is_comment,
    preamble_of,
    sample,
    text_of,
)
from hydrotune.series.reading.date_columns import PREAMBLE, DateColumns, find_date_columns
from hydrotune.series.reading.header import Header, find_header
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.sources import sheets
from hydrotune.series.reading.stamps import Stamp
from hydrotune.series.reading.water_years import in_calendar_years
from hydrotune.series.reading.wide.headers import has_shuffled_months
from hydrotune.series.reading.wide.month_columns import unfold_days_by_months, unfold_years_by_months
from hydrotune.series.reading.wide.numbered_columns import unfold_days_across, unfold_hours_across

_MISSING = re.compile(r"(?i)na|nan|n/a|null|-+|\?")


class NoTable(InputError):
    """The sheet holds no record, so a workbook's next one is worth trying."""


@dataclass(frozen=True)
class Table:
    #: By position, for every column but the date's.
    names: dict[int, str]
    rows: list[Row]
    lines: list[int]
    #: None for a bare column of numbers.
    stamps: list[Stamp] | None
    delimiter: str
    #: The lines above the data, but for the header.
    preamble: Sequence[str]
    #: By position, what else the file says of a column, such as its unit in a row under the header.
    captions: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    #: The columns that are known to be no measurements.
    labels: frozenset[int] = frozenset()
    dotted_dates: bool = False
    #: Whether the dates are Unix times, which are UTC without saying so.
    unix_times: bool = False

    def column(self, position: int) -> list[Cell]:
        return [row[position] if position < len(row) else "" for row in self.rows]

    def only(self, kept: list[int]) -> "Table":
        stamps = self.stamps and [self.stamps[i] for i in kept]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept], stamps=stamps)

    def meaning(self, column: str, value: str) -> str:
        """A quantity's code, with what a legend such as "Discharge (PARAM = 1) and Level (PARAM = 2)" says of it."""
        value = code_of(value)
        for line in self.preamble:
            pieces = re.split(rf"(?i)\(?{re.escape(column)}\s*[=:]\s*(\w+)\)?", line)
            if legend := dict(zip(pieces[1::2], pieces[::2], strict=False)).get(value, "").strip():
                return legend
        return f"parameter {value.zfill(5)}" if value.isdigit() else value


def first_table(source: object, reading: ReadingContext) -> Table:
    """Of a workbook, that of the first sheet which holds a record."""
    problems = []
    for sheet in sheets(source, reading):
        try:
            return find_table(sheet, reading)
        except NoTable as problem:
            problems.append(problem)
    raise InputError(*problems[0].args) if problems else reading.error("the workbook has no sheets.")


def find_table(sheet: Sheet, reading: ReadingContext) -> Table:
    ways = (unfold_days_across, unfold_hours_across, unfold_days_by_months, unfold_years_by_months)
    sheet = next(filter(None, (unfold(sheet, reading) for unfold in ways)), sheet)
    undated = reading.options.start is not None and reading.options.step is not None
    dates = find_date_columns(sheet.rows, numeric=not undated, hints=reading.hints)
    if dates is not None:
        return _dated(sheet, dates, reading)
    if not any(is_number(cell) for row in sheet.rows[:PREAMBLE] for cell in row):
        raise NoTable(*reading.error("it holds no rows of numbers. Check the file.").args)
    if not undated and has_shuffled_months(sheet.rows):
        raise NoTable(*reading.shuffled_months().args)
    if not undated:
        remedy = "For a bare column of numbers, give --step and --start, like --step monthly --start 1979-01."
        raise NoTable(*reading.error(f"no column holds dates that can be read. {remedy}").args)
    return _undated(sheet, reading)


def _dated(sheet: Sheet, dates: DateColumns, reading: ReadingContext) -> Table:
    rows = sheet.rows
    stamps = [None if is_blank(row) or is_comment(row) else dates.stamp(row) for row in rows]
    if sheet.headed:
        stamps[0] = None
    data = [index for index, stamp in enumerate(stamps) if stamp]
    # A preamble may hold dates of its own, such as those of a gauge's datum. Lines of text then follow them.
    for position in range(min(len(data) // 2, 30), 0, -1):
        between = [
            row for row in rows[data[position - 1] + 1 : data[position]] if not is_blank(row) and not is_comment(row)
        ]
        if between and not _repeats_above(between, rows[: data[0]]) and _is_preamble(between, dates, position):
            data = data[position:]
            break
    if not data:
        raise NoTable(*reading.error("it holds no rows of data. Check the file.").args)
    width = Counter(len(rows[i]) for i in sample(data)).most_common(1)[0][0]
    header = find_header(sheet, data[0], width, tuple(sorted(dates.columns)))
    below_header = range(max(data[0] - 1, header.at + 1), len(rows))
    _check_other_rows(sheet, dates, set(data), below_header, header.cells, reading)
    _check_widths(sheet, data, header.cells, width, reading)
    if dates.has_rival:
        reading.decided["date_column"] = dates.columns[0]
    widest = max(len(rows[i]) for i in data)
    table = Table(
        header.names(widest, dates.columns),
        [rows[i] for i in data],
        [sheet.lines[i] for i in data],
        list(filter(None, (stamps[i] for i in data))),
        sheet.delimiter,
        _preamble(sheet, header, data[0], widest),
        header.captions,
        sheet.labels,
        dotted_dates=bool(re.match(r"\d\d?\.", dates.text(rows[data[0]]))),
        unix_times=dates.numeric == "Unix time",
    )
    return _in_calendar_years(table, dates, reading) if dates.part_names else table


def _preamble(sheet: Sheet, header: Header, first: int, width: int) -> list[str]:
    above = [row for index, row in enumerate(sheet.rows[:first]) if index != header.at]
    # Some files go on about the station in the header's own line, past the last column.
    notes = [[cell] for cell in header.cells[width:]]
    return [*sheet.preamble, *preamble_of([*above, *notes], sheet.delimiter)]


def _in_calendar_years(table: Table, dates: DateColumns, reading: ReadingContext) -> Table:
    assert table.stamps is not None
    others = {name: table.column(position) for position, name in table.names.items()}
    found = in_calendar_years(table.stamps, dates.part_names, others, reading)
    months = {position for position, name in table.names.items() if name == found.month_column}
    return replace(table, stamps=found.stamps, labels=table.labels | months)


def _repeats_above(between: list[Row], above: list[Row]) -> bool:
    return any(row in above for row in between)


def _is_preamble(between: list[Row], dates: DateColumns, rows_before: int) -> bool:
    wordy = [row for row in between if not any(map(is_number, row))]
    return len(wordy) >= 3 or (rows_before <= 2 and any(vocabulary.is_date(dates.text(row)) for row in wordy))


def _undated(sheet: Sheet, reading: ReadingContext) -> Table:
    """Every line is a step, so a blank line among the numbers is a missing value."""
    width = Counter(len(row) for row in sample(sheet.rows) if not is_blank(row)).most_common(1)[0][0]

    def is_data(row: Row) -> bool:
        return not is_blank(row) and not is_comment(row) and len(row) <= width and is_number(row[0] or row[-1])

    numeric = [i for i, row in enumerate(sheet.rows) if is_data(row) and not (sheet.headed and i == 0)]
    if not numeric:
        raise NoTable(*reading.error("it holds no column of numbers. Check the file.").args)
    first = 1 if sheet.headed else numeric[0]
    while not sheet.headed and first > 0 and _MISSING.fullmatch(text_of(cell_at(sheet.rows[first - 1], 0))):
        first -= 1
    data = [i for i in range(first, numeric[-1] + 1) if is_blank(sheet.rows[i]) or not is_comment(sheet.rows[i])]
    if (
        sum(is_blank(sheet.rows[i]) for i in data) == len(numeric) - 1 > 3
        and numeric[-1] - first == 2 * len(numeric) - 2
    ):
        data = numeric  # double spacing
    header = find_header(sheet, first, width, ())
    rows, lines = [sheet.rows[i] for i in data], [sheet.lines[i] for i in data]
    preamble = _preamble(sheet, header, first, width)
    return Table(header.names(width, ()), rows, lines, None, sheet.delimiter, preamble, header.captions)


def _check_other_rows(
    sheet: Sheet, dates: DateColumns, data: set[int], span: range, header: Row, reading: ReadingContext
) -> None:
    """A row without a date is passed over only if it evidently holds no observation."""
    first, last, skipped = min(data), max(data), 0
    for index in span:
        row = sheet.rows[index]
        if index in data or is_blank(row) or is_comment(row) or row == header:
            continue
        text = dates.text(row)
        values = any(is_number(cell) for j, cell in enumerate(row) if j not in dates.columns)
        inside = first < index < last
        mistyped = (
            len(re.findall(r"\d", text)) >= max(4, len(text) / 2)
            and abs(index - (first if index < first else last)) == 1
        )
        if values and not any(vocabulary.is_summary(text_of(cell)) for cell in row) and (inside or mistyped):
            if text:
                raise reading.unreadable("date", text, sheet.lines[index])
            raise reading.error("this row has a value but no date. Correct or remove the row.", sheet.lines[index])
        if inside and header and vocabulary.is_date(text) and len(row) > 1 and _unspaced(row) != _unspaced(header):
            raise reading.error(
                "another table starts here, with another header. Put each in a file of its own.", sheet.lines[index]
            )
        skipped += index > first
    if skipped:
        reading.remark(f"Skipped {counted(skipped, 'row')} of text among or below the data.")


def _unspaced(row: Row) -> str:
    return "".join(map(text_of, row)).replace(" ", "")


def _check_widths(sheet: Sheet, data: list[int], header: Row, width: int, reading: ReadingContext) -> None:
    if sheet.delimiter == "," and header:
        for index in data:
            if any(map(is_number, sheet.rows[index][len(header) :])):
                raise reading.error(
                    "this row has more values than the header has names, as when a decimal comma or a thousands "
                    "comma is not in quotes. Save the file with semicolons, or with decimal points.",
                    sheet.lines[index],
                )
    if sheet.delimiter == " ":
        full = next(sheet.rows[index] for index in data if len(sheet.rows[index]) == width)
        for index in data:
            row = sheet.rows[index]
            if (
                len(row) < width
                and is_number(row[-1])
                and is_number(full[len(row) - 1])
                and any(map(is_number, full[len(row) :]))
            ):
                raise reading.absent_value(sheet.lines[index])
