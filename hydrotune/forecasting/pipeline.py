"""A forecaster's design, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from hydrotune._checks import refuse_unknown, whole_number
from hydrotune._parts import Part, build, build_named
from hydrotune.decomposition.methods import DECOMPOSERS, Decomposer, Undecomposed
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals import INTERVALS, Intervals, SeasonalQuantiles
from hydrotune.forecasting.learners import LEARNERS, Learner
from hydrotune.forecasting.learners.periodic import PeriodicAutoregression
from hydrotune.forecasting.transforms import TRANSFORMS, Seasonal, Transform


@dataclass(frozen=True, kw_only=True)
class Inputs(Part):
    """What the learner sees of the past."""

    lags: int = 12
    #: Whether the time of year is an input.
    calendar: bool = True

    def check(self) -> None:
        whole_number("lags", self.lags, least=1)


@dataclass(frozen=True, kw_only=True)
class Pipeline:
    """transform -> decomposition -> inputs -> learner -> intervals. A field is named like "learner.units"."""

    transform: Transform = field(default_factory=Seasonal)
    decomposition: Decomposer = field(default_factory=Undecomposed)
    inputs: Inputs = field(default_factory=Inputs)
    learner: Learner = field(default_factory=PeriodicAutoregression)
    intervals: Intervals = field(default_factory=SeasonalQuantiles)

    def __post_init__(self) -> None:
        if self.inputs.lags > self.decomposition.window:
            raise InputError(f"{self.inputs.lags} lags do not fit a window of {self.decomposition.window}. Widen it.")

    @classmethod
    def from_json(cls, document: Mapping[str, Any]) -> "Pipeline":
        refuse_unknown("pipeline step", document, [step.name for step in fields(cls)])
        return cls(
            transform=build_named(TRANSFORMS, document.get("transform", {}), Seasonal.name),
            decomposition=build_named(DECOMPOSERS, document.get("decomposition", {}), Undecomposed.name),
            inputs=build(Inputs, document.get("inputs", {}), "inputs"),
            learner=build_named(LEARNERS, document.get("learner", {}), PeriodicAutoregression.name),
            intervals=build_named(INTERVALS, document.get("intervals", {}), SeasonalQuantiles.name),
        )

    def to_json(self) -> dict[str, dict[str, Any]]:
        """Every setting, defaults included, so that a saved model does not depend on what they become."""
        return {step.name: getattr(self, step.name).to_json() for step in fields(self)}

    def settings(self) -> dict[str, Any]:
        """Every field's value."""
        return {f"{step}.{key}": value for step, table in self.to_json().items() for key, value in table.items()}

    def with_settings(self, changes: Mapping[str, Any]) -> "Pipeline":
        return self.from_settings(self.settings() | dict(changes))

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Pipeline":
        document: dict[str, dict[str, Any]] = {}
        for path, value in settings.items():
            step, _, key = path.partition(".")
            document.setdefault(step, {})[key] = value
        return cls.from_json(document)
