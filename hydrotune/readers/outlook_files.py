"""Reading an archive of weather forecasts: a table with two columns of dates."""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.readers import vocabulary
from hydrotune.readers.columns import columns_of, find_driver
from hydrotune.readers.context import ReadingContext, Sheet, cell_at, listed, text_of
from hydrotune.readers.date_columns import PREAMBLE
from hydrotune.readers.driver_values import driver_values
from hydrotune.readers.moments import written_moments
from hydrotune.readers.options import ReadHints, ReadOptions
from hydrotune.readers.sources import sheets, source_name, source_path
from hydrotune.readers.table import Table, find_table
from hydrotune.series.outlooks import Outlooks
from hydrotune.series.quantities import converted
from hydrotune.series.record import Record
from hydrotune.series.step import Dates

_ISSUED = ("issued", "issue date", "issue time")
_DATE = ("date", "valid date", "valid time")


def with_outlook_file(record: Record, source: object) -> Record:
    """The outlooks of the record's known drivers."""
    reading = ReadingContext(
        source_name(source), ReadOptions(), ReadHints(date_order=record.read_options.get("date_order"))
    )
    by_date, by_issue = _tables(source, reading)
    columns = columns_of(by_date)
    found = {name: find_driver(name, columns) for name in record.known}
    absent = [name for name, column in found.items() if column is None]
    if absent:
        raise reading.error(f"it has no column {listed(absent)}. It needs one for each known driver.")
    dates, values = written_moments(by_date, reading), {}
    for name, column in found.items():
        assert column is not None
        given, quantity = driver_values(by_date, column, columns, reading, is_flow=name in record.flow_drivers)
        unit, wanted = quantity.unit, record.evident_unit(name)
        numbers = given if unit in ("", wanted) else converted(given, unit, wanted, dates, record.spacing)
        if numbers is None:
            raise reading.error(f"it gives {name!r} in {unit}, and the record in {wanted or 'no known unit'}. Use one.")
        values[name] = numbers
    outlooks = Outlooks(written_moments(by_issue, reading), dates, values)
    _check_rows(outlooks, record, by_date.lines, reading)
    first, last = record.spacing.labels(np.array([outlooks.issued.min(), outlooks.issued.max()]))
    count = counted(len(np.unique(outlooks.issued)), "outlook")
    remarks = (*record.remarks, f"Read {count} from {reading.name}, issued {first} to {last}.", *reading.remarks)
    path = source_path(source)
    paths = record.other_paths if path is None else (*record.other_paths, path)
    return replace(record, outlooks=outlooks, remarks=remarks, other_paths=paths)


def _tables(source: object, reading: ReadingContext) -> tuple[Table, Table]:
    """The table dated by the date forecast, and the same rows dated by their issue."""
    for sheet in sheets(source, reading):
        for at, row in enumerate(sheet.rows[:PREAMBLE]):
            names = [vocabulary.without_unit(text_of(cell)) for cell in row]
            issued, date = _position(_ISSUED, names), _position(_DATE, names)
            if issued is None or date is None:
                continue
            others = [position for position in range(len(row)) if position not in (issued, date)]
            by_date = find_table(_only_columns(sheet, at, [date, *others]), reading)
            by_issue = find_table(_only_columns(sheet, at, [issued, *others]), reading)
            if undated := set(by_date.lines) ^ set(by_issue.lines):
                raise reading.error("this row lacks one of its two dates. Correct or remove it.", min(undated))
            return by_date, by_issue
    raise reading.error("outlooks need the columns issued and date, and one for each known driver.")


def _position(wanted: tuple[str, ...], names: list[str]) -> int | None:
    return next((names.index(name) for name in wanted if name in names), None)


def _only_columns(sheet: Sheet, header: int, positions: list[int]) -> Sheet:
    """The first of them is headed as the date. A title or a comment, which is one cell, stays as it is."""
    rows = [[cell_at(row, position) for position in positions] if any(row[1:]) else row for row in sheet.rows]
    rows[header][0] = "date"
    return replace(sheet, rows=rows)


def _check_rows(outlooks: Outlooks, record: Record, lines: list[int], reading: ReadingContext) -> None:
    def steps(moments: Dates) -> Array:
        return np.floor(record.spacing.positions(record.start, moments))

    if empty := [name for name, values in outlooks.values.items() if np.isnan(values).all()]:
        raise reading.error(f"the column {empty[0]!r} holds no numbers.")
    if not (steps(outlooks.dates) > steps(outlooks.issued)).any():
        raise reading.error(f"no row is for a {record.step} step after its issue. Are issued and date swapped?")
    keys = np.column_stack([outlooks.issued.astype(np.int64), steps(outlooks.dates)])
    _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    twins = firsts[groups.ravel()]
    for values in outlooks.values.values():
        differs = np.abs(values - values[twins]) > 0
        if differs.any():
            row = differs.argmax()
            raise reading.error(
                f"line {lines[twins[row]]} has other values for the same issue and {record.step} step. Give one row "
                "for each: average an ensemble's members, and steps shorter than the record's.",
                lines[row],
            )
