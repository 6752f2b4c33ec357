"""One study of a recipe."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace

from hydrotune._support.checks import refuse_unknown, whole_number
from hydrotune._support.files import JsonObject
from hydrotune.comparison.populations import takes_population
from hydrotune.errors import InputError
from hydrotune.forecasting.pipeline import Pipeline, Training
from hydrotune.objectives.registry import STAGE_OBJECTIVES
from hydrotune.optimizers.population import POPULATION, split_population
from hydrotune.optimizers.registry import DEFAULT, Resolved, resolve

_KEYS = "name tunes objective objective_options algo options budget quick_budget pruner savings per_component".split()
#: As a pruner's name, it overrides the recipe's.
NO_PRUNER = "none"


@dataclass(frozen=True, kw_only=True)
class Savings:
    """What a stage does to afford its full budget."""

    #: Unless the stage or the user names another.
    pruner: str | None = None
    #: The validation folds of a trial, in place of the pipeline's.
    folds: int | None = None

    def __post_init__(self) -> None:
        if self.folds is not None:
            Training(folds=self.folds)  # refuses a number that cannot work

    @classmethod
    def from_table(cls, table: JsonObject) -> "Savings":
        refuse_unknown("saving", table, [saving.name for saving in fields(cls)])
        return cls(**table)


@dataclass(frozen=True, kw_only=True)
class Stage:
    name: str
    #: Fields, such as "learner.units", or whole steps, such as "learner".
    tunes: Sequence[str]
    objective: str = "validation-error"
    objective_options: Mapping[str, object] = field(default_factory=dict)
    #: A name from the file, or what the user gave in its place, which may be an Optuna sampler.
    algo: str | Resolved | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    population: int | None = None
    budget: int = 40
    #: The budget under `--quick`, if that is smaller.
    quick_budget: int = 8
    pruner: str | None = None
    #: `--quick` leaves them out, and so does a run that began without them.
    savings: Savings = Savings()
    #: A study of its own for each component's learner.
    per_component: bool = False
    #: Whether `--quick` has cut its budget.
    is_shortened: bool = False

    def __post_init__(self) -> None:
        checked_name(self.name)
        if not isinstance(self.tunes, list | tuple):
            raise InputError(f'The stage {self.name!r} must list what it tunes, like tunes = ["learner"].')
        STAGE_OBJECTIVES.canonical(self.objective)
        whole_number("budget", self.budget, least=1)

    @classmethod
    def from_table(cls, table: JsonObject, default_name: str) -> "Stage":
        refuse_unknown("stage key", table, _KEYS)
        population, options = split_population(table.get("options", {}))
        savings = Savings.from_table(table.get("savings", {}))
        arguments: JsonObject = {"name": default_name, "tunes": None, **table, "options": options, "savings": savings}
        return cls(**arguments, population=population)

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

    def as_stored(self, identity: JsonObject) -> "Stage":
        """For resuming the stage that had this `identity`."""
        return self if "savings" in identity else replace(self, savings=Savings())

    def with_search(self, *, algo: Resolved | None, budget: int | None, pruner: str | None) -> "Stage":
        stage = replace(self, budget=self.budget if budget is None else budget, pruner=pruner or self.pruner)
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


def checked_name(name: object) -> str:
    """A stage's or a member's name, which becomes part of a folder's."""
    if not isinstance(name, str) or not name.replace("-", "_").isidentifier():
        raise InputError(f"A name may hold letters, digits and dashes only, not {name!r}.")
    return name


# FOLD A variant of a recipe: other settings, another optimizer, or both.
#: The keys of an ablation's table that are no pipeline steps.
OPTIMIZER_KEYS = ("algo", "options", "stages")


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

    @classmethod
    def from_table(cls, table: JsonObject) -> "OptimizerChange":
        algo, options, stages = table.get("algo"), table.get("options", {}), table.get("stages", [])
        if not isinstance(algo, str):
            raise InputError('to change the optimizer, name one, like algo = "woa".')
        if not isinstance(options, Mapping):
            raise InputError(f"options is a table, like {{ population = 10 }}, not {options!r}.")
        if not isinstance(stages, list) or not all(isinstance(name, str) for name in stages):
            raise InputError(f'stages is a list of their names, like ["learner"], not {stages!r}.')
        return cls(algo=algo, options=options, stages=stages, is_from_file=True)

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


@dataclass(frozen=True, kw_only=True)
class Ablation:
    #: By field.
    settings: JsonObject
    optimizer: OptimizerChange | None = None
