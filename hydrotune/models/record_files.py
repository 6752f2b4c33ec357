"""A record as JSON and arrays, as models and runs store it."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated

import numpy as np
from annotated_types import Predicate

from hydrotune._support.arrays import Array
from hydrotune._support.documents import from_stored
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State
from hydrotune.migrations.models import upgraded_record
from hydrotune.series.quantities import Quantity, named_quantity
from hydrotune.series.record import Outlooks, Record
from hydrotune.series.step import Step


def is_a_date(text: str) -> bool:
    with suppress(ValueError):
        return not np.isnat(np.datetime64(text, "s"))
    return False


DateText = Annotated[str, Predicate(is_a_date)]


@dataclass(frozen=True, kw_only=True)
class StoredRecord:
    """All of a record but its arrays."""

    start: DateText
    step: str
    column: str
    unit: str
    drivers: list[str]
    quantities: dict[str, Quantity]
    source: str
    read_options: JsonObject
    #: These are written only if there are any.
    known: tuple[str, ...] = ()
    coming_drivers: tuple[str, ...] = ()

    def with_arrays(self, arrays: State) -> Record:
        values, *drivers = np.array(arrays["values"], dtype=float)
        coming = np.array(arrays["coming"], dtype=float) if self.coming_drivers else ()
        return Record(
            values=values,
            start=np.datetime64(self.start, "s"),
            spacing=Step.named(self.step),
            column=self.column,
            unit=self.unit,
            drivers=dict(zip(self.drivers, drivers, strict=True)),
            quantities={name: self.quantities[name] for name in self.drivers},
            source=self.source,
            read_options=self.read_options,
            known=self.known,
            coming=dict(zip(self.coming_drivers, coming, strict=True)),
            outlooks=self._outlooks(np.array(arrays["outlooks"], dtype=float)) if "outlooks" in arrays else None,
        )

    def _outlooks(self, rows: Array) -> Outlooks:
        issued, dates = rows[:2].astype(np.int64).astype("M8[s]")
        return Outlooks(issued, dates, dict(zip(self.known, rows[2:], strict=True)))


def record_to_document(record: Record) -> tuple[JsonObject, State]:
    described = {
        "start": str(record.start),
        "step": record.step,
        "column": record.column,
        "unit": record.unit,
        "drivers": list(record.drivers),
        "quantities": {name: asdict(record.quantity_of(name)) for name in record.drivers},
        "source": record.source,
        "read_options": record.read_options,
    }
    if record.known:
        described["known"] = list(record.known)
    arrays = {"values": np.array([record.values, *record.drivers.values()])}
    if coming := [name for name in record.known if name in record.coming]:
        described["coming_drivers"] = coming
        arrays["coming"] = np.array([record.coming[name] for name in coming])
    if record.outlooks is not None:
        moments = np.array([record.outlooks.issued, record.outlooks.dates]).astype(np.int64)
        arrays["outlooks"] = np.vstack([moments, *(record.outlooks.values[name] for name in record.known)])
    return described, arrays


def read_record(stored: JsonObject, file: Path | str) -> Record:
    """From a run's record.json, which holds the arrays too, as lists."""
    described = upgraded_record(stored, stored["values"], evident_quantity)
    return from_stored(StoredRecord, described, file).with_arrays(stored)


def evident_quantity(name: str, values: Array, step: str, is_flow: bool) -> tuple[JsonObject, bool]:
    """What a driver's name and values alone show it to be, and whether it is a depth too small to be a step's total."""
    quantity = named_quantity(name, is_flow=is_flow).given(values)
    looks_whole = Quantity(quantity.kind).evident_unit(values, Step.named(step)) == "mm"
    return asdict(quantity), quantity.adds_up and not looks_whole
