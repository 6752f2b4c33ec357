"""Tables with a row for each year and a column for each month."""

import re

from hydrotune.series.reading import vocabulary
from hydrotune.series.reading.context import ReadingContext, Row, Sheet, cell_at, sample, text_of
from hydrotune.series.reading.date_columns import PREAMBLE
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.wide.headers import has_shuffled_months, month_header
from hydrotune.series.reading.wide.long_table import LongTable
from hydrotune.series.reading.wide.years import starting_year, year_label


def unfold_years_by_months(sheet: Sheet, reading: ReadingContext) -> Sheet | None:
    if (found := month_header(sheet.rows) or _unnamed_months(sheet.rows)) is None:
        return None
    at, months = found
    if at < 0 and has_shuffled_months(sheet.rows):
        raise reading.shuffled_months()
    header = sheet.rows[at] if at >= 0 else []
    first = min(months)
    body = range(at + 1, len(sheet.rows))
    years = [sum(_has_year(sheet.rows[i], j) for i in body) for j in range(first)]
    if not any(years):
        return None
    year_column = years.index(max(years))
    long = LongTable(sheet, at, header, [j for j in range(first) if j != year_column])
    for index in body:
        row = sheet.rows[index]
        text = text_of(cell_at(row, year_column))
        if (label := year_label(text, text_of(cell_at(header, year_column)))) is None:
            if row != header:
                _check_row_without_year(row, text, sheet.lines[index], reading)
            continue
        if sheet.delimiter == " " and len(row) <= max(months) and any(map(any, sheet.rows[index + 1 : index + 2])):
            raise reading.absent_value(sheet.lines[index])
        long.check_width(index, reading)
        start = starting_year(label, months[first], reading)
        for column, month in months.items():
            year = start + 1 if month < months[first] else start
            long.add(index, f"{year}-{month}", [cell_at(row, column)])
    reading.remark("Unfolded a table of years by months.")
    return long.sheet()


def _check_row_without_year(row: Row, label: str, line: int, reading: ReadingContext) -> None:
    """It may be a mean under a name that we do not know, so only what looks like a mistyped year is refused."""
    if sum(map(is_number, row)) <= 6 or any(vocabulary.is_summary(text_of(cell)) for cell in row):
        return
    if re.fullmatch(r"\d\w{2,4}", label):
        raise reading.unreadable("year", label, line)
    reading.remark(f"Skipped {reading.row_noun} {line}, which has values but no year.")


def _has_year(row: Row, column: int) -> bool:
    return year_label(text_of(cell_at(row, column)), "") is not None


def _unnamed_months(rows: list[Row]) -> tuple[int, dict[int, int]] | None:
    """A year and twelve values, perhaps with their mean, under no header."""
    probe = [row for row in sample(rows) if _has_year(row, 0)]
    if not (len({row[0] for row in probe}) == len(probe) > 1 and all(len(row) in (13, 14) for row in probe[:-1])):
        return None
    if any(len(row) >= 12 and not any(map(is_number, row)) for row in rows[:PREAMBLE]):
        return None
    return -1, {month: month for month in range(1, 13)}
