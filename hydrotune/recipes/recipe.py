"""A recipe file as a whole: one pipeline or several to combine, with the variants that its paper compares."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from hydrotune._support.checks import refuse_unknown, unknown_name, warn_ignored
from hydrotune._support.files import JsonObject
from hydrotune.forecasting.field_names import matching_paths, short_name
from hydrotune.forecasting.intervals import Intervals, SeasonalQuantiles
from hydrotune.forecasting.intervals.by_flow import FlowQuantiles
from hydrotune.forecasting.members.prior_member import RIVER_PRIOR
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.recipes.ablation import Ablation, OptimizerChange
from hydrotune.recipes.member import MemberRecipe
from hydrotune.recipes.prior import SHARE_SETTING, PriorRecipe

#: The name of the member of a recipe that has only one.
SOLE_MEMBER = "model"
#: The default of a run whose identity names none.
_FIRST_INTERVALS = SeasonalQuantiles()


@dataclass(frozen=True, kw_only=True)
class Recipe:
    name: str
    lead: int
    members: Mapping[str, MemberRecipe]
    #: Each member's weight in the combination before any evidence.
    priors: Mapping[str, float]
    #: A further member, which is no pipeline.
    river_prior: PriorRecipe | None = None
    #: By name, what makes each variant.
    ablations: Mapping[str, Ablation] = field(default_factory=dict)
    quick: bool = False
    #: The blend's interval method, unless a member names one.
    default_intervals: Intervals = field(default_factory=FlowQuantiles)
    #: The file's members that are for other kinds of record.
    left_out: frozenset[str] = frozenset()
    #: The members that are here only because of the record's drivers.
    for_drivers: frozenset[str] = frozenset()

    @property
    def has_prior(self) -> bool:
        return self.river_prior is not None and self.river_prior.share != 0

    @property
    def wants_prior_alone(self) -> bool:
        return self.river_prior is not None and self.river_prior.share == 1

    def shares(self, flows: int) -> Mapping[str, float]:
        """The weights before any evidence, the river prior's included, for a training period of so many flows."""
        if self.river_prior is None or not self.has_prior:
            return self.priors
        if not self.members:
            return {RIVER_PRIOR: 1.0}
        return self.river_prior.beside({name: self.priors[name] for name in self.members}, flows)

    def prior_alone(self) -> "Recipe":
        return replace(self, members={})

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
        if self.river_prior is not None and SHARE_SETTING in settings:
            prior = replace(self.river_prior, share=settings[SHARE_SETTING])  # type: ignore[arg-type]  # checked there
            others = {key: value for key, value in settings.items() if key != SHARE_SETTING}
            return replace(self, river_prior=prior).with_settings(others)
        if len(self.members) == 1:
            own = {key.removeprefix(f"{next(iter(self.members))}/"): value for key, value in settings.items()}
            return self.changed(lambda member: member.with_settings(own))
        shares: dict[str, dict[str, object]] = {name: {} for name in self.members}
        for key, value in settings.items():
            member, slash, setting = key.rpartition("/")
            if slash:
                refuse_unknown("member", [member], self.members)
            for name in [member] if slash else self._holders(setting):
                shares[name][setting] = value
        return replace(
            self, members={name: member.with_settings(shares[name]) for name, member in self.members.items()}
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
        if self.river_prior is not None and self.river_prior.share is not None:
            params[SHARE_SETTING] = self.river_prior.share
        return params

    def identity(self) -> dict[str, object]:
        """What a repeated run must share with the first."""
        members = {name: member.identity() for name, member in self.members.items()}
        design: JsonObject = members[SOLE_MEMBER] if list(members) == [SOLE_MEMBER] else {"members": members}
        if self.default_intervals != _FIRST_INTERVALS:
            design["default_intervals"] = self.default_intervals.name
        if self.river_prior is not None:
            design[RIVER_PRIOR] = {"share": self.river_prior.share}
        return {"recipe": self.name, "quick": self.quick, **design}

    def as_stored(self, identity: JsonObject) -> "Recipe":
        """For resuming the run that had this `identity`. One that began without some members ends so."""
        stored = identity.get("members") or {SOLE_MEMBER: identity}
        kept = [name for name in self.members if name in stored or name not in self.for_drivers] or list(self.members)
        members = {name: self.members[name].as_stored(stored.get(name, {})) for name in kept}
        intervals = self.default_intervals if "default_intervals" in identity else _FIRST_INTERVALS
        prior = self.river_prior if RIVER_PRIOR in identity else None
        return replace(self, members=members, default_intervals=intervals, river_prior=prior)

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
