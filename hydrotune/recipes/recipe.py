"""A recipe as it applies to a record: its members, and the variants that its paper compares.

A member is a pipeline in which some fields are ranges, with the stages that tune them. Pretrained members may join those.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from hydrotune._support.checks import real_number, refuse_unknown, unknown_name, warn_ignored
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import Part, Positive, Share, changed_settings, shared_settings
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.methods import FlowQuantiles
from hydrotune.forecasting.members.base import MemberSpec, Pretrained, pretrained_kinds
from hydrotune.forecasting.members.pipeline_member import PipelineSpec
from hydrotune.forecasting.pipeline import (
    STEPS,
    Pipeline,
    field_path,
    matching_paths,
    part_of,
    short_name,
    without_paths,
)
from hydrotune.forecasting.task import ForecastTask
from hydrotune.optimizers.registry import Resolved
from hydrotune.recipes.stage import OptimizerChange, Stage
from hydrotune.search_spaces import Choice, Parameter
from hydrotune.search_spaces.parameter import as_parameter

#: The name of the member of a recipe that has only one.
SOLE_MEMBER = "model"
_COMPONENTS = "components"


@dataclass(frozen=True, kw_only=True)
class MemberRecipe:
    #: With defaults standing in the fields that are still to be tuned.
    pipeline: Pipeline
    ranges: Mapping[str, Parameter]
    stages: Sequence[Stage]
    #: In the blend, before any evidence.
    weight: float = 1.0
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

    @classmethod
    def of(cls, settings: JsonObject, stages: Sequence[Stage], *, weight: float, is_users: bool) -> "MemberRecipe":
        """From a file's values and ranges, by field."""
        values, ranges = _split_settings(settings)
        pipeline = Pipeline.from_settings(values)
        for stage in stages:
            refuse_unknown("field to tune", stage.tunes, [*STEPS, *pipeline.settings()])
        if len({stage.name for stage in stages}) < len(stages):
            raise InputError("two stages have the same name.")
        stated, chosen = frozenset(settings), frozenset(ranges if is_users else ())
        return cls(pipeline=pipeline, ranges=ranges, stages=stages, weight=weight, stated=stated, chosen_ranges=chosen)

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
        values, new_ranges = _split_settings(by_path)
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
        new: Part = part_of(step, name)
        old: Part = getattr(self.pipeline, step)
        shared = shared_settings(old, new)
        # What was merely the old part's default is no choice.
        chosen = changed_settings(old) | {key for key in shared if f"{step}.{key}" in self.stated | self.fixed}
        new = replace(new, **{key: getattr(old, key) for key in shared & chosen})
        pipeline = self.pipeline.with_part(step, new)

        lost = {f"{step}.{key}" for key in old.options().keys() - shared}
        _, own_ranges = _split_settings(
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
        steps = self.pipeline.to_json()
        settings = {path: value for path, value in self.pipeline.settings().items() if path.partition(".")[0] in steps}
        return {
            "settings": settings | ranges,
            "components": self.pipeline.components,
            "stages": {stage.name: stage.identity() for stage in self.stages},
        }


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


def _split_settings(settings: Mapping[str, object]) -> tuple[JsonObject, dict[str, Parameter]]:
    """The fixed values, and the ranges."""
    values: JsonObject = {}
    ranges = {}
    for path, setting in settings.items():
        if isinstance(setting, Mapping | Parameter | tuple):
            ranges[path] = as_parameter(path, setting)
        else:
            values[path] = setting
    return values, ranges


@dataclass(frozen=True, kw_only=True)
class PretrainedRecipe:
    """The table by which a pretrained member joins the others."""

    #: Of the blend. None leaves it to the length of the record, 0 leaves it out, and 1 leaves out the others.
    share: Share | None = None
    #: By member, a weight that replaces its own beside this one.
    weights: Mapping[str, Positive] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Ablation:
    """A variant of a recipe: other settings, another optimizer, or both."""

    #: By field.
    settings: JsonObject
    optimizer: OptimizerChange | None = None


@dataclass(frozen=True, kw_only=True)
class Recipe:
    #: The blend's interval method, unless a member names one.
    default_intervals: ClassVar[Intervals] = FlowQuantiles()
    name: str
    lead: int
    members: Mapping[str, MemberRecipe]
    #: By kind.
    pretrained: Mapping[str, PretrainedRecipe]
    ablations: Mapping[str, Ablation]
    quick: bool
    #: The members that are for other kinds of record.
    left_out: frozenset[str]

    @property
    def pretrained_kinds(self) -> list[type[Pretrained]]:
        """Those that take part."""
        return [pretrained_kinds()[name] for name, table in self.pretrained.items() if table.share != 0]

    def settled(self, task: ForecastTask) -> tuple["Recipe", ForecastTask]:
        """As both will run: a pretrained member stands alone if it is asked to, or if only it can."""
        task = task.settled(self.pretrained_kinds)
        sufficient = [kind.name for kind in self.pretrained_kinds if task.suffices_for(kind)]
        wanted = [name for name, table in self.pretrained.items() if table.share == 1]
        recipe = self
        if alone := wanted or ([] if task.suits_pipelines else sufficient):
            recipe = replace(self, members={}, pretrained={alone[0]: self.pretrained[alone[0]]})
        return recipe, task.with_donor_among(recipe.pretrained_kinds)

    def specs(self, tuned: Mapping[str, Pipeline], lead: int) -> dict[str, MemberSpec]:
        """Of every member, the pretrained ones too."""
        pipelines: dict[str, MemberSpec] = {name: PipelineSpec(pipeline) for name, pipeline in tuned.items()}
        return pipelines | {kind.name: kind(lead) for kind in self.pretrained_kinds}

    def starting_weights(self, flows: int) -> dict[str, float]:
        """Of those `specs` before any evidence, for a training period of so many flows."""
        weights = {name: member.weight for name, member in self.members.items()}
        for kind in self.pretrained_kinds:
            table = self.pretrained[kind.name]
            share = kind.starting_share(flows) if table.share is None else table.share
            others = {name: table.weights.get(name, weight) for name, weight in weights.items()}
            weights = {name: (1 - share) * weight / sum(others.values()) for name, weight in others.items()}
            weights[kind.name] = share if others else 1.0
        return weights

    def changed(self, change: Callable[[MemberRecipe], MemberRecipe]) -> "Recipe":
        return replace(self, members={name: change(member) for name, member in self.members.items()})

    def ablated(self, ablation: str) -> "Recipe":
        refuse_unknown(f"ablation of {self.name}", [ablation], self.ablations)
        variant = self.ablations[ablation]
        recipe = self.with_settings(variant.settings)
        if variant.optimizer is not None:
            recipe = recipe.with_optimizer(variant.optimizer)
        if self.quick:
            recipe = recipe.changed(MemberRecipe.quick)
        return replace(recipe, name=f"{self.name}: {ablation}")

    def with_optimizer(self, change: OptimizerChange) -> "Recipe":
        stages = dict.fromkeys(stage.name for member in self.members.values() for stage in member.stages)
        refuse_unknown(f"stage of {self.name}", change.stages, stages)
        return self.changed(lambda member: replace(member, stages=[change.applied_to(s) for s in member.stages]))

    def tunes_with(self, change: OptimizerChange) -> bool:
        """Whether any stage that it takes over has a range to search."""
        return any(
            change.covers(stage) and member.space_of(stage)
            for member in self.members.values()
            for stage in member.stages
        )

    def with_settings(self, settings: dict[str, object]) -> "Recipe":
        """A key such as "network/units" is for one member. Any other goes to the members that tune it, or else that have it."""
        for kind, table in self.pretrained.items():
            if (key := f"{kind}/share") in settings:
                share = None if settings[key] is None else real_number(key, settings[key], least=0, most=1)
                recipe = replace(self, pretrained={**self.pretrained, kind: replace(table, share=share)})
                return recipe.with_settings({other: value for other, value in settings.items() if other != key})
        if len(self.members) == 1:
            own = {key.removeprefix(f"{next(iter(self.members))}/"): value for key, value in settings.items()}
            return self.changed(lambda member: member.with_settings(own))
        by_member: dict[str, dict[str, object]] = {name: {} for name in self.members}
        for key, value in settings.items():
            member, slash, setting = key.rpartition("/")
            if slash:
                refuse_unknown("member", [member], self.members)
            for name in [member] if slash else self._holders(setting):
                by_member[name][setting] = value
        return replace(
            self, members={name: member.with_settings(by_member[name]) for name, member in self.members.items()}
        )

    def usable_settings(self, settings: JsonObject) -> JsonObject:
        """Those of a run on another record, less those of the members that this record does not get."""
        return {key: value for key, value in settings.items() if key.rpartition("/")[0] not in self.left_out}

    def intervals_member(self) -> str | None:
        """The member whose `intervals` step serves the blend, which has only one.

        It is the first for which the user chose one, or else the first that the file gives one.
        """
        by_user = [name for name, member in self.members.items() if _names_intervals(member.fixed)]
        by_file = [name for name, member in self.members.items() if _names_intervals(member.stated)]
        if not (by_user or by_file):
            return None
        first, *others = by_user or by_file
        method = self.members[first].pipeline.intervals
        overruled = {f"{name}/intervals": self.members[name].pipeline.intervals != method for name in others}
        warn_ignored(overruled, f"in a blend, which has one interval method: that of {first}, {method.name}")
        return first

    def params_of(self, tuned: Mapping[str, Pipeline]) -> dict[str, object]:
        """The values that were tuned or given, in the form that `with_settings` takes."""
        params = {
            key if name == SOLE_MEMBER else f"{name}/{key}": value
            for name, member in self.members.items()
            for key, value in member.params_of(tuned[name]).items()
        }
        return params | {
            f"{kind}/share": each.share for kind, each in self.pretrained.items() if each.share is not None
        }

    def identity(self) -> dict[str, object]:
        """What a repeated run must share with the first."""
        members = {name: member.identity() for name, member in self.members.items()}
        design: JsonObject = members[SOLE_MEMBER] if list(members) == [SOLE_MEMBER] else {"members": members}
        design["default_intervals"] = self.default_intervals.name
        design |= {kind: {"share": table.share} for kind, table in self.pretrained.items()}
        return {"recipe": self.name, "quick": self.quick, **design}

    def _holders(self, setting: str) -> list[str]:
        paths = {name: member.pipeline.settings() for name, member in self.members.items()}
        tuning = [name for name, member in self.members.items() if matching_paths(setting, member.ranges)]
        having = [name for name in self.members if matching_paths(setting, paths[name])]
        if not having:
            known = dict.fromkeys(short_name(path, own) for own in paths.values() for path in own)
            raise unknown_name("setting", setting, known)
        return tuning or having


def _names_intervals(paths: Iterable[str]) -> bool:
    return any(path.startswith("intervals.") for path in paths)
