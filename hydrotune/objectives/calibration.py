"""How well a rainfall-runoff model simulates the river."""

from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import positive_number, refuse_unknown, warn_ignored
from hydrotune._support.files import JsonObject
from hydrotune.errors import InputError
from hydrotune.forecasting.metrics import kge, log_nse, nse, root_nse
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.rainfall_runoff import WARM_UP, Gr4j, Weather
from hydrotune.forecasting.task import ForecastTask
from hydrotune.hydrology.weather import full_cover_of
from hydrotune.objectives.base import PipelineObjective, TrialLike, screened_task
from hydrotune.readers import as_record
from hydrotune.search_spaces import Config
from hydrotune.series import Record
from hydrotune.series.record import DEFAULT_TEST, TestPeriod
from hydrotune.series.units import flow_unit

METRICS: dict[str, Callable[[Array, Array], float]] = {"nse": nse, "kge": kge, "log-nse": log_nse, "root-nse": root_nse}
_TITLES = {"nse": "NSE", "kge": "KGE", "log-nse": "log-NSE", "root-nse": "root-NSE"}
#: The stores forget their start in about a year. A short record gives up only this share of itself.
_MOST_UNSCORED = 0.25


class SimulationError(PipelineObjective):
    """One less the `metric` of the runoff model's flows, simulated from the weather alone, after their first year."""

    name: ClassVar[str] = "calibration"
    measure: ClassVar[str] = "1 − efficiency"
    meaning: ClassVar[str] = "one less the efficiency of the flows that GR4J simulates. 0 is perfect"
    trains: ClassVar[bool] = False
    uses_gpu: ClassVar[bool] = False

    def __init__(
        self, task: ForecastTask, pipeline: Pipeline, space: Mapping[str, object], *, metric: str = "nse"
    ) -> None:
        refuse_unknown("metric", [metric], METRICS)
        super().__init__(task, pipeline, space)
        self.metric = metric
        gauged = np.flatnonzero(~np.isnan(self.training.values))
        self._scored = gauged[min(np.searchsorted(gauged, WARM_UP), int(_MOST_UNSCORED * len(gauged))) :]
        self._weathers: dict[tuple[object, ...], tuple[Weather, float]] = {}
        self._weather_for(_model_of(pipeline))  # a missing driver is better reported here than by every trial

    @property
    def is_brief(self) -> bool:
        return True

    def settings(self) -> JsonObject:
        return {"metric": self.metric, "runoff": self.pipeline.runoff.to_json()}

    def warm_up(self) -> None:
        self({})

    def __call__(self, params: Config, trial: TrialLike | None = None) -> float:
        return 1 - METRICS[self.metric](*self.flows(params, trial))

    def flows(self, params: Config, trial: TrialLike | None = None) -> tuple[Array, Array]:
        """The observed and the simulated ones, on the days that are scored.

        The factor from mm a day belongs with the parameters, which give other flows without it, so the trial notes it.
        """
        model = _model_of(self.pipeline_at(params))
        observed = self.training.values[self._scored]
        simulated = model.simulate(*self._weather_for(model)).runoff.flow[self._scored + WARM_UP]
        factor = model.conversion(observed, simulated)
        if trial is not None:
            trial.notes["flow_per_mm"] = factor
        return observed, simulated * factor

    def _weather_for(self, model: Gr4j) -> tuple[Weather, float]:
        """With the snowpack that covers the basin."""
        if model.forcing_settings not in self._weathers:
            weather = model.forcing(self.training).past(self.training)
            full_cover = full_cover_of(weather.precip[WARM_UP:], weather.temperature[WARM_UP:])
            self._weathers = {model.forcing_settings: (weather, full_cover)}
        return self._weathers[model.forcing_settings]


def _model_of(pipeline: Pipeline) -> Gr4j:
    if not isinstance(pipeline.runoff, Gr4j):
        raise InputError('A stage on "calibration" needs a runoff model. Add runoff.name = "gr4j" to its pipeline.')
    return pipeline.runoff


