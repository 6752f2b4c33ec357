"""A variant of a recipe: other settings, another optimizer, or both."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from hydrotune._support.files import JsonObject
from hydrotune.comparison.populations import takes_population
from hydrotune.errors import InputError
from hydrotune.optimizers.population import split_population
from hydrotune.optimizers.registry import DEFAULT, Resolved, resolve
from hydrotune.recipes.stage import Stage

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
