"""Newer data for a model: read the way that its training file was, of the same series, at its step and in its units."""

import re
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn, warn_ignored
from hydrotune.errors import InputError, UnitWarning
from hydrotune.options import JoinKeywords, ReadKeywords
from hydrotune.readers.cells import label_key
from hydrotune.readers.context import checked_options, hints_of
from hydrotune.readers.drivers import with_extras
from hydrotune.readers.reader import read_record
from hydrotune.series import vocabulary
from hydrotune.series.quantities import converted, steps_within
from hydrotune.series.record import Record
from hydrotune.series.units import flow_unit, unit_once_averaged


def read_like(earlier: Record, source: object, **options: object) -> Record:
    """Read newer data the way `earlier` was read, wherever the new file and `options` leave that open.

    Flows and drivers are converted to its units. The flows may all be blank, as when the gauge is down.
    """
    given, hints = checked_options(options), hints_of(earlier)
    warn_ignored(
        {name: given.get(name) for name in ("drivers", "known")}, "on newer data, which must have the model's own"
    )
    given["known"] = earlier.known
    if isinstance(source, Record):
        layout = {
            name: value for name, value in options.items() if name not in ("drivers", *JoinKeywords.__annotations__)
        }
        warn_ignored(layout, "on a record that has been read already")
        record = source
    else:
        if "start" in given:
            given.setdefault("step", hints["source_step"])
        record = read_record(source, given, hints)
    _require_same_series(earlier, record, given)
    # Outlooks take the record's units, so they join once it has the model's.
    outlooks = given.pop("outlooks", None)
    record = with_extras(_in_units_of(earlier, with_extras(record, given, hints["drivers"])), {"outlooks": outlooks})
    return _with_stored_first_mean(record, earlier) if record.read_options.get("starts_midway") else record


def _require_same_series(earlier: Record, newer: Record, options: ReadKeywords) -> None:
    """Unless the options choose another series, or either file does not say."""
    old, new = earlier.read_options, newer.read_options
    is_other_column = options.get("column") and newer.column != earlier.column
    if is_other_column or (options.get("where") and old.get("where") != new.get("where")):
        return
    if "station" in old and "station" in new and _are_other_stations(old["station"], new["station"]):
        raise InputError(
            f"{newer.source} is of the station {new['station']}, and the model is of the station {old['station']}. "
            "Fetch the model's station, or tune a model on this one."
        )
    statistics = {old.get("statistic"), new.get("statistic")}
    # Readings become means once they are averaged.
    is_averaged = "resample" in old or "resample" in new or newer.spacing != earlier.spacing
    if len(statistics - {None}) == 2 and not (is_averaged and statistics == {"mean", "instantaneous"}):
        raise InputError(
            f"{newer.source} holds {new['statistic']} values, and the model was trained on {old['statistic']} values. "
            "Fetch the model's statistic, or tune a model on this one."
        )


def _are_other_stations(one: str, other: str) -> bool:
    """A name cannot be compared with a number, and one service puts its agency before the number: USGS-0143."""
    if vocabulary.is_station_number(one) != vocabulary.is_station_number(other):
        return False
    shorter, longer = sorted((one, other), key=len)
    spellings = (longer, re.sub(r"^[A-Za-z]+[-:_.]", "", longer))
    return all(vocabulary.folded(label_key(text)) != vocabulary.folded(label_key(shorter)) for text in spellings)


def _in_units_of(earlier: Record, newer: Record) -> Record:
    """Values that do not say their unit are taken to have been written in the model's, before any resampling."""
    if newer.spacing != earlier.spacing:  # which is refused, in words of its own
        return newer
    stored = earlier.to_pandas().reindex(newer.dates).to_numpy().T
    unit = newer.unit or unit_once_averaged(earlier.unit, newer.read_options)
    flows = _in_unit(newer, newer.column, newer.values, unit, earlier.unit, stored[0])
    drivers = {}
    for name, old in zip(earlier.drivers, stored[1:], strict=True):
        if name not in newer.drivers:
            continue
        values, given = newer.past_and_coming(name), newer.quantity_of(name)
        wanted = replace(earlier.quantity_of(name), unit=earlier.evident_unit(name))
        is_rate = not given.unit and not wanted.adds_up  # which only the model's unit shows
        if given.summed_from and (is_rate or wanted.is_averaged):
            values = values / steps_within(newer.start, newer.spacing, len(values), given.summed_from)
        drivers[name] = _in_unit(newer, name, values, given.unit, wanted.unit, old), wanted
    return replace(newer, values=flows, unit=earlier.unit).with_drivers(drivers)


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
