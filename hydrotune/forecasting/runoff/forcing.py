"""Finding precipitation, temperature and evaporation among a record's drivers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import refuse_unknown
from hydrotune._support.parts import State, nest, unnest
from hydrotune.errors import InputError
from hydrotune.forecasting.normals import filled_ahead, filled_past, fit_normals
from hydrotune.forecasting.origins import positions_after
from hydrotune.hydrology.evaporation import latitude_of_climate, oudin
from hydrotune.readers import vocabulary
from hydrotune.series.quantities import TEMPERATURE_SCALES, Kind, Quantity, converted, unit_among
from hydrotune.series.record import Record

#: So many days of normal weather fill the stores before the record starts.
WARM_UP = 365
#: Stands in for a temperature that the record lacks, so that no snow falls.
_ALWAYS_MILD = 10.0


class ForcingColumns(NamedTuple):
    """The drivers whose mean is each quantity. Only a temperature can have two: its least and its greatest."""

    precip: Sequence[str]
    temperature: Sequence[str]
    pet: Sequence[str]

    @classmethod
    def of(cls, record: Record, *, precip: str = "", temperature: str = "", pet: str = "") -> "ForcingColumns":
        """Those that are not given are found by their names."""
        refuse_unknown("driver", filter(None, (precip, temperature, pet)), record.drivers)

        def of_kind(kind: Kind) -> list[str]:
            """Of several, one that is known ahead is worth most."""
            return sorted(record.drivers_of_kind(kind), key=lambda name: name not in record.known)

        temperatures = of_kind("temperature")
        means = [name for name in temperatures if not vocabulary.is_temperature_extreme(name)]
        return cls(
            precip=[precip] if precip else of_kind("precipitation")[:1],
            temperature=[temperature] if temperature else means[:1] or temperatures[:2],
            pet=[pet] if pet else of_kind("evaporation")[:1],
        )

    @property
    def suffice(self) -> bool:
        return bool(self.precip and (self.temperature or self.pet))


def has_daily_weather(record: Record) -> bool:
    """Whether the model can run on it without being told which driver is which."""
    return record.step == "daily" and ForcingColumns.of(record).suffice


@dataclass(frozen=True)
class Weather:
    """In mm and °C. Each is (days,), or (origins, lead)."""

    precip: Array
    temperature: Array
    pet: Array


@dataclass(frozen=True)
class Forcing:
    """Which drivers give the weather, and their normals."""

    state: State

    @classmethod
    def fit(cls, training: Record, columns: ForcingColumns, latitude: float | None) -> "Forcing":
        _require_weather(training, columns)
        drivers = list(training.drivers)
        state = {}
        for quantity, names in columns._asdict().items():
            state[quantity] = np.array([drivers.index(name) for name in names], dtype=np.int64)
            for name in names:
                state |= nest(str(drivers.index(name)), fit_normals(training, name))
        temperature = np.full(len(training), _ALWAYS_MILD)
        if columns.temperature:
            temperature = np.mean([training.drivers[name] for name in columns.temperature], axis=0)
        stated = unit_among((training.quantity_of(name).unit for name in columns.temperature), "temperature")
        zero, degree = TEMPERATURE_SCALES[Quantity("temperature", stated).evident_unit(temperature, training.spacing)]
        state["to_mm"] = np.array([_to_mm(training, names) for names in (columns.precip, columns.pet)])
        if latitude is None:
            latitude = latitude_of_climate((temperature - zero) * degree, _days(training, np.arange(len(training))))
        return cls(state | {"temperature_scale": np.array([zero, degree]), "latitude": np.array(latitude)})

    def past(self, record: Record) -> Weather:
        """Led by `WARM_UP` days."""
        positions = np.arange(-WARM_UP, len(record))
        return self._weather(record, positions, lambda state, name: filled_past(state, record, name, WARM_UP))

    def ahead(self, record: Record, origins: Indices, lead: int) -> Weather:
        positions = positions_after(origins, lead)
        return self._weather(record, positions, lambda state, name: filled_ahead(state, record, name, origins, lead))

    def _weather(self, record: Record, positions: Indices, values_of: Callable[[State, str], Array]) -> Weather:
        names = list(record.drivers)

        def mean_of(quantity: str) -> Array:
            return np.mean([values_of(unnest(str(k), self.state), names[k]) for k in self.state[quantity]], axis=0)

        temperature = np.full(positions.shape, _ALWAYS_MILD)
        if len(self.state["temperature"]):
            zero, degree = self.state["temperature_scale"]
            temperature = (mean_of("temperature") - zero) * degree
        precip_to_mm, pet_to_mm = self.state.get("to_mm", (1.0, 1.0))
        if len(self.state["pet"]):
            pet = pet_to_mm * np.abs(mean_of("pet"))  # reanalyses count evaporation as negative
        else:
            pet = oudin(temperature, _days(record, positions), float(self.state["latitude"]))
        return Weather(precip_to_mm * np.maximum(mean_of("precip"), 0), temperature, pet)


def _require_weather(training: Record, columns: ForcingColumns) -> None:
    if training.step != "daily":
        raise InputError(f"GR4J is a daily model, and the record is {training.step}.")
    if not columns.suffice:
        found = f"the drivers are {', '.join(training.drivers)}" if training.drivers else "the record has no drivers"
        raise InputError(
            f"GR4J needs precipitation, and temperature or potential evaporation, but {found}. Pass them with "
            "--drivers. If their names are unusual, say which is which, like --set precip=RR --set temperature=TG."
        )
    for name in (name for names in columns for name in names):
        if np.isnan(training.drivers[name]).all():
            raise InputError(f"The driver {name!r} has no values up to {training.label(len(training) - 1)}.")


def _to_mm(training: Record, names: Sequence[str]) -> float:
    """A depth that does not say its unit is taken to be in mm."""
    unit = training.quantity_of(names[0]).unit if names else ""
    factor = converted(np.ones(1), unit, "mm", training.dates[:1], training.spacing)
    return 1.0 if factor is None else float(factor[0])


def _days(record: Record, positions: Indices) -> Array:
    return record.seasons_at(positions).index.astype(float) + 1
