"""Tables with a column for each month, and a row for each year or for each day of the month."""

import re

from hydrotune.readers import vocabulary
from hydrotune.readers.context import Cell, ReadingContext, Row, Sheet, cell_at, line_of, sample, text_of
from hydrotune.readers.date_columns import PREAMBLE
from hydrotune.readers.numbers import is_number
from hydrotune.readers.wide import parts


def unfold_days_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := parts.month_header(sheet.rows)) is None:
        return None
    at, months = found
    header, first = sheet.rows[at], min(months)
    body = [index for index in range(at + 1, len(sheet.rows)) if sheet.rows[index] != header]
    rows = [sheet.rows[index] for index in body]
    year_column = _year_column(rows, first)
    day_column = next((j for j in reversed(range(first)) if _holds_days(rows, j, header, year_column, reading)), None)
    if day_column is None:
        return None
    long = parts.LongTable(sheet, at, header, [j for j in range(first) if j not in (day_column, year_column)])
    start: int | None = None
    last_day, last_index = 31, -1
    for index, row in zip(body, rows, strict=True):
        line = sheet.lines[index]
        if (day := _day_of(cell_at(row, day_column))) is None:
            if last_day < 31 and sum(map(is_number, row)) > 6 and not vocabulary.is_summary(line_of(row[:first], " ")):
                raise reading.unreadable("day", cell_at(row, day_column), line)
            continue
        label = None
        if year_column is not None:
            label = parts.year_label(text_of(cell_at(row, year_column)), text_of(cell_at(header, year_column)))
        if label is not None:
            start = parts.starting_year(label, months[first], reading)
        elif start is None or day < last_day:
            titles = [each[:first] if each == header else each for each in sheet.rows[last_index + 1 : index]]
            start = parts.year_of_block(titles, start, months[first], line, reading)
        last_day, last_index = day, index

        long.check_width(index, reading)
        dates = {column: (start + (month < months[first]), month) for column, month in months.items()}
        cells = {column: cell_at(row, column) for column in months}
        if sheet.delimiter == " " and first < len(row) <= max(months):
            existing = [column for column, date in dates.items() if day <= parts.days_in(*date)]
            if len(row) - first != len(existing):
                raise reading.absent_value(line)
            cells = dict(zip(existing, row[first:], strict=True))
        for column, cell in cells.items():
            year, month = dates[column]
            if day <= parts.days_in(year, month):
                long.add(index, f"{year}-{month}-{day}", [cell])
            else:
                parts.require_filler(cell, year, month, day, line, reading)
    reading.remark("Unfolded a table of days by months.")
    return long.sheet()


def _day_of(cell: Cell) -> int | None:
    found = re.fullmatch(r"(0?[1-9]|[12]\d|3[01])(?:[日.]|\.0+)?", text_of(cell))
    return int(found[1]) if found else None


def _year_column(rows: list[Row], first: int) -> int | None:
    """Among rows of values. A title may have its year in any column."""
    valued = [row for row in rows if any(map(is_number, row[first:])) and any(map(_day_of, row[:first]))]
    for column in reversed(range(first)):
        labels = [text_of(row[column]) for row in valued if row[column] != ""]
        if labels and sum(parts.year_label(text, "") is not None for text in labels) > 0.8 * len(labels):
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


def unfold_years_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := parts.month_header(sheet.rows) or _unnamed_months(sheet.rows)) is None:
        return None
    at, months = found
    if at < 0 and parts.has_shuffled_months(sheet.rows):
        raise reading.shuffled_months()
    header = sheet.rows[at] if at >= 0 else []
    first = min(months)
    body = range(at + 1, len(sheet.rows))
    years = [sum(_has_year(sheet.rows[i], j) for i in body) for j in range(first)]
    if not any(years):
        return None
    year_column = years.index(max(years))
    long = parts.LongTable(sheet, at, header, [j for j in range(first) if j != year_column])
    for index in body:
        row = sheet.rows[index]
        text = text_of(cell_at(row, year_column))
        if (label := parts.year_label(text, text_of(cell_at(header, year_column)))) is None:
            if row != header:
                _check_row_without_year(row, text, sheet.lines[index], reading)
            continue
        if sheet.delimiter == " " and len(row) <= max(months) and any(map(any, sheet.rows[index + 1 : index + 2])):
            raise reading.absent_value(sheet.lines[index])
        long.check_width(index, reading)
        start = parts.starting_year(label, months[first], reading)
        for column, month in months.items():
            year = start + 1 if month < months[first] else start
            long.add(index, f"{year}-{month}", [cell_at(row, column)])
    reading.remark("Unfolded a table of years by months.")
    return long.sheet()


def _check_row_without_year(row: Row, label: str, line: int, reading: ReadingContext) -> None:
    """It may be a mean under a name that we do not know, so only what looks like a mistyped year is refused."""
    if sum(map(is_number, row)) <= 6 or vocabulary.is_summary(line_of(row, " ")):
        return
    if re.fullmatch(r"\d\w{2,4}", label):
        raise reading.unreadable("year", label, line)
    reading.remark(f"Skipped {reading.row_noun} {line}, which has values but no year.")


def _has_year(row: Row, column: int) -> bool:
    return parts.year_label(text_of(cell_at(row, column)), "") is not None


def _unnamed_months(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """A year and twelve values, perhaps with their mean, under no header."""
    probe = [row for row in sample(rows) if _has_year(row, 0)]
    if not (len({row[0] for row in probe}) == len(probe) > 1 and all(len(row) in (13, 14) for row in probe[:-1])):
        return None
    if any(len(row) >= 12 and not any(map(is_number, row)) for row in rows[:PREAMBLE]):
        return None
    return -1, {month: month for month in range(1, 13)}
