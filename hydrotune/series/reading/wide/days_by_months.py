"""Yearbook tables: a row for each day of the month and a column for each month, perhaps with one year under another."""

import re

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import Cell, ReadingContext, Row, Sheet, cell_at, text_of
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.wide.headers import month_header
from hydrotune.series.reading.wide.long_table import LongTable, days_in, require_filler
from hydrotune.series.reading.wide.years import starting_year, year_label, year_of_block


def unfold_days_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := month_header(sheet.rows)) is None:
        return None
    at, months = found
    header, first = sheet.rows[at], min(months)
    body = [index for index in range(at + 1, len(sheet.rows)) if sheet.rows[index] != header]
    rows = [sheet.rows[index] for index in body]
    year_column = _year_column(rows, first)
    day_column = next((j for j in reversed(range(first)) if _holds_days(rows, j, header, year_column, reading)), None)
    if day_column is None:
        return None
    long = LongTable(sheet, at, header, [j for j in range(first) if j not in (day_column, year_column)])
    start: int | None = None
    last_day, last_index = 31, -1
    for index, row in zip(body, rows, strict=True):
        line = sheet.lines[index]
        if (day := _day_of(cell_at(row, day_column))) is None:
            if last_day < 31 and sum(map(is_number, row)) > 6 and not any(map(_is_summary, row[:first])):
                raise reading.unreadable("day", cell_at(row, day_column), line)
            continue
        label = None
        if year_column is not None:
            label = year_label(text_of(cell_at(row, year_column)), text_of(cell_at(header, year_column)))
        if label is not None:
            start = starting_year(label, months[first], reading)
        elif start is None or day < last_day:
            titles = [each[:first] if each == header else each for each in sheet.rows[last_index + 1 : index]]
            start = year_of_block(titles, start, months[first], line, reading)
        last_day, last_index = day, index

        long.check_width(index, reading)
        dates = {column: (start + (month < months[first]), month) for column, month in months.items()}
        cells = {column: cell_at(row, column) for column in months}
        if sheet.delimiter == " " and first < len(row) <= max(months):
            existing = [column for column, date in dates.items() if day <= days_in(*date)]
            if len(row) - first != len(existing):
                raise reading.absent_value(line)
            cells = dict(zip(existing, row[first:], strict=True))
        for column, cell in cells.items():
            year, month = dates[column]
            if day <= days_in(year, month):
                long.add(index, f"{year}-{month}-{day}", [cell])
            else:
                require_filler(cell, year, month, day, line, reading)
    reading.remark("Unfolded a table of days by months.")
    return long.sheet()


def _is_summary(cell: Cell) -> bool:
    return vocabulary.is_summary(text_of(cell))


def _day_of(cell: Cell) -> int | None:
    found = re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(?:[日.]|\.0+)?", text_of(cell))
    return int(found[1]) if found else None


def _year_column(rows: list[Row], first: int) -> int | None:
    """Among rows of values. A title may have its year in any column."""
    valued = [row for row in rows if any(map(is_number, row[first:])) and any(map(_day_of, row[:first]))]
    for column in reversed(range(first)):
        labels = [text_of(row[column]) for row in valued if row[column] != ""]
        if labels and sum(year_label(text, "") is not None for text in labels) > 0.8 * len(labels):
            return column
    return None


def _holds_days(rows: list[Row], column: int, header: Row, year_column: int | None, reading: ReadingContext) -> bool:
    dated = [row for row in rows if _day_of(cell_at(row, column))]
    days = [_day_of(row[column]) for row in dated]
    if dated and vocabulary.date_part(text_of(cell_at(header, column))) == "day":
        return True
    if year_column is not None and len({cell_at(row, year_column) for row in dated}) > len(dated) / 2:
        return False  # it numbers the rows of a table of years
    return days[:28] == list(range(1, 29)) or (bool(days) and reading.hints.source_step == "daily")
