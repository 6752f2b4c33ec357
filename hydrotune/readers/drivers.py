"""What joins a record once it is read: its unit, drivers from other files, the known ones, and their outlooks."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import unknown_name, warn
from hydrotune._support.text import counted
from hydrotune.errors import InputError, UnitWarning
from hydrotune.readers.context import ReadHints, ReadingContext, ReadOptions, Sheet, cell_at, listed, names_in, text_of
from hydrotune.readers.dates.columns import PREAMBLE
from hydrotune.readers.dates.moments import moments_of, written_moments
from hydrotune.readers.dates.timeline import MOST_COMING, Conflict, Observations, on_steps_of
from hydrotune.readers.formats.sources import sheets, source_name, source_path
from hydrotune.readers.tables.finding import Table, find_table, first_table
from hydrotune.readers.tables.selection import columns_of, find_driver, measurements, one_gauge
from hydrotune.readers.tables.values import driver_values
from hydrotune.series import vocabulary
from hydrotune.series.quantities import Quantity, converted, says_flow, summed, without_its_unit
from hydrotune.series.record import Outlooks, Record
from hydrotune.series.step import Dates, Step
from hydrotune.series.units import flow_unit, per_step


@dataclass(frozen=True, kw_only=True, eq=False)
class Extras:
    """`read_series` describes each."""

    known: str | Sequence[str] | None = None
    outlooks: object = None
    drivers_from: object = None
    unit: str | None = None

    def added_to(self, record: Record, drivers: Sequence[str] = ()) -> Record:
        """If any of the `drivers` asked for is still absent, the other files give only what was asked for."""
        record = _with_unit(record, self.unit)
        known = names_in(self.known, list(record.drivers))
        if self.drivers_from is not None:
            selects = any(_driver_named(name, record) is None for name in drivers)
            record = with_driver_files(record, self.drivers_from, [*drivers, *known], only_wanted=selects)
        if known:
            record = _with_known(record, list(record.drivers) if known == ["all"] else known)
        if self.outlooks is None:
            return record
        if not record.known:
            raise InputError("Outlooks forecast the drivers named in --known, and there are none.")
        return with_outlook_file(record, self.outlooks)


def require_driver(name: str, record: Record) -> str:
    """The record's own spelling of a driver's name."""
    if (found := _driver_named(name, record)) is not None:
        return found
    if _is_named(record.column, name):
        raise InputError(f"{name!r} is the flow to be forecast, so it cannot be a driver, or be known ahead.")
    if not record.drivers:
        raise InputError(f"{record.source} has no driver {name!r}. Check its columns, or read it with that driver.")
    raise unknown_name("driver", name, record.drivers)


def _with_unit(record: Record, given: str | None) -> Record:
    unit = record.unit if given is None else str(given).strip()
    if given is not None and flow_unit(unit) is None:
        warn(
            f"{unit!r} is not a known unit of flow, such as m3/s, cfs, L/s, ML/day, acre-ft or mm/day. It labels the "
            "results, but nothing can be converted to it.",
            UnitWarning,
        )
    if "resample" in record.read_options:
        unit = per_step(unit, Step.named(record.read_options["source_step"]))
    return record if unit == record.unit else replace(record, unit=unit)


def _driver_named(name: str, record: Record) -> str | None:
    if name in record.drivers:
        return name
    return next((driver for driver in record.drivers if _is_named(driver, name)), None)


def _is_named(column: str, name: str) -> bool:
    return vocabulary.folded(name) in (vocabulary.folded(column), vocabulary.without_unit(column))


def _with_known(record: Record, names: Sequence[str]) -> Record:
    wanted = {require_driver(name, record) for name in names}
    known = tuple(name for name in record.drivers if name in wanted)
    for name in known:
        both = ~np.isnan(record.drivers[name] + record.values)
        if len(np.unique(record.values[both])) > 2 and (record.drivers[name] == record.values)[both].all():
            raise InputError(f"The driver {name!r} is a copy of the flow, so it cannot be known ahead.")
    outlooks = None if record.outlooks is None else record.outlooks.of_drivers(known)
    return replace(record, known=known, outlooks=outlooks)


# FOLD Drivers from other files, joined to a record by date.
@dataclass(frozen=True)
class _Driver:
    column: str
    #: The column's name led by its file's, for when it would not tell this driver from another.
    long_name: str
    #: On the record's steps, and those that follow.
    values: Array
    quantity: Quantity


def with_driver_files(record: Record, sources: object, wanted: Collection[str], *, only_wanted: bool) -> Record:
    """Every measured column of each of `sources` joins, unless `only_wanted`."""
    for number, source in enumerate(sources if isinstance(sources, list | tuple) else [sources], start=1):
        hints = ReadHints(source_step=record.step, date_order=record.read_options.get("date_order"))
        reading = ReadingContext(source_name(source), ReadOptions(), hints)
        stem = Path(source).stem if isinstance(source, str | os.PathLike) else f"joined{number}"
        joined = []
        for driver in _drivers_in(source, stem, record, wanted, reading):
            absent = [name for name in wanted if name not in record.drivers]
            name = _name_of(driver, record, absent)
            if name in absent or not only_wanted:
                record = _with_driver(record, name, driver, reading)
                joined.append(name)
        # Newer data may lack a driver's latest values, which the model then fills.
        if not only_wanted:
            _require_overlap(record, joined, reading)
        remarks = [f"Joined {listed(joined) or 'nothing'} from {reading.name}.", *reading.remarks]
        path = source_path(source)
        paths = record.other_paths if path is None else (*record.other_paths, path)
        record = replace(record, remarks=(*record.remarks, *remarks), other_paths=paths)
    return record


def _drivers_in(
    source: object, stem: str, record: Record, wanted: Collection[str], reading: ReadingContext
) -> list[_Driver]:
    table = one_gauge(first_table(source.to_pandas() if isinstance(source, Record) else source, reading), reading)
    columns = columns_of(table)
    # A column that was asked for counts even if it is constant, as a dry week's rain is.
    asked = [column for column in columns if any(_ends_with(name, column.name) for name in wanted)]
    measured = [column for column in columns if column in asked or column in measurements(columns)]
    if not measured:
        raise reading.error("it has dates but no column of values.")
    alone = len(measured) == 1
    read = [
        driver_values(table, each, columns, reading, is_flow=says_flow(each.name, stands_alone=alone))
        for each in measured
    ]
    numbers = [values for values, _ in read]
    rows = Observations(moments_of(table, reading), np.column_stack(numbers), np.array(table.lines))
    try:
        grid, step = on_steps_of(rows.in_order(), record.start, record.spacing, len(record) + MOST_COMING, reading)
    except Conflict as conflict:
        raise conflict.error(reading) from None
    return [
        _Driver(each.name, f"{stem}_{each.name}", *summed(means.copy(), kind, record.start, record.spacing, step.name))
        for each, (_, kind), means in zip(measured, read, grid.T, strict=True)
    ]


def _ends_with(driver: str, column: str) -> bool:
    """Whether the driver has this column's name, perhaps led by a file's, and in whatever unit."""
    return f"_{without_its_unit(driver)}".endswith(f"_{without_its_unit(column)}")


def _name_of(driver: _Driver, record: Record, absent: Sequence[str]) -> str:
    """`absent` are the drivers that were asked for, and are not there yet."""
    for name in (driver.long_name, driver.column):
        if name in absent:
            return name
    if same := [name for name in absent if without_its_unit(name) == without_its_unit(driver.column)]:
        return same[0]
    is_ambiguous = driver.column in (record.column, *record.drivers) or vocabulary.is_plain(driver.column)
    if not is_ambiguous:
        return driver.column
    # A model's newer files may have other names than those that it was trained on.
    return next((name for name in absent if _ends_with(name, driver.column)), driver.long_name)


def _require_overlap(record: Record, joined: Sequence[str], reading: ReadingContext) -> None:
    for name in joined:
        if np.isnan(record.drivers[name]).all():
            raise reading.error(
                f"{name!r} has no value from {record.label(0)} to {record.label(len(record) - 1)}, the period of the "
                "flows. Check its dates, or name the columns to join in --drivers."
            )


def _with_driver(record: Record, name: str, driver: _Driver, reading: ReadingContext) -> Record:
    if name in record.drivers:
        raise reading.error(f"the record has a driver {name!r} already. Rename the column or the file.")
    past, coming = np.split(driver.values, [len(record)])
    return replace(
        record,
        drivers={**record.drivers, name: past},
        coming=record.coming if np.isnan(coming).all() else {**record.coming, name: coming},
        quantities={**record.quantities, name: driver.quantity},
        read_options={**record.read_options, "joined": [*record.read_options.get("joined", ()), name]},
    )


# FOLD Reading an archive of weather forecasts: a table with two columns of dates.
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
