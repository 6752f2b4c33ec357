"""What joins a record once it is read: its unit, drivers from other files, the known ones, and their outlooks."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hydrotune._support.checks import unknown_name, warn
from hydrotune._support.text import counted
from hydrotune.errors import InputError, UnitWarning
from hydrotune.options import JoinKeywords
from hydrotune.readers.cells import PREAMBLE, Sheet, cell_at, text_of
from hydrotune.readers.context import ReadingContext, listed, names_in
from hydrotune.readers.dates.moments import moments_of, written_moments
from hydrotune.readers.dates.timeline import Observations, on_steps_of
from hydrotune.readers.formats.sources import sheets, source_name, source_path
from hydrotune.readers.tables.finding import find_table, parse
from hydrotune.readers.tables.selection import one_gauge
from hydrotune.readers.tables.table import Table, find_driver
from hydrotune.readers.tables.values import driver_values
from hydrotune.series import vocabulary
from hydrotune.series.quantities import converted, says_flow, summed, without_its_unit
from hydrotune.series.record import Outlooks, Record
from hydrotune.series.units import flow_unit, unit_once_averaged

_ISSUED = ("issued", "issue date", "issue time")
_DATE = ("date", "valid date", "valid time")


def with_extras(record: Record, options: JoinKeywords, drivers: Sequence[str] = ()) -> Record:
    """If any of the `drivers` asked for is still absent, the other files give only what was asked for."""
    if (unit := options.get("unit")) is not None:
        record = _with_unit(record, str(unit).strip())
    known = names_in(options.get("known"), list(record.drivers))
    if (sources := options.get("drivers_from")) is not None:
        selects = any(_driver_named(name, record) is None for name in drivers)
        for number, source in enumerate(sources if isinstance(sources, list | tuple) else [sources], start=1):
            stem = Path(source).stem if isinstance(source, str | os.PathLike) else f"joined{number}"
            record = _with_driver_file(record, source, stem, [*drivers, *known], only_wanted=selects)
    if known:
        record = _with_known(record, list(record.drivers) if known == ["all"] else known)
    outlooks = options.get("outlooks")
    return record if outlooks is None else _with_outlooks(record, outlooks)


def require_driver(name: str, record: Record) -> str:
    """The record's own spelling of a driver's name."""
    if (found := _driver_named(name, record)) is not None:
        return found
    if _is_named(record.column, name):
        raise InputError(f"{name!r} is the flow to be forecast, so it cannot be a driver, or be known ahead.")
    if not record.drivers:
        raise InputError(f"{record.source} has no driver {name!r}. Check its columns, or read it with that driver.")
    raise unknown_name("driver", name, record.drivers)


def _with_unit(record: Record, unit: str) -> Record:
    if flow_unit(unit) is None:
        warn(
            f"{unit!r} is not a known unit of flow, such as m3/s, cfs, L/s, ML/day, acre-ft or mm/day. It labels the "
            "results, but nothing can be converted to it.",
            UnitWarning,
        )
    return replace(record, unit=unit_once_averaged(unit, record.read_options))


def _driver_named(name: str, record: Record) -> str | None:
    return name if name in record.drivers else next((each for each in record.drivers if _is_named(each, name)), None)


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


def _with_driver_file(record: Record, source: object, stem: str, wanted: Sequence[str], *, only_wanted: bool) -> Record:
    """Every measured column joins by date, unless `only_wanted`. `stem` leads a name that would be ambiguous."""
    file = parse(source, {}, {"source_step": record.step, "date_order": record.read_options.get("date_order", "")})
    table, reading = one_gauge(file.table, file.reading), file.reading
    # A column that was asked for counts even if it is constant, as a dry week's rain is.
    measured = [c for c in table.columns if c in table.measurements or any(_ends_with(name, c.name) for name in wanted)]
    if not measured:
        raise reading.error("it has dates but no column of values.")
    alone = len(measured) == 1
    read = [driver_values(table, each, reading, is_flow=says_flow(each.name, stands_alone=alone)) for each in measured]
    values = np.column_stack([numbers for numbers, _ in read])
    grid, step = on_steps_of(record, Observations(moments_of(table, reading), values, np.array(table.lines)), reading)
    joined = []
    for column, (_, quantity), means in zip(measured, read, grid, strict=True):
        absent = [name for name in wanted if name not in record.drivers]
        name = _name_of(column.name, f"{stem}_{column.name}", record, absent)
        if only_wanted and name not in absent:
            continue
        if name in record.drivers:
            raise reading.error(f"the record has a driver {name!r} already. Rename the column or the file.")
        # Newer data may lack a driver's latest values, which the model then fills.
        if not only_wanted and np.isnan(means[: len(record)]).all():
            raise reading.error(
                f"{name!r} has no value from {record.label(0)} to {record.label(len(record) - 1)}, the period of the "
                "flows. Check its dates, or name the columns to join in --drivers."
            )
        decided = {**record.read_options, "joined": [*record.read_options.get("joined", ()), name]}
        driver = summed(means, quantity, record.start, record.spacing, step.name)
        record = replace(record.with_drivers({name: driver}), read_options=decided)
        joined.append(name)
    return _with_source(record, source, f"Joined {listed(joined) or 'nothing'} from {reading.name}.", *reading.remarks)


def _ends_with(driver: str, column: str) -> bool:
    """Whether the driver has this column's name, perhaps led by a file's, and in whatever unit."""
    return f"_{without_its_unit(driver)}".endswith(f"_{without_its_unit(column)}")


def _name_of(column: str, long_name: str, record: Record, absent: Sequence[str]) -> str:
    """`absent` are the drivers that were asked for, and are not there yet."""
    asked = [name for name in (long_name, column) if name in absent]
    if asked := asked or [name for name in absent if without_its_unit(name) == without_its_unit(column)]:
        return asked[0]
    if column not in (record.column, *record.drivers) and not vocabulary.is_plain(column):
        return column
    # A model's newer files may have other names than those that it was trained on.
    return next((name for name in absent if _ends_with(name, column)), long_name)


def _with_outlooks(record: Record, source: object) -> Record:
    """From an archive of weather forecasts, which is a table with two columns of dates."""
    if not record.known:
        raise InputError("Outlooks forecast the drivers named in --known, and there are none.")
    reading = ReadingContext(source_name(source), {}, {"date_order": record.read_options.get("date_order", "")})
    by_date, by_issue = _outlook_tables(source, reading)
    found = {name: column for name in record.known if (column := find_driver(name, by_date.columns))}
    if absent := [name for name in record.known if name not in found]:
        raise reading.error(f"it has no column {listed(absent)}. It needs one for each known driver.")
    dates, values = written_moments(by_date, reading), {}
    for name, column in found.items():
        given, quantity = driver_values(by_date, column, reading, is_flow=name in record.flow_drivers)
        unit, wanted = quantity.unit, record.evident_unit(name)
        numbers = given if unit in ("", wanted) else converted(given, unit, wanted, dates, record.spacing)
        if numbers is None:
            raise reading.error(f"it gives {name!r} in {unit}, and the record in {wanted or 'no known unit'}. Use one.")
        values[name] = numbers
    outlooks = Outlooks(written_moments(by_issue, reading), dates, values)
    _check_outlooks(outlooks, record, by_date.lines, reading)
    issues = record.spacing.labels(np.unique(outlooks.issued))
    remark = f"Read {counted(len(issues), 'outlook')} from {reading.name}, issued {issues[0]} to {issues[-1]}."
    return _with_source(replace(record, outlooks=outlooks), source, remark, *reading.remarks)


def _outlook_tables(source: object, reading: ReadingContext) -> tuple[Table, Table]:
    """The table dated by the date forecast, and the same rows dated by their issue."""
    for sheet in sheets(source, reading):
        for at, row in enumerate(sheet.rows[:PREAMBLE]):
            names = [vocabulary.without_unit(text_of(cell)) for cell in row]
            issued, date = (next((names.index(n) for n in wanted if n in names), None) for wanted in (_ISSUED, _DATE))
            if issued is None or date is None:
                continue
            others = [position for position in range(len(row)) if position not in (issued, date)]
            by_date = find_table(_only_columns(sheet, at, [date, *others]), reading)
            by_issue = find_table(_only_columns(sheet, at, [issued, *others]), reading)
            if undated := set(by_date.lines) ^ set(by_issue.lines):
                raise reading.error("this row lacks one of its two dates. Correct or remove it.", min(undated))
            return by_date, by_issue
    raise reading.error("outlooks need the columns issued and date, and one for each known driver.")


def _only_columns(sheet: Sheet, header: int, positions: list[int]) -> Sheet:
    """The first of them is headed as the date. A title or a comment, which is one cell, stays as it is."""
    rows = [[cell_at(row, position) for position in positions] if any(row[1:]) else row for row in sheet.rows]
    rows[header][0] = "date"
    return replace(sheet, rows=rows)


def _check_outlooks(outlooks: Outlooks, record: Record, lines: list[int], reading: ReadingContext) -> None:
    issued, dates = (record.spacing.containing(record.start, each) for each in (outlooks.issued, outlooks.dates))
    if empty := [name for name, values in outlooks.values.items() if np.isnan(values).all()]:
        raise reading.error(f"the column {empty[0]!r} holds no numbers.")
    if not (dates > issued).any():
        raise reading.error(f"no row is for a {record.step} step after its issue. Are issued and date swapped?")
    keys = np.column_stack([outlooks.issued.astype(np.int64), dates])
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


def _with_source(record: Record, source: object, *remarks: str) -> Record:
    paths = filter(None, [source_path(source)])
    return replace(record, remarks=(*record.remarks, *remarks), other_paths=(*record.other_paths, *paths))
