"""A recipe: a pipeline in which some fields are ranges, and the stages that tune them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from hydrotune._checks import refuse_unknown, unknown_name, whole_number
from hydrotune._files import PathLike, read_settings_text, read_toml
from hydrotune.errors import InputError
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.objectives.base import field_path
from hydrotune.objectives.registry import STAGE_OBJECTIVES
from hydrotune.search_spaces import Choice, Parameter
from hydrotune.search_spaces.space import as_parameter
from hydrotune.series.step import Step

FORMAT = 1
DEFAULT_RECIPE = "vmd-lstm"
_BUILT_IN = Path(__file__).with_name("built_in")


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One study. `tunes` lists fields, such as "learner.units", or whole steps, such as "learner"."""

    name: str
    tunes: Sequence[str]
    objective: str = "validation-error"
    objective_options: Mapping[str, Any] = field(default_factory=dict)
    algo: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    budget: int = 40
    pruner: str | None = None

    def __post_init__(self) -> None:
        # The name becomes a folder's.
        if not isinstance(self.name, str) or not self.name.replace("-", "_").isidentifier():
            raise InputError(f"A stage's name may hold letters, digits and dashes only, not {self.name!r}.")
        if not isinstance(self.tunes, list | tuple):
            raise InputError(f'The stage {self.name!r} must list what it tunes, like tunes = ["learner"].')
        STAGE_OBJECTIVES.canonical(self.objective)
        whole_number("budget", self.budget, least=1)

    def covers(self, path: str) -> bool:
        return path in self.tunes or path.partition(".")[0] in self.tunes


@dataclass(frozen=True, kw_only=True)
class Recipe:
    name: str
    description: str
    lead: int
    #: With defaults standing in the fields that are still to be tuned.
    pipeline: Pipeline
    ranges: Mapping[str, Parameter]
    stages: Sequence[Stage]

    def __post_init__(self) -> None:
        for path, parameter in self.ranges.items():
            if not any(stage.covers(path) for stage in self.stages):
                raise InputError(f"{path} is a range, but no stage tunes it. Add it to a stage's `tunes`, or fix it.")
            # Better refused now than as a failure in every trial.
            for value in parameter.values if isinstance(parameter, Choice) else (parameter.low, parameter.top):
                self.pipeline.with_settings({path: value})

    def space_of(self, stage: Stage) -> dict[str, Parameter]:
        return {path: parameter for path, parameter in self.ranges.items() if stage.covers(path)}

    def with_settings(self, settings: Mapping[str, Any]) -> "Recipe":
        """Fix fields at values, or give them other ranges. "learner.name" and the like swap a whole step."""
        recipe = self
        for path in [key for key in settings if key.endswith(".name")]:
            recipe = recipe._with_step(path.removesuffix(".name"), settings[path])
        paths = list(recipe.pipeline.settings())
        values, new_ranges = _split({field_path(k, paths): v for k, v in settings.items() if not k.endswith(".name")})
        ranges = {path: parameter for path, parameter in recipe.ranges.items() if path not in values} | new_ranges
        stages = list(recipe.stages)
        if loose := [path for path in new_ranges if not any(stage.covers(path) for stage in stages)]:
            last = stages.pop() if stages else Stage(name="learner", tunes=[])
            stages.append(replace(last, tunes=[*last.tunes, *loose]))
        return replace(recipe, pipeline=recipe.pipeline.with_settings(values), ranges=ranges, stages=stages)

    def _with_step(self, step: str, name: str) -> "Recipe":
        """The new part keeps the settings and ranges that it shares with the old, and brings its own ranges."""
        bare = Pipeline.from_json({step: name})
        shared = {path: value for path, value in self.pipeline.settings().items() if path in bare.settings()}
        document = self.pipeline.to_json() | {step: name}
        kept = {path: value for path, value in shared.items() if path.startswith(f"{step}.") and path != f"{step}.name"}
        pipeline = Pipeline.from_json(document).with_settings(kept)
        _, own = _split({f"{step}.{key}": table for key, table in getattr(getattr(bare, step), "ranges", {}).items()})
        ranges = {path: parameter for path, parameter in own.items() if any(s.covers(path) for s in self.stages)}
        ranges = {path: parameter for path, parameter in ranges.items() if path not in kept}
        ranges |= {path: parameter for path, parameter in self.ranges.items() if path in pipeline.settings()}
        return replace(self, pipeline=pipeline, ranges=ranges)

    def with_search(self, *, algo: str | None, budget: int | None, pruner: str | None) -> "Recipe":
        """Replace the optimizer, the budget or the pruner of every stage."""
        stages = [
            replace(
                stage,
                algo=algo or stage.algo,
                # Of an optimizer's options, only the population means the same to another.
                options={k: v for k, v in stage.options.items() if algo in (None, stage.algo) or k == "population"},
                budget=stage.budget if budget is None else budget,
                pruner=pruner or stage.pruner,
            )
            for stage in self.stages
        ]
        return replace(self, stages=stages)

    def identity(self) -> dict[str, Any]:
        """What a repeated run must share with the first. Budgets may grow, so they are left out."""
        return {
            "recipe": self.name,
            "settings": self.pipeline.settings() | {path: p.to_json() for path, p in self.ranges.items()},
            "stages": {
                stage.name: {f.name: getattr(stage, f.name) for f in fields(stage) if f.name not in ("name", "budget")}
                for stage in self.stages
            },
        }


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def recipe_file(recipe: PathLike) -> Path:
    """The file of a built-in recipe's name, or of a path."""
    if str(recipe).lower() in recipe_names():
        return _BUILT_IN / f"{str(recipe).lower()}.toml"
    path = Path(recipe)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    raise unknown_name("recipe", recipe, recipe_names())


