"""A gauge record, with its archive of weather forecasts, and where its test period starts."""

import datetime
import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune.errors import InputError
from hydrotune.series.quantities import Kind, Quantity
from hydrotune.series.step import Dates, Seasons, Step

#: A share of the record, or the first date of the test period.
TestPeriod = float | str | datetime.date
DEFAULT_TEST = 0.2
#: How many steps after the last flow are kept of the drivers.
MOST_COMING = 1000


@dataclass(frozen=True, eq=False)
class Outlooks:
    """Weather forecasts, a row for each issue and date. Of two rows that were issued together, the later one holds."""

    issued: Dates
    dates: Dates
    #: By driver. NaN where an outlook leaves it out.
    values: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.issued)

    def issued_before(self, moment: np.datetime64) -> "Outlooks":
        return self._only(self.issued < moment)

    def issued_since(self, moment: np.datetime64) -> "Outlooks":
        return self._only(self.issued >= moment)

    def of_drivers(self, names: tuple[str, ...]) -> "Outlooks":
        return replace(self, values={name: self.values.get(name, np.full(len(self), np.nan)) for name in names})

    def followed_by(self, newer: "Outlooks") -> "Outlooks":
        """Both archives, in which `newer` replaces the rows that it repeats."""
        newer = newer.of_drivers(tuple(self.values))
        kept = self._only(~np.isin(self._keys(), newer._keys()))
        return Outlooks(
            np.concatenate([kept.issued, newer.issued]),
            np.concatenate([kept.dates, newer.dates]),
            {name: np.concatenate([values, newer.values[name]]) for name, values in kept.values.items()},
        )

    def latest(self, name: str, start: np.datetime64, step: Step, origins: Indices, lead: int) -> Array:
        """For each step after each origin, the newest value issued by the origin's end: (origins, lead). NaN if none.

        `origins` count steps from `start`.
        """
        rows = self._only(~np.isnan(self.values[name]))
        if not len(rows):
            return np.full((len(origins), lead), np.nan)
        issued, dates = (step.containing(start, each) for each in (rows.issued, rows.dates))
        order = np.lexsort((rows.issued, dates))
        wanted = origins[:, None] + np.arange(1, lead + 1)
        # One number that sorts by the date and then by the issue, so that one search finds every answer.
        first = min(issued.min(), origins.min())
        span = max(issued.max(), origins.max()) - first + 1
        keys = (dates * span + issued - first)[order]
        found = np.searchsorted(keys, wanted * span + origins[:, None] - first, side="right") - 1
        is_for_the_date = (found >= 0) & (dates[order][found] == wanted)
        return np.where(is_for_the_date, rows.values[name][order][found], np.nan)

    def _only(self, kept: NDArray[np.bool_]) -> "Outlooks":
        return Outlooks(self.issued[kept], self.dates[kept], {name: each[kept] for name, each in self.values.items()})

    def _keys(self) -> NDArray[np.complex128]:
        return self.issued.astype(np.int64) + 1j * self.dates.astype(np.int64)


