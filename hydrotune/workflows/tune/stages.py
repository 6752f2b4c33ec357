"""A recipe's stages, run one study after another, and the blend of their winners."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.reproducibility import derive_seed
from hydrotune.errors import InputError
from hydrotune.forecasting.blend import FittedBlend, fit_blend
from hydrotune.forecasting.pipeline import Pipeline, short_name
from hydrotune.forecasting.task import ForecastTask
from hydrotune.objectives.base import STAGE_OBJECTIVES, PipelineObjective
from hydrotune.objectives.validation import component_errors, learner_settings
from hydrotune.recipes.recipe import SOLE_MEMBER, MemberRecipe, Recipe
from hydrotune.recipes.stage import Stage
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.names import STUDIES
from hydrotune.runs.summary import StageSummary
from hydrotune.search_spaces import Space
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.remarks import warn_of_bounds
from hydrotune.studies.results.result import Result
from hydrotune.studies.running import run_study
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_jobs


@dataclass(frozen=True)
class StageResult:
    name: str
    measure: str
    #: Relative to the run's folder.
    folder: str
    result: Result

    def summary(self) -> StageSummary:
        return StageSummary(stage=self.name, measure=self.measure, study=self.folder, outcome=self.result.summary())


@dataclass(frozen=True, kw_only=True)
class Tuned:
    """A recipe after its search, fitted on the task's training period."""

    recipe: Recipe
    task: ForecastTask
    #: By member, with its winners filled in.
    pipelines: Mapping[str, Pipeline]
    stages: list[StageResult]
    fitted: FittedBlend
    #: Where it was fitted.
    device: str


_Found = tuple[Pipeline, list[StageResult]]


class _Place(NamedTuple):
    """Of a study in its run."""

    name: str
    folder: str
    #: Among the member's stages, and then among the components. The seed follows from it.
    position: tuple[int, ...]


@dataclass(frozen=True)
class _StudyJob:
    label: str
    problem: Problem
    request: StudyRequest
    location: StudyLocation

    def run(self, execution: Execution) -> Result:
        return run_study(self.problem, self.request, self.location, execution)


@dataclass(frozen=True, kw_only=True)
class StageRunner:
    """What all the stages of a run share."""

    task: ForecastTask
    execution: Execution
    out: OutputFolder | None
    storage: str | None = field(repr=False)
    #: Sets this run's studies apart in a database.
    run_name: str

    def tune(self, recipe: Recipe) -> Tuned:
        task, device, leader = self.task, self.execution.slots[0], recipe.intervals_member()
        pipelines, stages = {}, []
        for name, member in recipe.members.items():
            pipelines[name], results = self._tune_member(name, member)
            stages += results
        # A blend has one interval method, and what is stored of each member names it.
        intervals = recipe.default_intervals if leader is None else pipelines[leader].intervals
        pipelines = {name: replace(pipeline, intervals=intervals) for name, pipeline in pipelines.items()}
        specs, weights = recipe.specs(pipelines, task.lead), recipe.starting_weights(task.training.count)
        fitted = fit_blend(specs, weights, intervals, task.training, task.fit_options(device=device))
        return Tuned(recipe=recipe, task=task, pipelines=pipelines, stages=stages, fitted=fitted, device=device)

    def _tune_member(self, member_name: str, member: MemberRecipe) -> _Found:
        """A stage with nothing left to tune is skipped."""
        pipeline = member.pipeline
        results: list[StageResult] = []
        for position, stage in enumerate(member.stages):
            if not (space := member.space_of(stage)):
                continue
            name = stage_name(member_name, stage)
            place = _Place(name, _study_folder(name, results), (position,))
            kind = STAGE_OBJECTIVES.get(stage.objective)
            objective = kind(self.task, stage.trial_pipeline(pipeline), space, **stage.objective_options)
            if stage.per_component and pipeline.training.per_component:
                tuned, found = self._tune_each_component(stage, objective, place)
            else:
                tuned, found = self._tune_jointly(stage, objective, place)
                chosen = [short_name(path, pipeline.settings()) for path in member.chosen_ranges & space.keys()]
                warn_of_bounds(found[0].result, chosen)
            pipeline = stage.winner_pipeline(tuned, pipeline)
            results += found
        return pipeline, results

    def _tune_jointly(self, stage: Stage, objective: PipelineObjective, place: _Place) -> _Found:
        objective.prepare()
        is_brief = self.execution.every_core and objective.is_brief
        execution = replace(self.execution, jobs=None) if is_brief else self.execution
        result = self._job(stage, objective, place).run(execution)
        return objective.pipeline_at(result.best_config), [
            StageResult(place.name, objective.measure, place.folder, result)
        ]

    def _tune_each_component(self, stage: Stage, joint: PipelineObjective, place: _Place) -> _Found:
        """Whole studies go to the workers: there are dozens, and starting workers for each would outlast its trials."""
        pipeline, title = joint.pipeline, f"{stage.name}, for each component"
        jobs = [
            self._job(stage, objective, _Place(place.name, f"{place.folder}/{k}", (*place.position, k)))
            for k, objective in enumerate(component_errors(self.task, joint))
        ]
        components, found = [], []
        for k, result in enumerate(map_jobs(jobs, self.execution, title=title, warm_up=pipeline.learner.warm_up)):
            components.append(pipeline.settings_of(k) | learner_settings(result.best_config))
            found.append(StageResult(f"{place.name}-{k}", joint.measure, f"{place.folder}/{k}", result))
        return replace(pipeline, components=tuple(components)), found

    def _job(self, stage: Stage, objective: object, place: _Place) -> _StudyJob:
        request = replace(study_request(stage), seed=derive_seed(self.task.seed, *place.position))
        out = None if self.out is None else self.out.inner_folder(place.folder)
        location = StudyLocation(out, self.storage, f"{self.run_name}/{place.folder}")
        return _StudyJob(place.name, Problem.of(objective), request, location)


def check_stages(member: MemberRecipe) -> None:
    """Find every stage's mistakes before the first one runs, or any folder is touched."""
    for stage in member.stages:
        kind, space = STAGE_OBJECTIVES.get(stage.objective), member.space_of(stage)
        parameters = inspect.signature(kind).parameters.values()
        options = [parameter.name for parameter in parameters if parameter.kind == parameter.KEYWORD_ONLY]
        refuse_unknown("objective option", stage.objective_options, options)
        only_the_learner = all(path.startswith("learner.") for path in space)
        if stage.per_component and not (kind.trains and only_the_learner):
            raise InputError(
                f"The stage {stage.name!r} is per component, so it can tune only the learner, on validation error."
            )
        if space:
            study_request(stage).sample_optimizer(Space(space))


def stage_name(member_name: str, stage: Stage) -> str:
    return stage.name if member_name == SOLE_MEMBER else f"{member_name}-{stage.name}"


def digest(document: object) -> str:
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()[:6]


def study_request(stage: Stage) -> StudyRequest:
    return StudyRequest.of(
        algo=stage.algo,
        options=stage.options,
        batch=stage.population,
        budget=stage.budget,
        pruner=stage.pruner_in_force,
    )


def _study_folder(name: str, earlier: list[StageResult]) -> str:
    """When a larger budget changes an earlier stage's winner, this stage has a new objective, and so a new study."""
    if not earlier:
        return f"{STUDIES}/{name}"
    return f"{STUDIES}/{name}-{digest([stage.result.best_config for stage in earlier])}"
