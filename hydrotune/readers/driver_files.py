"""Drivers from other files, joined to a record by date."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.readers import vocabulary
from hydrotune.readers.columns import columns_of, measurements
from hydrotune.readers.context import ReadingContext, listed
from hydrotune.readers.driver_values import driver_values, says_flow
from hydrotune.readers.moments import moments_of
from hydrotune.readers.options import ReadHints, ReadOptions
from hydrotune.readers.selection import one_gauge
from hydrotune.readers.sources import source_name, source_path
from hydrotune.readers.table import first_table
from hydrotune.readers.timeline import MOST_COMING, Conflict, Observations, on_steps_of
from hydrotune.series.quantities import Quantity, summed, without_its_unit
from hydrotune.series.record import Record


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