class Gr4jCalibration:
    """The six parameters of GR4J with snow, scored by NSE, KGE or log-NSE of the simulated flows. Higher is better.

    Args:
        data: A daily record with precipitation in mm, and temperature or potential evaporation.
        metric: "nse", "kge", "log-nse" or "root-nse". Several, such as "nse,log-nse", are objectives of their own.
        area: The basin's, in km², for flows in a unit of volume such as m³/s. Flows in a depth, such as mm/day, need none.
        flow_per_mm: In its place, the flow that 1 mm a day makes. If neither tells it, or it is 0, each trial fits it by
            matching the mean flows. Every trial has it in its notes.
        latitude: For evaporation, if the record has none. By default it is guessed from the temperatures.
        precip, temperature, pet: The drivers to use. By default they are found by their names.
    """

    name: ClassVar[str] = "gr4j"
    repeats_exactly: ClassVar[bool] = True
    uses_gpu: ClassVar[bool] = False
    #: It cannot run without drivers, so a file is read with all that it has.
    default_drivers: ClassVar[str] = "all"
    value_info: ClassVar[JsonObject] = {
        "measure": "efficiency",
        "meaning": "the efficiency of the flows that GR4J simulates from the training period's weather. 1 is perfect",
    }

    def __init__(
        self,
        data: object,
        *,
        test: TestPeriod = DEFAULT_TEST,
        metric: str | Sequence[str] = "nse",
        area: float | None = None,
        flow_per_mm: float | None = None,
        latitude: float = 0.0,
        precip: str = "",
        temperature: str = "",
        pet: str = "",
    ) -> None:
        names = metric.split(",") if isinstance(metric, str) else metric
        self._metrics = [str(name).strip().lower().replace("_", "-") for name in names]
        refuse_unknown("metric", self._metrics or [""], METRICS)
        if area is not None and flow_per_mm is not None:
            raise InputError("area and flow_per_mm are two ways to say one thing. Give only one.")
        record = as_record(data, drivers=self.default_drivers)
        factor = _flow_per_mm(record, area) if flow_per_mm is None else flow_per_mm
        model = Gr4j(flow_per_mm=factor, latitude=latitude, precip=precip, temperature=temperature, pet=pet)
        task = screened_task(ForecastTask(record=record, test=test))
        self._error = SimulationError(task, Pipeline(runoff=model), Gr4j.ranges, metric=self._metrics[0])
        self.space = self._error.space
        self.identity = self._error.identity | {"metrics": self._metrics}
        self.measures = tuple(_TITLES[name] for name in self._metrics)
        self.direction = "maximize" if len(self._metrics) == 1 else ("maximize",) * len(self._metrics)

    def warm_up(self) -> None:
        self._error.warm_up()

    def __call__(self, params: Config, trial: TrialLike | None = None) -> float | tuple[float, ...]:
        flows = self._error.flows(params, trial)
        scores = tuple(METRICS[name](*flows) for name in self._metrics)
        return scores[0] if len(scores) == 1 else scores


def _flow_per_mm(record: Record, area: float | None) -> float:
    """0 if the record's unit and the area do not tell."""
    unit = flow_unit(record.unit)
    if unit is None and area is not None:
        known = f"{record.unit!r} is not a known one" if record.unit else "the record has none"
        raise InputError(f"An area needs the flow's unit, and {known}. Give it, as with --unit m3/s.")
    is_depth = unit is not None and unit.amount.kind == "depth"
    if is_depth:
        warn_ignored({"area": area}, f"on flows in {record.unit}")
    if unit is None or (area is None and not is_depth):
        return 0.0
    metres = 1e-3 if is_depth else 1e-3 * 1e6 * positive_number("area", area)  # cubic ones, for a volume
    return metres / unit.amount.size / float(unit.periods_in(record.dates, record.spacing).mean())
