"""A forecaster's design, as plain data, and the long and short names of its fields."""

from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal

from annotated_types import Ge, Le

from hydrotune._support.checks import refuse_unknown, unknown_name
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import Count, Part, Share, build, build_named, changed_settings
from hydrotune._support.registry import Registry
from hydrotune.decomposition.methods import DECOMPOSERS, REGROUPINGS, Decomposer, Regrouping, Unchanged, Undecomposed
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals import INTERVALS, Intervals
from hydrotune.forecasting.intervals.methods import SeasonalQuantiles
from hydrotune.forecasting.learners import LEARNERS, Learner
from hydrotune.forecasting.learners.linear import PeriodicAutoregression
from hydrotune.forecasting.rainfall_runoff import RUNOFFS, NoRunoff, Runoff
from hydrotune.forecasting.transforms import TRANSFORMS, Seasonal, Transform

STEPS = ("transform", "decomposition", "regrouping", "runoff", "inputs", "learner", "training", "intervals")
#: Of the steps that have several parts to choose from.
CHOICES: dict[str, Registry[Any]] = {
    "transform": TRANSFORMS,
    "decomposition": DECOMPOSERS,
    "regrouping": REGROUPINGS,
    "runoff": RUNOFFS,
    "learner": LEARNERS,
    "intervals": INTERVALS,
}
Folds = Annotated[int, Ge(1), Le(12)]


@dataclass(frozen=True, kw_only=True)
class Inputs(Part):
    """What the learner sees of the past."""

    lags: Count = 12
    #: Keep only this many of the lags, those with the largest partial autocorrelation. 0 keeps all.
    strongest_lags: Annotated[int, Ge(0)] = 0
    #: Whether the time of year is an input.
    calendar: bool = True
    #: Whether slow moving averages of the flow and the drivers are inputs. Networks do not use them.
    memory: bool = False
    #: Keep the drivers that make up this share of LightGBM's importance. 1 keeps all, and 0 none.
    driver_share: Share = 1.0


@dataclass(frozen=True, kw_only=True)
class Training(Part):
    """How the learner is applied and validated."""

    quick_limits: ClassVar[Mapping[str, int]] = {"folds": 1}
    #: "direct": all components in, the flow out. "per-component": a learner for each, summed.
    strategy: Literal["direct", "per-component"] = "direct"
    folds: Folds = 3
    #: Fit the scalers and the regrouping once, on the whole training period, rather than again in each fold. Every
    #: window is then decomposed only once. The test period stays unseen either way.
    prepare_once: bool = False
    #: Weights each sample by its season's spread in flow to this power. At 2, the loss is about that in the flow's unit.
    emphasis: Annotated[float, Ge(0), Le(2)] = 0.0

    @property
    def per_component(self) -> bool:
        return self.strategy == "per-component"


