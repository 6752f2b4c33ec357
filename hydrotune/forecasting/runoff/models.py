"""The `runoff` step of a pipeline: none, or GR4J with snow."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import real_number
from hydrotune._support.parts import Part, Ranges
from hydrotune._support.registry import Registry
from hydrotune.forecasting.runoff.forcing import WARM_UP, Forcing, ForcingColumns, Weather
from hydrotune.hydrology.runoff import RunoffModel, RunoffRun
from hydrotune.hydrology.snow import SnowModel, SnowRun
from hydrotune.series.record import Record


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
    inertia: float = 0.5
    melt: float = 4.0
    #: The flow that 1 mm a day makes: 1 for flows in mm a day, and km² / 86.4 for m³/s. 0 matches the mean flows.
    flow_per_mm: float = 0.0
    #: For evaporation, if the record has none. 0 guesses it from the temperatures.
    latitude: float = 0.0
    #: The drivers to use. By default they are found by their names.
    precip: str = ""
    temperature: str = ""
    pet: str = ""

    def check(self) -> None:
        RunoffModel.checked(self.x1, self.x2, self.x3, self.x4)
        real_number("inertia", self.inertia, least=0, most=1)
        real_number("melt", self.melt, least=0)
        real_number("flow_per_mm", self.flow_per_mm, least=0)
        real_number("latitude", self.latitude, least=-90, most=90)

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


RUNOFFS: Registry[type[Runoff]] = Registry("runoff model", {"none": f"{__name__}:NoRunoff", "gr4j": f"{__name__}:Gr4j"})
