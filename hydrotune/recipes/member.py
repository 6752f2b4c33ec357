"""One member of a recipe: a pipeline in which some fields are ranges, and the stages that tune them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hydrotune._support.checks import refuse_unknown, warn_ignored
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import Part, changed_settings, shared_settings
from hydrotune.errors import InputError
from hydrotune.forecasting.field_names import field_path, short_name
from hydrotune.forecasting.pipeline import STEPS, Pipeline, without_paths
from hydrotune.optimizers.registry import Resolved
from hydrotune.recipes.stage import Stage
from hydrotune.search_spaces import Choice, Parameter
from hydrotune.search_spaces.parameter import as_parameter

_COMPONENTS = "components"


@dataclass(frozen=True, kw_only=True)
class MemberRecipe:
    #: With defaults standing in the fields that are still to be tuned.
    pipeline: Pipeline
    ranges: Mapping[str, Parameter]
    stages: Sequence[Stage]
    #: The fields that the recipe's file names.
    stated: frozenset[str] = frozenset()
    #: The fields that the user set.
    fixed: frozenset[str] = frozenset()
    #: The ranges that the user wrote, in a recipe of their own or as a setting. The rest came with hydrotune.
    chosen_ranges: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        for path, parameter in self.ranges.items():
            if not self._tunes(path):
                raise InputError(f"{path} is a range, but no stage tunes it. Add it to a stage's `tunes`, or fix it.")
            # Better refused now than as a failure in every trial.
            for value in parameter.values if isinstance(parameter, Choice) else (parameter.low, parameter.top):
                self.pipeline.with_settings({path: value})

    def space_of(self, stage: Stage) -> dict[str, Parameter]:
        return {path: parameter for path, parameter in self.ranges.items() if stage.covers(path)}

    def with_settings(self, settings: JsonObject) -> "MemberRecipe":
        """Fix fields at values, or give them other ranges. "learner.name" and the like swap a whole step.

        "components" holds the learner's settings for each component. Of it and a shared value, the later one holds.
        """
        member = self
        for key, name in settings.items():
            if key.endswith(".name"):
                member = member._with_part(key.removesuffix(".name"), name)
        paths = list(member.pipeline.settings())
        by_path = {key if key == _COMPONENTS else field_path(key, paths): value for key, value in settings.items()}
        components = _components_in_force(member.pipeline, by_path)
        by_path.pop(_COMPONENTS, None)
        values, new_ranges = split_settings(by_path)
        pipeline = replace(member.pipeline.with_settings(values), components=components)
        overridden = {path: True for path in by_path if path in pipeline.component_paths()}
        warn_ignored(overridden, "beside the later `components`, which sets it for each component")

        # Values, also those for each component, take the place of their ranges.
        settled = values.keys() | pipeline.component_paths()
        ranges = {path: parameter for path, parameter in member.ranges.items() if path not in settled} | new_ranges
        stages = list(member.stages)
        if untuned := [path for path in new_ranges if not member._tunes(path)]:
            stages.append(Stage(name=f"stage-{len(stages) + 1}", tunes=untuned))
        fixed, chosen = member.fixed | values.keys(), member.chosen_ranges | new_ranges.keys()
        return replace(member, pipeline=pipeline, ranges=ranges, stages=stages, fixed=fixed, chosen_ranges=chosen)

    def quick(self) -> "MemberRecipe":
        return replace(self, pipeline=self.pipeline.quick(), stages=[stage.quick() for stage in self.stages])

    def pinned(self) -> "MemberRecipe":
        """With anything that could change outside hydrotune written down."""
        return replace(self, pipeline=replace(self.pipeline, learner=self.pipeline.learner.pinned()))

    def params_of(self, tuned: Pipeline) -> JsonObject:
        """The values that were tuned or given, in the form that `with_settings` takes. They fix every range."""
        settings = tuned.settings()
        wanted = {*self.ranges, *self.fixed} - tuned.component_paths()
        params = {short_name(path, settings): value for path, value in settings.items() if path in wanted}
        if tuned.components:
            params[_COMPONENTS] = list(tuned.components)
        return params

    def _tunes(self, path: str) -> bool:
        return any(stage.covers(path) for stage in self.stages)

    def _with_part(self, step: str, name: str) -> "MemberRecipe":
        """The new part keeps the choices and ranges that mean the same to it, and brings its own for the rest."""
        refuse_unknown("pipeline step", [step], STEPS)
        old: Part = getattr(self.pipeline, step)
        new: Part = getattr(Pipeline.from_json({step: name}), step)
        shared = shared_settings(old, new)
        # What was merely the old part's default is no choice.
        chosen = changed_settings(old) | {key for key in shared if f"{step}.{key}" in self.stated | self.fixed}
        new = replace(new, **{key: getattr(old, key) for key in shared & chosen})
        pipeline = self.pipeline.with_part(step, new)

        lost = {f"{step}.{key}" for key in old.options().keys() - shared}
        _, own_ranges = split_settings(
            {f"{step}.{key}": table for key, table in new.ranges.items() if key not in shared}
        )
        ranges = {path: parameter for path, parameter in own_ranges.items() if self._tunes(path)}
        ranges |= {path: parameter for path, parameter in self.ranges.items() if path not in lost}
        return replace(self, pipeline=pipeline, ranges=ranges, stated=self.stated - lost, fixed=self.fixed - lost)

    def with_search(self, *, algo: Resolved | None, budget: int | None, pruner: str | None) -> "MemberRecipe":
        """Replace the optimizer, the budget or the pruner of every stage."""
        stages = [stage.with_search(algo=algo, budget=budget, pruner=pruner) for stage in self.stages]
        return replace(self, stages=stages)

    def identity(self) -> JsonObject:
        """What a repeated run must share with the first."""
        ranges = {path: parameter.to_json() for path, parameter in self.ranges.items()}
        steps = self.pipeline.stored_steps
        settings = {path: value for path, value in self.pipeline.settings().items() if path.partition(".")[0] in steps}
        return {
            "settings": settings | ranges,
            "components": self.pipeline.components,
            "stages": {stage.name: stage.identity() for stage in self.stages},
        }

    def as_stored(self, identity: JsonObject) -> "MemberRecipe":
        """For resuming the member that had this `identity`."""
        stored = identity.get("stages", {})
        return replace(self, stages=[stage.as_stored(stored.get(stage.name, {})) for stage in self.stages])


def _components_in_force(pipeline: Pipeline, by_path: JsonObject) -> tuple[JsonObject, ...]:
    """The settings for each component that are left once those in `by_path` have been applied, in order."""
    components = pipeline.components
    for path, value in by_path.items():
        components = _checked_components(pipeline, value) if path == _COMPONENTS else without_paths(components, [path])
    return components


def _checked_components(pipeline: Pipeline, given: object) -> tuple[JsonObject, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(own, Mapping) for own in given):
        raise InputError(f"components must be a list with the learner's settings for each component, not {given!r}.")
    for own in given:
        refuse_unknown(f"{pipeline.learner.name} setting", own, pipeline.learner.options())
        replace(pipeline.learner, **own)  # refuses a value that cannot work
    return tuple(given)


def split_settings(settings: Mapping[str, object]) -> tuple[JsonObject, dict[str, Parameter]]:
    """The fixed values, and the ranges."""
    values: JsonObject = {}
    ranges = {}
    for path, setting in settings.items():
        if isinstance(setting, Mapping | Parameter | tuple):
            ranges[path] = as_parameter(path, setting)
        else:
            values[path] = setting
    return values, ranges