def recipe_text(recipe: PathLike) -> str:
    read_toml(recipe_file(recipe))
    return read_settings_text(recipe_file(recipe))


def load_recipe(recipe: PathLike, step: Step) -> Recipe:
    """A recipe as it applies to records of this step."""
    path = recipe_file(recipe)
    document = read_toml(path)
    try:
        return _parse(path.stem, document, "monthly" if step.months else "daily")
    except InputError as error:
        raise InputError(f"In the recipe {path.name}: {error}") from None
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"The recipe {path.name} is not laid out as a recipe ({error}). Start from a copy of one."
        ) from None


def _parse(name: str, document: Mapping[str, Any], variant: str) -> Recipe:
    refuse_unknown("key", document, ["format", "description", "lead", "pipeline", "monthly", "daily", "stages"])
    if whole_number("format", document.get("format", FORMAT)) > FORMAT:
        raise InputError(f"its format is newer than {FORMAT}. Upgrade hydrotune.")
    settings = {
        f"{step}.{key}": value
        for tables in (document.get("pipeline", {}), document.get(variant, {}))
        for step, table in tables.items()
        for key, value in ({"name": table} if isinstance(table, str) else table).items()
    }
    values, ranges = _split(settings)
    pipeline = Pipeline.from_settings(values)
    stages: list[Stage] = []
    for table in document.get("stages", []):
        refuse_unknown("stage key", table, [f.name for f in fields(Stage)])
        stages.append(Stage(**{"name": f"stage-{len(stages) + 1}", "tunes": None} | table))
        refuse_unknown("field to tune", stages[-1].tunes, [*pipeline.to_json(), *pipeline.settings()])
    if len({stage.name for stage in stages}) < len(stages):
        raise InputError("two stages have the same name.")
    lead = whole_number("lead", document.get("lead", 1), least=1)
    description = document.get("description", "")
    return Recipe(name=name, description=description, lead=lead, pipeline=pipeline, ranges=ranges, stages=stages)


def _split(settings: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Parameter]]:
    """The fixed values, and the ranges."""
    ranges = {path: as_parameter(path, v) for path, v in settings.items() if isinstance(v, Mapping | Parameter | tuple)}
    return {path: value for path, value in settings.items() if path not in ranges}, ranges
