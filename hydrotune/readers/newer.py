"""Newer data for a model: read the way that its training file was, at its step and in its unit."""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn, warn_ignored
from hydrotune.errors import InputError, UnitWarning
from hydrotune.readers.context import ReadHints, ReadOptions
from hydrotune.readers.drivers import Extras
from hydrotune.readers.reader import extras_of, read_record
from hydrotune.readers.tables.description import require_same_series
from hydrotune.series.quantities import Quantity, converted, steps_within
from hydrotune.series.record import Record
from hydrotune.series.units import flow_unit


def read_like(earlier: Record, source: object, **options: object) -> Record:
    """Read newer data the way `earlier` was read, wherever the new file and `options` leave that open.

    Flows and drivers are converted to its units. The flows may all be blank, as when the gauge is down.
    """
    given = ReadOptions.from_mapping(options)
    warn_ignored({"drivers": given.drivers, "known": given.known}, "on newer data, which must have the model's own")
    given = replace(given, known=earlier.known)
    if isinstance(source, Record):
        layout = {name: value for name, value in options.items() if name not in ("drivers", *vars(Extras()))}
        warn_ignored(layout, "on a record that has been read already")
        record = source
    else:
        hints = ReadHints.from_record(earlier)
        if given.start is not None and given.step is None:
            given = replace(given, step=hints.source_step)
        record = read_record(source, given, hints)
    require_same_series(earlier, record, given)
    record = in_units_of(earlier, extras_of(replace(given, outlooks=None)).added_to(record, list(earlier.drivers)))
    record = Extras(outlooks=given.outlooks).added_to(record)
    return _with_stored_first_mean(record, earlier) if record.read_options.get("starts_midway") else record


def _with_stored_first_mean(record: Record, earlier: Record) -> Record:
    """A file of the last 30 days cuts a month short. The mean of what is left must not replace the whole month's."""
    stored = earlier.to_pandas().reindex(record.dates[:1]).to_numpy()[0]
    if record.spacing != earlier.spacing or np.isnan(stored[0]):
        return record
    drivers = dict(record.drivers)
    for name, mean in zip(earlier.drivers, stored[1:], strict=True):
        if name in drivers and not np.isnan(mean):
            drivers[name] = np.append(mean, drivers[name][1:])
    remark = f"Kept the model's own mean for {record.label(0)}, since these data begin within that period."
    return replace(
        record, values=np.append(stored[0], record.values[1:]), drivers=drivers, remarks=(*record.remarks, remark)
    )


# FOLD Bringing newer data into the units of a model's record.
def in_units_of(earlier: Record, newer: Record) -> Record:
    """Values that do not say their unit are taken to be in the model's."""
    if newer.spacing != earlier.spacing:  # which is refused, in words of its own
        return newer
    stored = earlier.to_pandas().reindex(newer.dates).to_numpy().T
    flows = _in_unit(newer, newer.column, newer.values, newer.unit, earlier.unit, stored[0])
    drivers, coming, quantities = dict(newer.drivers), dict(newer.coming), dict(newer.quantities)
    for name, old in zip(earlier.drivers, stored[1:], strict=True):
        if name not in drivers:
            continue
        given, wanted = newer.quantity_of(name), earlier.quantity_of(name)
        quantities[name] = wanted = replace(wanted, unit=earlier.evident_unit(name))
        values = _as_stored(newer, np.append(drivers[name], coming.get(name, [])), given, wanted)
        drivers[name], later = np.split(_in_unit(newer, name, values, given.unit, wanted.unit, old), [len(newer)])
        if name in coming:
            coming[name] = later
    return replace(newer, values=flows, unit=earlier.unit, drivers=drivers, coming=coming, quantities=quantities)


def _as_stored(newer: Record, values: Array, given: Quantity, wanted: Quantity) -> Array:
    if not (given.summed_from and wanted.is_averaged):
        return values
    return values / steps_within(newer.dates_at(np.arange(len(values))), newer.spacing, given.summed_from)


def _in_unit(newer: Record, name: str, values: Array, unit: str, wanted: str, stored: Array) -> Array:
    """`stored` is what the model has on the dates of `newer`."""
    if unit.lower() in ("", wanted.lower()) and flow_unit(unit) in (None, flow_unit(wanted)):
        return values
    result = converted(values, unit, wanted, newer.dates_at(np.arange(len(values))), newer.spacing)
    if result is not None:
        if not np.allclose(result, values, rtol=1e-12, atol=0, equal_nan=True):
            warn(f"In {newer.source}, {name!r} was converted from {unit} to the model's {wanted}.", UnitWarning)
        return result
    if np.isnan(values).all() or _agree(values[: len(stored)], stored):
        return values
    problem = f"{newer.source} gives {name!r} in {unit}, and the model's unit is {wanted or 'not known'}."
    if flow_unit(unit) and flow_unit(wanted):
        raise InputError(f"{problem} Only the basin's area relates a depth to a volume, so give it in {wanted}.")
    raise InputError(
        f"{problem} If the two are the same, show it by including some rows that the model has already, "
        "or leave the unit out. Otherwise give the values in the model's unit."
    )


def _agree(values: Array, stored: Array) -> bool:
    """Whether most of the values that both have are the same. Zeros are so in any unit."""
    telling = ~np.isnan(values + stored) & (stored != 0)
    return bool(telling.any() and np.isclose(values[telling], stored[telling], rtol=0.02).mean() > 0.5)
