"""`read_series`, and the steps from a source to a record."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted
from hydrotune.options import JoinKeywords, ReadKeywords, declared
from hydrotune.readers.cells import label_of
from hydrotune.readers.context import Hints, ReadingContext, checked_options, listed, names_in
from hydrotune.readers.dates.moments import moments_of
from hydrotune.readers.dates.timeline import Conflict, Grid, Observations, regular
from hydrotune.readers.drivers import require_driver, with_extras
from hydrotune.readers.tables.description import check_quantity, stated_unit, station_and_statistic
from hydrotune.readers.tables.finding import ParsedFile, parse
from hydrotune.readers.tables.selection import driver_columns, flow_column, one_gauge
from hydrotune.readers.tables.table import Column, Table
from hydrotune.readers.tables.values import driver_values, flows_of
from hydrotune.series.quantities import bracketed, says_flow, summed
from hydrotune.series.record import Record
from hydrotune.series.units import unit_once_averaged


@declared
def read_series(source: object, **keywords: Unpack[ReadKeywords]) -> Record:
    """Read a gauge record. The options are needed only where the file is ambiguous, and an error then names the one.

    Args:
        source: A path, "example", "-" for standard input, an open file, a pandas object, or an array.
    """
    options = checked_options(keywords)
    record = read_record(source, options, {})
    # By now, a driver that was named by its position has its name.
    drivers = names_in(options.get("drivers"), list(record.drivers))
    named = [name for name in drivers if name != "all" and not name.isdigit()]
    record = with_extras(record, options, named)
    for name in named if "drivers_from" in options else ():
        require_driver(name, record)
    return record


def as_record(data: object, *, drivers: str | None = None, **extras: Unpack[JoinKeywords]) -> Record:
    """`data` itself if it is a record, and otherwise what `read_series` makes of it. A record keeps its own drivers."""
    return with_extras(data, extras) if isinstance(data, Record) else read_series(data, drivers=drivers, **extras)


def read_record(source: object, options: ReadKeywords, hints: Hints) -> Record:
    """All that the source itself holds, before `with_extras`."""
    file = source if isinstance(source, ParsedFile) else parse(source, options, hints)
    # Each gauge that shares a file goes on from a copy of its reading.
    so_far = file.reading
    reading = replace(so_far, options=options, hints=hints, decided=so_far.decided.copy(), remarks=[*so_far.remarks])
    table = one_gauge(file.table, reading)
    flow = flow_column(table, reading)
    drivers = driver_columns(table, flow, reading)
    used = [flow, *drivers.values()]

    unit = "m³/s" if isinstance(source, str) and source == "example" else stated_unit(table, flow, reading)
    check_quantity(table, flow, unit, reading)
    reading.decided.update(station_and_statistic(table, flow))
    if reading.is_for_model and not unit and flow.name != hints["column"]:
        unit = bracketed(flow.name)  # one that we do not know is not the model's for that

    read = {name: driver_values(table, each, reading, is_flow=says_flow(name)) for name, each in drivers.items()}
    values = np.column_stack([flows_of(table, flow, reading), *(numbers for numbers, _ in read.values())])
    for column, numbers in zip(used, values.T, strict=True):
        # Newer data may lack a driver, or the flow while the gauge is down. The model fills those.
        if np.isnan(numbers).all() and not reading.is_for_model:
            raise reading.error(f"the column {column.name!r} holds no numbers.")
    unused = [column.name for column in table.measurements if column not in used]
    if unused := [name for name in unused if name != reading.decided.get("filled_from")]:
        reading.remark(f"Not used: {listed(unused, 6)}.")

    grid = _on_its_steps(table, flow, values, reading)
    flows = grid.values[0, : grid.length]
    if negative := int(np.sum(flows < 0)):
        reading.remark(f"Kept {counted(negative, 'negative flow')}.")
    source_step = reading.decided.get("source_step", grid.step.name)
    totals = {
        name: summed(means, quantity, grid.start, grid.step, source_step)
        for (name, (_, quantity)), means in zip(read.items(), grid.values[1:], strict=True)
    }
    return Record(
        values=flows,
        start=grid.start,
        spacing=grid.step,
        column=flow.name,
        unit=unit_once_averaged(unit, reading.decided),
        source=reading.name,
        path=file.path,
        read_options=reading.decided,
        remarks=tuple(reading.remarks),
    ).with_drivers(totals)


def _on_its_steps(table: Table, flow: Column, values: Array, reading: ReadingContext) -> Grid:
    moments = moments_of(table, reading)
    try:
        return regular(Observations(moments, values, np.array(table.lines)), reading)
    except Conflict:
        # Dates that repeat throughout belong to several series, if some column tells them apart.
        distinct = len(np.unique(moments))
        for column in table.columns if distinct < 0.8 * len(moments) else ():
            labels = [label_of(cell) for cell in table.column(column.position)]
            series = list(dict.fromkeys(filter(None, labels)))
            is_key = len(set(zip(moments.tolist(), labels, strict=True))) == len(moments)
            if column is not flow and column.is_coded and is_key and len(series) <= 2 * len(moments) / distinct:
                raise reading.several(column.name, series) from None
        raise
