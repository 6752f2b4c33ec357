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
from hydrotune.series.reading import vocabulary
from hydrotune.series.record import Record

#: So many days of normal weather fill the stores before the record starts.
WARM_UP = 365
#: Stands in for a temperature that the record lacks, so that no snow falls.
_ALWAYS_MILD = 10.0
#: No basin's daily mean is this high in °C, or in °F.
_KELVIN_ABOVE, _FAHRENHEIT_ABOVE = 200.0, 50.0


class ForcingColumns(NamedTuple):
    """The drivers whose mean is each quantity. Only a temperature can have two: its least and its greatest."""

    precip: Sequence[str]
    temperature: Sequence[str]
    pet: Sequence[str]

    @classmethod
    def of(cls, record: Record, *, precip: str = "", temperature: str = "", pet: str = "") -> "ForcingColumns":
        """Those that are not given are found by their names."""
        refuse_unknown("driver", filter(None, (precip, temperature, pet)), record.drivers)
        drivers = [name for name in record.drivers if name not in record.flow_drivers]
        # Of several that fit, one that is known ahead is worth most.
        drivers.sort(key=lambda name: name not in record.known)
        temperatures = list(filter(vocabulary.is_temperature, drivers))
        means = [name for name in temperatures if not vocabulary.is_temperature_extreme(name)]
        return cls(
            precip=[precip] if precip else list(filter(vocabulary.is_precipitation, drivers))[:1],
            temperature=[temperature] if temperature else means[:1] or temperatures[:2],
            pet=[pet] if pet else list(filter(vocabulary.is_evaporation, drivers))[:1],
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
        zero, degree = _scale_of(temperature)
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
        if len(self.state["pet"]):
            pet = np.abs(mean_of("pet"))  # reanalyses count evaporation as negative
        else:
            pet = oudin(temperature, _days(record, positions), float(self.state["latitude"]))
        return Weather(np.maximum(mean_of("precip"), 0), temperature, pet)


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


def _scale_of(temperature: Array) -> tuple[float, float]:
    """Its freezing point, and its degree in °C."""
    hot = np.nanpercentile(temperature, 99)
    if hot > _KELVIN_ABOVE:
        return 273.15, 1.0
    return (32.0, 5 / 9) if hot > _FAHRENHEIT_ABOVE else (0.0, 1.0)


def _days(record: Record, positions: Indices) -> Array:
    return record.seasons_at(positions).index.astype(float) + 1
