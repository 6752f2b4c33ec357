"""A record as JSON and arrays, as models and runs store it."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State
from hydrotune.series.outlooks import Outlooks
from hydrotune.series.record import Record
from hydrotune.series.step import Step

#: Stored only where they are set.
_ROLES = ("flow_drivers", "known")


def record_to_document(record: Record) -> tuple[JsonObject, State]:
    described = {
        "start": str(record.start),
        "step": record.step,
        "column": record.column,
        "unit": record.unit,
        "drivers": list(record.drivers),
        "source": record.source,
        "read_options": record.read_options,
    }
    described |= {name: list(getattr(record, name)) for name in _ROLES if getattr(record, name)}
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
    return Record(
        values=values,
        start=np.datetime64(described["start"], "s"),
        spacing=Step.named(described["step"]),
        column=described["column"],
        unit=described["unit"],
        drivers=dict(zip(described["drivers"], drivers, strict=True)),
        source=described["source"],
        read_options=described["read_options"],
        flow_drivers=tuple(described.get("flow_drivers", ())),
        known=known,
        coming=coming,
        outlooks=_outlooks(np.array(arrays["outlooks"], dtype=float), known) if "outlooks" in arrays else None,
    )


def _outlooks(rows: Array, known: tuple[str, ...]) -> Outlooks:
    issued, dates = rows[:2].astype(np.int64).astype("M8[s]")
    return Outlooks(issued, dates, dict(zip(known, rows[2:], strict=True)))