@dataclass(frozen=True, kw_only=True)
class Pipeline:
    """transform -> decomposition -> regrouping -> inputs -> learner -> intervals. A field is named like "learner.units".

    A runoff model runs beside the decomposition, and adds to the inputs.
    """

    transform: Transform = field(default_factory=Seasonal)
    decomposition: Decomposer = field(default_factory=Undecomposed)
    regrouping: Regrouping = field(default_factory=Unchanged)
    runoff: Runoff = field(default_factory=NoRunoff)
    inputs: Inputs = field(default_factory=Inputs)
    learner: Learner = field(default_factory=PeriodicAutoregression)
    training: Training = field(default_factory=Training)
    intervals: Intervals = field(default_factory=SeasonalQuantiles)
    #: For each component, the learner's settings that were tuned for it alone.
    components: tuple[JsonObject, ...] = ()

    def __post_init__(self) -> None:
        if self.inputs.lags > self.decomposition.window:
            raise InputError(f"{self.inputs.lags} lags do not fit a window of {self.decomposition.window}. Widen it.")

    @classmethod
    def from_json(cls, document: JsonObject) -> "Pipeline":
        """A step that is left out has its default."""
        parts = {step: part_of(step, table) for step, table in document.items() if step != "components"}
        return cls(**parts, components=tuple(document.get("components", ())))

    def to_json(self, table_of: Callable[[Part], JsonObject] = Part.to_json) -> JsonObject:
        """Every setting, defaults included, so that a saved model does not depend on what they become.

        Few pipelines have a runoff model or components' own settings, and the rest do not mention them.
        """
        steps: JsonObject = {step: table_of(part) for step in STEPS if (part := getattr(self, step)) != NoRunoff()}
        return steps | ({"components": [dict(settings) for settings in self.components]} if self.components else {})

    def settings(self) -> JsonObject:
        """Every field's value."""
        return {f"{step}.{key}": value for step in STEPS for key, value in getattr(self, step).to_json().items()}

    def with_settings(self, changes: Mapping[str, object]) -> "Pipeline":
        """A new value for a field of the learner holds for every component."""
        components = without_paths(self.components, changes)
        if any(path.endswith(".name") for path in changes) or not changes.keys() <= self.settings().keys():
            return replace(self.from_settings(self.settings() | dict(changes)), components=components)
        # Every trial passes through here, so only the steps that change are built again.
        steps = {step: replace(getattr(self, step), **table) for step, table in _by_step(changes).items()}
        return replace(self, **steps, components=components)

    @classmethod
    def from_settings(cls, settings: Mapping[str, object]) -> "Pipeline":
        return cls(**{step: part_of(step, table) for step, table in _by_step(settings).items()})

    def with_part(self, step: str, part: Part) -> "Pipeline":
        """Settings that were tuned for each component go with the learner that they were tuned for."""
        changes: JsonObject = {step: part}
        if step == "learner" and type(part) is not type(self.learner):
            changes["components"] = ()
        return replace(self, **changes)

    def quick(self) -> "Pipeline":
        """Within each part's limits for `--quick`."""
        settings = self.settings()
        limits = {f"{step}.{key}": most for step in STEPS for key, most in getattr(self, step).quick_limits.items()}
        return self.with_settings({path: min(settings[path], limits[path]) for path in limits if path in settings})

    @property
    def decomposes(self) -> bool:
        return self.decomposition.count > 0

    @property
    def can_pause(self) -> bool:
        """Whether it can forecast in the middle of a fit. Components' learners are trained one after another."""
        return self.learner.can_pause and not self.training.per_component

    def unused_settings(self) -> list[str]:
        """A sentence for each setting that was changed to no effect."""
        changed = {f"{step}.{key}" for step in STEPS for key in changed_settings(getattr(self, step))}
        unused = [f"{path} has no effect on {self.learner.name}." for path in self.learner.ignores if path in changed]
        if self.components and not self.training.per_component:
            unused.append('The settings for each component have no effect unless strategy is "per-component".')
        return unused

    def component_paths(self) -> set[str]:
        """The fields that have a value for each component."""
        return {f"learner.{key}" for settings in self.components for key in settings}

    def settings_of(self, component: int) -> JsonObject:
        """The learner's settings that were tuned for one component alone."""
        return dict(self.components[component]) if component < len(self.components) else {}

    def learner_of(self, component: int) -> Learner:
        return replace(self.learner, **self.settings_of(component))


def part_of(step: str, table: JsonObject | str) -> Any:
    """A step's part, from its name or from a table of its name and settings."""
    refuse_unknown("pipeline step", [step], STEPS)
    default = getattr(Pipeline(), step)
    if step in CHOICES:
        return build_named(CHOICES[step], table, default.name)
    return build(type(default), {"name": table} if isinstance(table, str) else table, step)


def without_paths(components: tuple[JsonObject, ...], paths: Container[str]) -> tuple[JsonObject, ...]:
    """The components' own settings, less those for these fields."""
    kept = tuple({key: value for key, value in own.items() if f"learner.{key}" not in paths} for own in components)
    return kept if any(kept) else ()


def keeps_windows(paths: Iterable[str]) -> bool:
    """Whether these fields can change without any window having to be decomposed again."""
    return all(path.partition(".")[0] in ("runoff", "inputs", "learner") for path in paths)


def _by_step(settings: Mapping[str, object]) -> dict[str, JsonObject]:
    tables: dict[str, JsonObject] = {}
    for path, value in settings.items():
        step, _, key = path.partition(".")
        tables.setdefault(step, {})[key] = value
    return tables


def matching_paths(name: str, paths: Iterable[str]) -> list[str]:
    """The fields that have this long or short name."""
    return [path for path in paths if name in (path, path.partition(".")[2])]


def field_path(name: str, paths: Collection[str]) -> str:
    """The full name of a pipeline's field: "learner.units" for "units"."""
    matches = matching_paths(name, paths)
    if len(matches) > 1:
        raise InputError(f"The setting {name!r} could be {' or '.join(matches)}. Write it in full.")
    if not matches:
        known = paths if "." in str(name) else [short_name(path, paths) for path in paths]
        raise unknown_name("setting", name, known)
    return matches[0]


def short_name(path: str, paths: Collection[str]) -> str:
    """The last part of a field's name, unless another field shares it."""
    last = path.partition(".")[2]
    return last if sum(other.partition(".")[2] == last for other in paths) == 1 else path
