"""A record as JSON and arrays, as models and runs store it."""

from collections.abc import Collection
from dataclasses import asdict, replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State
from hydrotune.series.quantities import Quantity, named_quantity
from hydrotune.series.record import Outlooks, Record
from hydrotune.series.step import Step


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


def record_from_document(described: JsonObject, arrays: State) -> Record:
    values, *drivers = np.array(arrays["values"], dtype=float)
    known = tuple(described.get("known", ()))
    coming = dict(
        zip(described.get("coming_drivers", ()), np.array(arrays.get("coming", ()), dtype=float), strict=True)
    )
    record = Record(
        values=values,
        start=np.datetime64(described["start"], "s"),
        spacing=Step.named(described["step"]),
        column=described["column"],
        unit=described["unit"],
        drivers=dict(zip(described["drivers"], drivers, strict=True)),
        source=described["source"],
        read_options=described["read_options"],
        known=known,
        coming=coming,
        outlooks=_outlooks(np.array(arrays["outlooks"], dtype=float), known) if "outlooks" in arrays else None,
    )
    if "quantities" not in described:
        return replace(record, quantities=_quantities_by_name(record, described.get("flow_drivers", ())))
    return replace(record, quantities={name: Quantity(**described["quantities"][name]) for name in record.drivers})


def _quantities_by_name(record: Record, flow_drivers: Collection[str]) -> dict[str, Quantity]:
    """For a record from before model format 5, when depths of shorter steps were averaged."""
    quantities = {}
    for name, values in record.drivers.items():
        quantity = named_quantity(name, is_flow=name in flow_drivers).given(values)
        looks_whole = Quantity(quantity.kind).evident_unit(values, record.spacing) == "mm"
        may_be_mean = "resample" in record.read_options or name in record.read_options.get("joined", ())
        quantities[name] = replace(quantity, is_averaged=quantity.adds_up and may_be_mean and not looks_whole)
    return quantities


def _outlooks(rows: Array, known: tuple[str, ...]) -> Outlooks:
    issued, dates = rows[:2].astype(np.int64).astype("M8[s]")
    return Outlooks(issued, dates, dict(zip(known, rows[2:], strict=True)))
