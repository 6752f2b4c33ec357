"""Bringing newer data into the units of a model's record."""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune.errors import InputError, UnitWarning
from hydrotune.series.quantities import Quantity, converted, steps_within
from hydrotune.series.record import Record
from hydrotune.series.units import flow_unit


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
