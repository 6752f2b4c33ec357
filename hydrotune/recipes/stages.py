"""Running a recipe's stages, one study after another."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydrotune._checks import refuse_unknown
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.objectives.registry import STAGE_OBJECTIVES
from hydrotune.recipes.recipe import Recipe
from hydrotune.search_spaces import Space
from hydrotune.series import Record
from hydrotune.series.split import TestPeriod
from hydrotune.studies import Result, optimize
from hydrotune.studies.run_folder import STUDIES
from hydrotune.studies.settings import Request, derive_seed


@dataclass(frozen=True)
class StageResult:
    name: str
    measure: str
    #: Relative to the run's folder.
    folder: str
    result: Result

    def summary(self) -> dict[str, Any]:
        return {"stage": self.name, "measure": self.measure, "study": self.folder, **self.result.summary()}


def run_stages(
    recipe: Recipe,
    record: Record,
    *,
    test: TestPeriod,
    lead: int,
    seed: int,
    out: Path | None,
    execution: Mapping[str, Any],
) -> tuple[Pipeline, list[StageResult]]:
    """The tuned pipeline, and each stage's study. A stage with nothing left to tune is skipped."""
    pipeline = recipe.pipeline
    results: list[StageResult] = []
    for index, stage in enumerate(recipe.stages):
        if not (space := recipe.space_of(stage)):
            continue
        kind = STAGE_OBJECTIVES.get(stage.objective)
        objective = kind(record, pipeline, space, test=test, lead=lead, seed=seed, **stage.objective_options)
        # When a larger budget changes an earlier stage's winner, this stage has a new objective and so a new study.
        folder = f"{STUDIES}/{stage.name}" + (
            f"-{_digest([earlier.result.best_config for earlier in results])}" if results else ""
        )
        result = optimize(
            objective,
            algo=stage.algo,
            options=stage.options,
            budget=stage.budget,
            pruner=stage.pruner,
            seed=derive_seed(seed, index),
            out=None if out is None else out / folder,
            name=f"{'run' if out is None else out.name}-{_digest([objective.identity, recipe.identity(), seed])}/{folder}",
            **execution,
        )
        pipeline = objective.pipeline_at(result.best_params)
        results.append(StageResult(stage.name, objective.measure, folder, result))
    return pipeline, results


def check_stages(recipe: Recipe) -> None:
    """Find every stage's mistakes before the first one runs, or any folder is touched."""
    for stage in recipe.stages:
        parameters = inspect.signature(STAGE_OBJECTIVES.get(stage.objective)).parameters.values()
        own = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY and p.name not in ("test", "lead", "seed")]
        refuse_unknown("objective option", stage.objective_options, own)
        if space := recipe.space_of(stage):
            search: dict[str, Any] = {name: getattr(stage, name) for name in ("algo", "options", "budget", "pruner")}
            Request(objective=stage.objective, space=Space(space), **search).new_settings()


def _digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:6]
