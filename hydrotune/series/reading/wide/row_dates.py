"""The dates in the columns before a wide table's values."""

from hydrotune.series.reading.context import Row, Sheet, cell_at
from hydrotune.series.reading.date_columns import DateColumns, find_date_columns
from hydrotune.series.reading.numbers import is_number
from hydrotune.series.reading.wide.headers import NumberedHeader


def value_rows(sheet: Sheet, header: NumberedHeader) -> list[int]:
    """Not titles, and not the header where it is repeated."""
    repeated = sheet.rows[header.at] if header.at >= 0 else None
    return [
        index
        for index in range(header.at + 1, len(sheet.rows))
        if sheet.rows[index] != repeated and any(map(is_number, sheet.rows[index][header.first :]))
    ]


def leading_dates(sheet: Sheet, header: NumberedHeader, indices: list[int]) -> DateColumns | None:
    def leading(row: Row) -> Row:
        # One value stays, since the last column is never taken for a part of the date.
        return [*(cell_at(row, position) for position in range(header.first)), 0.5]

    names = header.cells[: header.first]
    return find_date_columns([names, *(leading(sheet.rows[index]) for index in indices)], numeric=True)
