"""Running a member's stages, one study after another."""

import hashlib
import inspect
import json
from dataclasses import dataclass, field, replace

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.reproducibility import derive_seed
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.pipeline import Pipeline, short_name
from hydrotune.forecasting.task import ForecastTask
from hydrotune.objectives.base import PipelineObjective
from hydrotune.objectives.components import component_errors, learner_settings
from hydrotune.objectives.registry import STAGE_OBJECTIVES
from hydrotune.recipes.recipe import SOLE_MEMBER, MemberRecipe
from hydrotune.recipes.stage import Stage
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.names import STUDIES
from hydrotune.runs.summary import StageSummary
from hydrotune.search_spaces import Space
from hydrotune.studies import Result
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.problem import Problem
from hydrotune.studies.remarks import warn_of_bounds
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.run_loop import run_study
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import all_finished, map_jobs


@dataclass(frozen=True)
class StageResult:
    name: str
    measure: str
    #: Relative to the run's folder.
    folder: str
    result: Result

    def summary(self) -> StageSummary:
        return StageSummary(stage=self.name, measure=self.measure, study=self.folder, outcome=self.result.summary())


@dataclass(frozen=True)
class TunedMember:
    pipeline: Pipeline
    stages: list[StageResult]

    def with_intervals(self, intervals: Intervals) -> "TunedMember":
        """So that what is stored of each member names the method that the blend uses."""
        return replace(self, pipeline=replace(self.pipeline, intervals=intervals))


@dataclass(frozen=True)
class _StageRun:
    """A stage, and its place in a run."""

    stage: Stage
    #: Among the member's stages. Its seed follows from it.
    position: int
    #: The stage's name, led by its member's.
    name: str
    folder: str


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

    def tune(self, member_name: str, member: MemberRecipe) -> TunedMember:
        """A stage with nothing left to tune is skipped."""
        pipeline = member.pipeline
        results: list[StageResult] = []
        for position, stage in enumerate(member.stages):
            space = member.space_of(stage)
            if not space:
                continue
            name = stage_name(member_name, stage)
            run = _StageRun(stage, position, name, _study_folder(name, results))
            kind = STAGE_OBJECTIVES.get(stage.objective)
            objective = kind(self.task, stage.trial_pipeline(pipeline), space, **stage.objective_options)
            if stage.per_component and pipeline.training.per_component:
                tuned = self._tune_each_component(run, objective)
            else:
                tuned = self._tune_jointly(run, objective)
                chosen = [short_name(path, pipeline.settings()) for path in member.chosen_ranges & space.keys()]
                warn_of_bounds(tuned.stages[0].result, chosen)
            pipeline = stage.winner_pipeline(tuned.pipeline, pipeline)
            results += tuned.stages
        return TunedMember(pipeline, results)

    def _tune_jointly(self, run: _StageRun, objective: PipelineObjective) -> TunedMember:
        objective.prepare()
        execution = self.execution
        if execution.every_core and objective.is_brief:
            execution = replace(execution, jobs=None)
        result = self._job(run, Problem.of(objective), run.folder, run.position).run(execution)
        stage = StageResult(run.name, objective.measure, run.folder, result)
        return TunedMember(objective.pipeline_at(result.best_config), [stage])

    def _tune_each_component(self, run: _StageRun, joint: PipelineObjective) -> TunedMember:
        """Whole studies go to the workers: there are dozens, and starting workers for each would outlast its trials."""
        pipeline = joint.pipeline
        jobs = [
            self._job(run, Problem.of(objective), f"{run.folder}/{k}", run.position, k)
            for k, objective in enumerate(component_errors(self.task, joint))
        ]
        outcomes = map_jobs(
            jobs,
            self.execution,
            title=f"{run.stage.name}, for each component",
            warm_up=pipeline.learner.warm_up,
        )
        components, stages = [], []
        for k, result in enumerate(all_finished(jobs, outcomes)):
            components.append(pipeline.settings_of(k) | learner_settings(result.best_config))
            stages.append(StageResult(f"{run.name}-{k}", joint.measure, f"{run.folder}/{k}", result))
        return TunedMember(replace(pipeline, components=tuple(components)), stages)

    def _job(self, run: _StageRun, problem: Problem, folder: str, *entropy: int) -> _StudyJob:
        request = replace(study_request(run.stage), seed=derive_seed(self.task.seed, *entropy))
        out = None if self.out is None else self.out.inner_folder(folder)
        return _StudyJob(run.name, problem, request, StudyLocation(out, self.storage, f"{self.run_name}/{folder}"))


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
