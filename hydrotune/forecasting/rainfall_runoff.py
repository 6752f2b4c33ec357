"""The `runoff` step of a pipeline: none, or GR4J with snow, and the drivers that give it its weather."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import refuse_unknown
from hydrotune._support.parts import NonNegative, Part, Ranges, Share, State, nest, unnest
from hydrotune._support.registry import Registry
from hydrotune.errors import InputError
from hydrotune.forecasting.hindcast import positions_after
from hydrotune.forecasting.weather import filled_ahead, filled_past, fit_normals
from hydrotune.hydrology.runoff import RunoffModel, RunoffRun
from hydrotune.hydrology.weather import SnowModel, SnowRun, latitude_of_climate, oudin
from hydrotune.series import vocabulary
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
        precip_to_mm, pet_to_mm = self.state["to_mm"]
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


@dataclass(frozen=True, kw_only=True)
class Runoff(Part):
    """The base of the step's parts."""


@dataclass(frozen=True, kw_only=True)
class NoRunoff(Runoff):
    """No rainfall-runoff model."""

    name: ClassVar[str] = "none"


@dataclass(frozen=True)
class Simulation:
    """In mm."""

    snow: SnowRun
    runoff: RunoffRun


@dataclass(frozen=True, kw_only=True)
class Gr4j(Runoff):
    """GR4J with CemaNeige snow, for daily records with precipitation."""

    name: ClassVar[str] = "gr4j"
    ranges: ClassVar[Ranges] = {
        "x1": {"low": 10.0, "high": 3000.0, "log": True},
        "x2": {"low": -10.0, "high": 10.0},
        "x3": {"low": 1.0, "high": 1000.0, "log": True},
        "x4": {"low": 0.5, "high": 10.0, "log": True},
        "inertia": {"low": 0.0, "high": 1.0},
        "melt": {"low": 0.5, "high": 10.0},
    }
    #: `hydrology.gr4j` and `hydrology.cemaneige` describe these six.
    x1: float = 350.0
    x2: float = 0.0
    x3: float = 90.0
    x4: float = 1.7
    inertia: Share = 0.5
    melt: NonNegative = 4.0
    #: The flow that 1 mm a day makes: 1 for flows in mm a day, and km² / 86.4 for m³/s. 0 matches the mean flows.
    flow_per_mm: NonNegative = 0.0
    #: For evaporation, if the record has none. 0 guesses it from the temperatures.
    latitude: Annotated[float, Ge(-90), Le(90)] = 0.0
    #: The drivers to use. By default they are found by their names.
    precip: str = ""
    temperature: str = ""
    pet: str = ""

    def check(self) -> None:
        RunoffModel.checked(self.x1, self.x2, self.x3, self.x4)

    @property
    def forcing_settings(self) -> tuple[object, ...]:
        """All that `forcing` depends on."""
        return self.latitude, self.precip, self.temperature, self.pet

    def forcing(self, training: Record) -> Forcing:
        columns = ForcingColumns.of(training, precip=self.precip, temperature=self.temperature, pet=self.pet)
        return Forcing.fit(training, columns, self.latitude or None)

    def simulate(self, weather: Weather, full_cover: float) -> Simulation:
        snow = SnowModel(self.inertia, self.melt, full_cover).run(weather.precip, weather.temperature)
        return Simulation(snow, RunoffModel(self.x1, self.x2, self.x3, self.x4).run(snow.water, weather.pet))

    def continued(self, past: Simulation, origins: Indices, weather: Weather, full_cover: float) -> Simulation:
        """From each origin of a simulation that began with its warm-up."""
        starts = origins + WARM_UP
        snow_model = SnowModel(self.inertia, self.melt, full_cover)
        snow = snow_model.continued(past.snow, starts, weather.precip, weather.temperature)
        model = RunoffModel(self.x1, self.x2, self.x3, self.x4)
        return Simulation(snow, model.continued(past.runoff, starts, snow.water, weather.pet))

    def conversion(self, observed: Array, simulated: Array) -> float:
        """The factor from mm a day to the unit of `observed`, which may have gaps."""
        gauged = ~np.isnan(observed)
        return self.flow_per_mm or float(observed[gauged].sum() / max(simulated[gauged].sum(), 1e-9))


RUNOFFS: Registry[type[Runoff]] = Registry.of("runoff model", [NoRunoff, Gr4j])