class RecordSummary(TypedDict):
    source: str
    column: str
    unit: str
    step: str
    start: str
    end: str
    count: int
    missing: int
    mean: float
    drivers: list[str]
    checksum: str
    remarks: list[str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """Flows at regular steps, with any drivers. A missing value is NaN. Make one with `read_series`."""

    #: The flows, one for each step.
    values: Array
    start: np.datetime64
    spacing: Step
    #: The name of the flow's column.
    column: str = "flow"
    #: As the file or the user spelled it. Empty when neither says.
    unit: str = ""
    #: By name, the other inputs, each as long as `values`.
    drivers: Mapping[str, Array] = field(default_factory=dict)
    #: The file's name, without its folder.
    source: str = ""
    #: The file that it was read from, which no output may replace. It is never stored.
    path: Path | None = None
    #: The options of `read_series` that a model reuses for newer data.
    read_options: Mapping[str, Any] = field(default_factory=dict)
    #: What the reader decided and what it left out, in words.
    remarks: tuple[str, ...] = ()
    #: By driver, what it measures and in which unit.
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    #: The drivers whose coming values a forecast may use.
    known: tuple[str, ...] = ()
    #: By driver, its values in the steps after the last flow.
    coming: Mapping[str, Array] = field(default_factory=dict)
    #: Past forecasts of the known drivers.
    outlooks: Outlooks | None = None
    #: Whether the known drivers' observed values stand in for forecasts of them, as in training.
    hindsight: bool = False
    #: The other files that went into it, which no output may replace either.
    other_paths: tuple[Path, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype)

    def __repr__(self) -> str:
        return f"Record({self.describe()})"

    @property
    def step(self) -> str:
        """The spacing by name: "daily", "monthly", ..."""
        return self.spacing.name

    @property
    def dates(self) -> Dates:
        """The date of each step."""
        return self.dates_at(np.arange(len(self)))

    @property
    def count(self) -> int:
        """How many flows are present."""
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def paths(self) -> list[Path | None]:
        """Every file that it was read from."""
        return [self.path, *self.other_paths]

    @property
    def flow_drivers(self) -> tuple[str, ...]:
        """Those that are flows themselves, such as an upstream gauge's."""
        return self.drivers_of_kind("flow")

    def drivers_of_kind(self, kind: Kind) -> tuple[str, ...]:
        return tuple(name for name in self.drivers if self.quantity_of(name).kind == kind)

    def quantity_of(self, driver: str) -> Quantity:
        return self.quantities.get(driver, Quantity())

    def evident_unit(self, driver: str) -> str:
        """The stated one, or else the one that its values show."""
        return self.quantity_of(driver).evident_unit(self.drivers[driver], self.spacing)

    def dates_at(self, positions: Indices) -> Dates:
        """The dates of positions, which may lie outside the record."""
        return self.spacing.dates(self.start, positions)

    def date_at(self, position: int) -> np.datetime64:
        return self.dates_at(np.array([position]))[0]

    def seasons_at(self, positions: Indices) -> Seasons:
        return self.spacing.seasons(self.dates_at(positions))

    def label(self, position: int) -> str:
        """The ISO date of a position."""
        return self.spacing.labels(self.dates_at(np.array([position])))[0]

    def latest_flows(self) -> Array:
        """At each position, the last flow observed by then."""
        return self.values[np.maximum.accumulate(np.where(np.isnan(self.values), 0, np.arange(len(self))))]

    def steps_with_values(self) -> NDArray[np.bool_]:
        """Whether each step has its flow or any driver."""
        return np.asarray(~np.isnan([self.values, *self.drivers.values()]).all(axis=0))

    def head(self, length: int) -> "Record":
        """The record as it stood after `length` steps."""
        drivers = {name: values[:length] for name, values in self.drivers.items()}
        return replace(
            self,
            values=self.values[:length],
            drivers=drivers,
            coming=self.coming if length >= len(self) else {},
            outlooks=None if self.outlooks is None else self.outlooks.issued_before(self.date_at(length)),
        )

    def since(self, position: int) -> "Record":
        """The record without its first steps."""
        drivers = {name: values[position:] for name, values in self.drivers.items()}
        return replace(self, start=self.date_at(position), values=self.values[position:], drivers=drivers)

    def past_and_coming(self, driver: str) -> Array:
        return np.append(self.drivers[driver], self.coming.get(driver, []))

    def with_drivers(self, given: Mapping[str, tuple[Array, Quantity]]) -> "Record":
        """Added or replaced, by name. The values that run on past the last flow are the coming ones."""
        drivers, coming, quantities = dict(self.drivers), dict(self.coming), dict(self.quantities)
        for name, (values, quantity) in given.items():
            (drivers[name], later), quantities[name] = np.split(values, [len(self)]), quantity
            if not np.isnan(later).all():
                coming[name] = later
        return replace(self, drivers=drivers, coming=coming, quantities=quantities)

    def without_drivers(self) -> "Record":
        return replace(self, drivers={}, quantities={}, known=(), coming={}, outlooks=None)

    def to_pandas(self) -> pd.DataFrame:
        """The flow, then the drivers, indexed by date."""
        return pd.DataFrame({self.column: self.values, **self.drivers}, index=pd.DatetimeIndex(self.dates, name="date"))

    def checksum(self) -> str:
        """Depends on the dates and the numbers, not on how the file spelled them."""
        digest = hashlib.sha256(f"{self.label(0)} {self.step} {list(self.drivers)}".encode())
        columns = [self.values, *self.drivers.values()]
        if self.known or self.flow_drivers:
            digest.update(f"{self.known} {self.flow_drivers}".encode())
        if self.outlooks is not None:
            columns += [self.outlooks.issued.astype(float), self.outlooks.dates.astype(float)]
            columns += self.outlooks.values.values()
        for values in columns:
            digest.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()[:16]

    def summary(self) -> RecordSummary:
        return {
            "source": self.source,
            "column": self.column,
            "unit": self.unit,
            "step": self.step,
            "start": self.label(0),
            "end": self.label(len(self) - 1),
            "count": self.count,
            "missing": len(self) - self.count,
            "mean": float(np.nanmean(self.values)) if self.count else np.nan,
            "drivers": list(self.drivers),
            "checksum": self.checksum(),
            "remarks": list(self.remarks),
        }

    def announcement(self) -> str:
        """How the data were read, and what was left out."""
        return " ".join([f"Read {self.source}: {self.describe()}.", *self.remarks])

    def describe(self) -> str:
        missing = f", {len(self) - self.count} missing" if self.count < len(self) else ""
        drivers = f"; drivers {', '.join(self.drivers)}" if self.drivers else ""
        if self.known:
            drivers += f"; known ahead: {', '.join(self.known)}"
        span = f"{self.label(0)} to {self.label(len(self) - 1)}"
        unit = f" in {self.unit}" if self.unit and self.unit not in self.column else ""
        return f"{self.count} {self.step} values of {self.column!r}{unit}, {span}{missing}{drivers}"


def flow_floor(record: Record) -> Array:
    """The least that a forecast may be: zero, unless the record itself has negative values."""
    return np.array(0.0 if np.nanmin(record.values) >= 0 else -np.inf)


def steps_to(record: Record, date: np.datetime64) -> float:
    """From the record's start. It has a fraction if the date lies between two steps."""
    return float(record.spacing.positions(record.start, np.array([date]))[0])


def flows_on(record: Record, dates: Dates | pd.Series) -> Array:
    """NaN on dates that the record lacks."""
    return record.to_pandas().iloc[:, 0].reindex(dates).to_numpy()


def training_length(record: Record, test: TestPeriod) -> int:
    """The number of steps before the test period. It depends on the dates alone, never on the values."""
    text = str(test).strip()
    if re.fullmatch(r"\d{4}(-\d\d.*)?", text):
        try:
            length = math.ceil(steps_to(record, np.datetime64(text.replace(" ", "T"), "s")))
        except ValueError:
            raise InputError(f"Cannot read the test date {text!r}. Write it like 2005-01-01.") from None
    else:
        try:
            share = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        except ValueError:
            share = math.nan
        if not 0 < share < 1:
            raise InputError(f"test must be a share such as 0.2, or a first date such as 2005-01-01, not {test!r}.")
        length = len(record) - round(share * len(record))
    if not 0 < length < len(record):
        raise InputError(
            f"The record ({record.label(0)} to {record.label(len(record) - 1)}) is too short to hold both a training "
            f"period and a test period of {test}. Choose another test period, or use a longer record."
        )
    return length
