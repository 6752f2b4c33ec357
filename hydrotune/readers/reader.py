"""A file whose table has been found, so that many gauges can be read from it at the cost of one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from hydrotune._support.text import counted
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.readers.context import ReadHints, ReadingContext, ReadOptions, Where, label_of, listed, names_in
from hydrotune.readers.dates.moments import moments_of
from hydrotune.readers.dates.stamps import NUMERIC_KINDS, stamp_of
from hydrotune.readers.dates.timeline import Conflict, Observations, regular
from hydrotune.readers.drivers import Extras, require_driver
from hydrotune.readers.formats.sources import source_name, source_path
from hydrotune.readers.tables.description import check_quantity, other_quantity, stated_unit, station_and_statistic
from hydrotune.readers.tables.finding import Table, first_table
from hydrotune.readers.tables.selection import Column, columns_of, driver_columns, flow_column, measurements, one_gauge
from hydrotune.readers.tables.values import driver_values, flows_of
from hydrotune.series.quantities import bracketed, says_flow, summed
from hydrotune.series.record import Record
from hydrotune.series.step import Dates, Step
from hydrotune.series.vocabulary import is_other_quantity


@dataclass(frozen=True, kw_only=True)
class ParsedFile:
    name: str
    path: Path | None
    table: Table
    #: As finding the table left it.
    context: ReadingContext

    @classmethod
    def of(cls, source: object, options: ReadOptions, hints: ReadHints) -> "ParsedFile":
        reading = ReadingContext(source_name(source), options, hints)
        return cls(name=reading.name, path=source_path(source), table=first_table(source, reading), context=reading)

    def reading(self, options: ReadOptions, hints: ReadHints) -> ReadingContext:
        """For one gauge's reading, which goes on from here."""
        so_far = self.context
        return replace(so_far, options=options, hints=hints, decided=so_far.decided.copy(), remarks=[*so_far.remarks])

    def with_columns(self, positions: Collection[int]) -> "ParsedFile":
        names = {position: name for position, name in self.table.names.items() if position in positions}
        return replace(self, table=replace(self.table, names=names))


# FOLD `read_series`.
def read_series(
    source: object,
    *,
    column: str | int | None = None,
    drivers: str | Sequence[str] | None = None,
    where: Where | None = None,
    sheet: str | int | None = None,
    step: str | None = None,
    start: object = None,
    resample: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    known: str | Sequence[str] | None = None,
    outlooks: object = None,
    drivers_from: object = None,
    unit: str | None = None,
) -> Record:
    """Read a gauge record. The options are needed only where the file is ambiguous, and an error then names the one.

    Args:
        source: A path, "example", "-" for standard input, an open file, a pandas object, or an array.
        column: The flow's column, by name or by position from 1.
        drivers: Other columns to use as inputs, or "all".
        where: Keeps the rows with these values, such as {"station": "A"}, in a file of several series.
        sheet: A workbook's sheet, by name or by position from 1. By default the first that holds a record.
        step: "daily", "monthly", ... With `start`, it dates a bare column of numbers.
        start: The first date. It also gives the century of two-digit years.
        resample: A longer step to average to, such as "monthly". Depths of precipitation and evaporation are summed.
        date_order: "day-first", "month-first" or "year-first".
        decimal: "." or ",".
        encoding: Such as "gbk".
        known: The drivers whose coming values you will supply, in rows after the last flow. They need not be in `drivers`.
        outlooks: A file or table of past forecasts of the known drivers, with the columns issued and date.
        drivers_from: A file or table, or a list of them, whose columns join the drivers by date.
        unit: The flow's unit, such as "m3/s" or "cfs", if the file does not say it or says it wrongly.
    """
    options = ReadOptions(
        column=column,
        drivers=drivers,
        where=where,
        sheet=sheet,
        step=step,
        start=start,
        resample=resample,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        known=known,
        outlooks=outlooks,
        drivers_from=drivers_from,
        unit=unit,
    )
    record = read_record(source, options, ReadHints())
    # By now, a driver that was named by its position has its name.
    named = [name for name in names_in(drivers, list(record.drivers)) if name != "all" and not name.isdigit()]
    record = extras_of(options).added_to(record, named)
    for name in named if drivers_from is not None else ():
        require_driver(name, record)
    return record


def as_record(
    data: object,
    *,
    drivers: str | None = None,
    known: str | Sequence[str] | None = None,
    outlooks: object = None,
    drivers_from: object = None,
    unit: str | None = None,
) -> Record:
    """`data` itself if it is a record, and otherwise what `read_series` makes of it. A record keeps its own drivers."""
    if isinstance(data, Record):
        return Extras(known=known, outlooks=outlooks, drivers_from=drivers_from, unit=unit).added_to(data)
    return read_series(data, drivers=drivers, known=known, outlooks=outlooks, drivers_from=drivers_from, unit=unit)


