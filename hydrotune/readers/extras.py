"""What joins a record once it is read: its unit, drivers from other files, the known ones, and their outlooks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.checks import unknown_name, warn
from hydrotune.errors import InputError, UnitWarning
from hydrotune.readers import vocabulary
from hydrotune.readers.driver_files import with_driver_files
from hydrotune.readers.options import names_in
from hydrotune.readers.outlook_files import with_outlook_file
from hydrotune.series.record import Record
from hydrotune.series.step import Step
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
