"""One study of a recipe, and the change of its optimizer in an ablation."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace

from hydrotune._support.checks import whole_number
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import Count
from hydrotune.comparison.setups import takes_population
from hydrotune.errors import InputError
from hydrotune.forecasting.pipeline import Folds, Pipeline
from hydrotune.objectives.base import STAGE_OBJECTIVES
from hydrotune.optimizers.registry import DEFAULT, POPULATION, Resolved, resolve, split_population

#: As a pruner's name, it overrides the recipe's.
NO_PRUNER = "none"


@dataclass(frozen=True, kw_only=True)
class Savings:
    """What a stage does to afford its full budget."""

    #: Unless the stage or the user names another.
    pruner: str | None = None
    #: The validation folds of a trial, in place of the pipeline's.
    folds: Folds | None = None


@dataclass(frozen=True, kw_only=True)
class StageTable:
    """A stage as a recipe's file has it."""

    name: str = ""
    #: Fields, such as "learner.units", or whole steps, such as "learner".
    tunes: Sequence[str]
    objective: str = "validation-error"
    objective_options: Mapping[str, object] = field(default_factory=dict)
    algo: str | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    budget: Count = 40
    #: The budget under `--quick`, if that is smaller.
    quick_budget: Count = 8
    pruner: str | None = None
    #: `--quick` leaves them out.
    savings: Savings = Savings()
    #: A study of its own for each component's learner.
    per_component: bool = False


@dataclass(frozen=True, kw_only=True)
class Stage(StageTable):
    #: A name from the file, or what the user gave in its place, which may be an Optuna sampler.
    algo: str | Resolved | None = None  # type: ignore[assignment]
    population: int | None = None
    #: Whether `--quick` has cut its budget.
    is_shortened: bool = False

    @classmethod
    def from_table(cls, table: StageTable, default_name: str) -> "Stage":
        STAGE_OBJECTIVES.canonical(table.objective)
        population, options = split_population(table.options)
        name = checked_name(table.name or default_name)
        return replace(cls(**vars(table)), name=name, options=options, population=population)

    def covers(self, path: str) -> bool:
        return path in self.tunes or path.partition(".")[0] in self.tunes

    def quick(self) -> "Stage":
        stage = replace(self, savings=Savings())
        if self.budget <= self.quick_budget:
            return stage
        # A paper's population would not fit the smaller budget.
        return replace(stage, budget=self.quick_budget, population=None, is_shortened=True)

    @property
    def pruner_in_force(self) -> str | None:
        return None if self.pruner == NO_PRUNER else self.pruner or self.savings.pruner

    def trial_pipeline(self, pipeline: Pipeline) -> Pipeline:
        """As its trials validate it."""
        return pipeline.with_settings({"training.folds": self.savings.folds or pipeline.training.folds})

    def winner_pipeline(self, winner: Pipeline, before: Pipeline) -> Pipeline:
        """The best trial's pipeline, with the folds that `trial_pipeline` took from `before`."""
        if self.savings.folds is None:
            return winner
        return winner.with_settings({"training.folds": before.training.folds})

    def with_search(self, *, algo: Resolved | None, budget: int | None, pruner: str | None) -> "Stage":
        budget = self.budget if budget is None else whole_number("budget", budget, least=1)
        stage = replace(self, budget=budget, pruner=pruner or self.pruner)
        if algo is None:
            return stage
        # One optimizer's options mean nothing to another. The population does.
        return replace(stage, algo=algo, options=self.options if algo.name == self._algo_name else {})

    @property
    def _algo_name(self) -> str | None:
        return self.algo.name if isinstance(self.algo, Resolved) else self.algo

    def identity(self) -> JsonObject:
        """What a repeated run must share with the first. Budgets may grow, so they are left out."""
        population = {} if self.population is None else {POPULATION: self.population}
        savings = {} if self.savings == Savings() else {"savings": asdict(self.savings)}
        return {
            "tunes": self.tunes,
            "objective": self.objective,
            "objective_options": self.objective_options,
            "algo": self._algo_name,
            "options": {**self.options, **population},
            "pruner": self.pruner_in_force,
            "per_component": self.per_component,
            **savings,
        }


def checked_name(name: str) -> str:
    """A stage's or a member's name, which becomes part of a folder's."""
    if not name.replace("-", "_").isidentifier():
        raise InputError(f"A name may hold letters, digits and dashes only, not {name!r}.")
    return name


@dataclass(frozen=True, kw_only=True)
class OptimizerChange:
    """Another optimizer on the same budget."""

    #: A name is resolved only on use, so that a recipe loads without the plugins of its ablations.
    algo: str | Resolved
    options: Mapping[str, object] = field(default_factory=dict)
    #: The names of the stages that it takes over. Empty for all.
    stages: Sequence[str] = ()
    #: A file's population is for the full budget, so `--quick` drops it. One that the user gives for this run stays.
    is_from_file: bool = False

    def covers(self, stage: Stage) -> bool:
        return not self.stages or stage.name in self.stages

    def applied_to(self, stage: Stage) -> Stage:
        if not self.covers(stage):
            return stage
        old, new = resolve(stage.algo or DEFAULT), resolve(self.algo)
        population, options = split_population(self.options)
        is_same = old.name == new.name
        if self.is_from_file and stage.is_shortened:
            population = None
        # To an optimizer without a population, it would be a large batch, and a handicap.
        shares_population = is_same or (takes_population(old.kind) and takes_population(new.kind))
        if population is None and shares_population:
            population = stage.population
        if is_same:
            options = {**stage.options, **options}
        return replace(stage, algo=new, options=options, population=population)