def gauge_columns(source: object, options: Mapping[str, Any]) -> list[Any]:
    """The columns that the option `column` names: one, or several as "a,b", or "all" that could be flows."""
    asked = options.get("column")
    if not isinstance(asked, str) or ("," not in asked and asked != "all") or source == "-":
        return [asked]
    reading = ReadingContext(source_name(source), ReadOptions.from_mapping(options))
    try:
        columns = columns_of(first_table(source, reading))
    except HydrotuneError:
        return [asked]  # reading it will say why
    if any(column.name == asked for column in columns):
        return [asked]
    if asked != "all":
        return [name.strip() for name in asked.split(",")]
    drivers = [*names_in(reading.options.drivers, []), *names_in(reading.options.known, [])]
    # A constant column is listed too, so that it is reported as a bad gauge rather than passed over.
    constant = [c for c in columns if c.is_numeric and not c.is_label and len(c.values) == 1]
    measured = measurements(columns)
    gauges = [c for c in columns if c in measured or c in constant]
    return [c.name for c in gauges if c.name not in drivers and not is_other_quantity(c.name)] or [asked]


def extras_of(options: ReadOptions) -> Extras:
    return Extras(known=options.known, outlooks=options.outlooks, drivers_from=options.drivers_from, unit=options.unit)


def read_record(source: object, options: ReadOptions, hints: ReadHints) -> Record:
    """Without its `Extras`."""
    if isinstance(source, Record):
        source = source.to_pandas()
    file = source if isinstance(source, ParsedFile) else ParsedFile.of(source, options, hints)
    reading = file.reading(options, hints)
    table = one_gauge(file.table, reading)
    columns = columns_of(table)
    flow = flow_column(table, columns, reading)
    drivers = driver_columns(columns, flow, reading)
    used = [flow, *drivers.values()]
    unit = "m³/s" if isinstance(source, str) and source == "example" else stated_unit(table, flow, columns, reading)
    check_quantity(other_quantity(table, flow, columns, unit), flow, reading)
    reading.decided.update(station_and_statistic(table, flow, columns))
    if reading.hints.is_for_model and not unit and flow.name != reading.hints.column:
        unit = bracketed(flow.name)  # one that we do not know is not the model's for that
    read = {
        name: driver_values(table, each, columns, reading, is_flow=says_flow(name)) for name, each in drivers.items()
    }
    values = np.column_stack([flows_of(table, flow, columns, reading), *(numbers for numbers, _ in read.values())])
    for column, numbers in zip(used, values.T, strict=True):
        # Newer data may lack a driver, or the flow while the gauge is down. The model fills those.
        if np.isnan(numbers).all() and not hints.is_for_model:
            raise reading.error(f"the column {column.name!r} holds no numbers.")
    unused = [column.name for column in measurements(columns) if column not in used]
    if unused := [name for name in unused if name != reading.decided.get("filled_from")]:
        reading.remark(f"Not used: {listed(unused, 6)}.")

    moments = _counted_moments(len(values), reading) if table.stamps is None else moments_of(table, reading)
    try:
        grid = regular(Observations(moments, values, np.array(table.lines)).in_order(), reading)
    except Conflict as conflict:
        raise _explained(conflict, table, [c for c in columns if c is not flow], moments, reading) from None
    flows, past, coming, quantities = np.ascontiguousarray(grid.values[:, 0]), {}, {}, {}
    for (name, (_, quantity)), means in zip(read.items(), np.vstack([grid.values, grid.coming]).T[1:], strict=True):
        source_step = reading.decided.get("source_step", grid.step.name)
        numbers, quantities[name] = summed(means.copy(), quantity, grid.start, grid.step, source_step)
        past[name], coming[name] = np.split(numbers, [len(flows)])
    if negative := int(np.sum(flows < 0)):
        reading.remark(f"Kept {counted(negative, 'negative flow')}.")
    return Record(
        values=flows,
        start=grid.start,
        spacing=grid.step,
        column=flow.name,
        unit=unit,
        drivers=past,
        quantities=quantities,
        source=reading.name,
        path=file.path,
        read_options=reading.decided,
        remarks=tuple(reading.remarks),
        coming={name: values for name, values in coming.items() if not np.isnan(values).all()},
    )


def _counted_moments(count: int, reading: ReadingContext) -> Dates:
    assert reading.options.step is not None
    text = str(reading.options.start)
    stamp = stamp_of(text, "compact") or NUMERIC_KINDS["year"](text)
    try:
        if stamp is None or not stamp.ordered:
            raise ValueError
        first = np.datetime64(f"{stamp.a:04d}-{stamp.b:02d}-{stamp.c:02d}", "s") + np.timedelta64(stamp.seconds, "s")
    except ValueError:
        raise InputError(f"Cannot read the start {text!r}. Write it like 1979-01-01.") from None
    return Step.named(reading.options.step).dates(first, np.arange(count))


def _explained(
    conflict: Conflict, table: Table, others: list[Column], moments: Dates, reading: ReadingContext
) -> Exception:
    """Dates that repeat throughout belong to several series, if some column tells them apart."""
    if len(np.unique(moments)) < 0.8 * len(moments):
        for column in others:
            labels = [label_of(cell) for cell in table.column(column.position)]
            values = list(dict.fromkeys(filter(None, labels)))
            is_key = len(set(zip(moments.tolist(), labels, strict=True))) == len(moments)
            if column.is_coded and is_key and len(values) <= 2 * len(moments) / len(np.unique(moments)):
                return reading.several(column.name, values)
    return conflict.error(reading)
