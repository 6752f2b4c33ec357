"""How long a run will take: the work that its recipe asks for, at the costs that `timing` measures."""

import functools
import statistics
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from hydrotune.forecasting.learners.pausing import can_pause
from hydrotune.forecasting.pipeline import Pipeline, keeps_windows
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.validation import fold_spans
from hydrotune.objectives.early_reports import STEPS_PER_FOLD, report_steps
from hydrotune.objectives.registry import STAGE_OBJECTIVES
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.recipes.member import MemberRecipe
from hydrotune.recipes.stage import Stage
from hydrotune.search_spaces import Parameter, Space
from hydrotune.studies.schedule import OPENING_TRIALS
from hydrotune.workers.devices import core_count
from hydrotune.workers.execution import Execution
from hydrotune.workflows.tune.plan import Plan, PlannedStage
from hydrotune.workflows.tune.request import TuneRequest
from hydrotune.workflows.tune.stages import stage_name, study_request
from hydrotune.workflows.tune.timing import Costs, Timer, seconds_of

#: The middles of the thirds of each range. A network's cost is far from linear in its size.
_PLACES = (-2 / 3, 0.0, 2 / 3)
#: With no more trials than this, timing one place is enough.
_FEW_TRIALS = 10
#: The share of trials that pass a pruner's decision. It is above a third, because a search improves as it goes.
_PASSING = 0.4
#: A pretrained learner only forecasts: the validation and test periods, as a share of the record.
_PRETRAINED_FORECASTS = 0.6
#: Loading the libraries, and drawing the report.
_FIXED_SECONDS = 10.0


def plan_of(request: TuneRequest, timer: Timer | None = None) -> Plan:
    """`request` must have passed its `check`."""
    request = request.settled()
    workers, timer = _workers(request.execution), timer or Timer()
    refits = request.refit and request.task.is_causal
    stages: list[PlannedStage] = []
    fitting, decomposing = _FIXED_SECONDS, 0.0
    for name, member in request.recipe.members.items():
        estimate = _MemberEstimate(member, request.task, timer)
        stages += [estimate.stage(stage, stage_name(name, stage), workers) for stage in estimate.searching_stages]
        fitting += estimate.final_fitting(refits=refits)
        decomposing += estimate.final_decomposing(refits=refits)
    return Plan(
        recipe=request.recipe.name,
        quick=request.recipe.quick,
        protocol=request.task.protocol,
        workers=workers,
        stages=stages,
        evaluations=sum(stage.evaluations for stage in stages),
        processor_seconds=sum(stage.processor_seconds for stage in stages) + fitting + decomposing,
        seconds=sum(stage.seconds for stage in stages) + fitting + decomposing / workers,
    )


def seconds_together(plans: Collection[Plan], execution: Execution) -> float:
    """The time on the clock for runs that share the workers."""
    seconds = [plan.seconds for plan in plans]
    return max([sum(seconds) / _workers(execution), *seconds])


def _workers(execution: Execution) -> int:
    return min(len(execution.slots), core_count())


@dataclass(frozen=True, eq=False)
class _MemberEstimate:
    member: MemberRecipe
    task: ForecastTask
    timer: Timer

    @property
    def searching_stages(self) -> list[Stage]:
        return [stage for stage in self.member.stages if self.member.space_of(stage)]

    def stage(self, stage: Stage, name: str, workers: int) -> PlannedStage:
        space = Space(self.member.space_of(stage))
        request = study_request(stage)
        batch = request.sample_optimizer(space).batch
        trials = min(stage.budget, space.size or stage.budget)
        studies = self._costs.learners if stage.per_component else 1
        if STAGE_OBJECTIVES.get(stage.objective).trains:
            seconds = self._seconds_of_training(stage, trials, batch)
        else:
            seconds = trials * self._seconds_of_objective(stage)
        return PlannedStage(
            stage=name,
            objective=stage.objective,
            algo=request.algo_or(DEFAULT).name,
            pruner=stage.pruner_in_force,
            studies=studies,
            evaluations=studies * trials,
            processor_seconds=seconds,
            # Workers take whole studies if there are several, and otherwise the trials of a batch.
            seconds=seconds / min(workers, studies if studies > 1 else batch),
        )

    def final_fitting(self, *, refits: bool) -> float:
        """Validating the winner, fitting it on the training period, and again on the whole record."""
        task, pipeline = self.task, self.member.pipeline
        samples: float = sum(self._fold_sizes(pipeline)) + len(task.training) + (len(task.record) if refits else 0)
        if not pipeline.learner.learns:
            samples = _PRETRAINED_FORECASTS * len(task.record)
        return self._costs.fitting * samples

    def final_decomposing(self, *, refits: bool) -> float:
        steps, pipeline = len(self.task.record), self.member.pipeline
        if not self._prepares_once(pipeline):
            steps += self._validation_steps(pipeline) + (steps if refits else 0)
        return self._costs.decomposing * steps

    @functools.cached_property
    def _costs(self) -> Costs:
        """The mean over the ranges."""
        member = self.member
        trials = sum(stage.budget for stage in self.searching_stages)
        places = _PLACES if trials > _FEW_TRIALS else (0.0,)
        found = [self.timer.costs(member.pipeline.with_settings(_at(member.ranges, x)), self.task) for x in places]
        return Costs(
            learners=round(statistics.mean(each.learners for each in found)),
            fitting=statistics.mean(each.fitting for each in found),
            decomposing=statistics.mean(each.decomposing for each in found),
        )

    def _seconds_of_training(self, stage: Stage, trials: int, batch: int) -> float:
        """For all components, whether they share a study or not."""
        pipeline, costs = stage.trial_pipeline(self.member.pipeline), self._costs
        sizes = self._fold_sizes(pipeline)
        pauses = can_pause(pipeline.learner) if stage.per_component else pipeline.can_pause
        # A pruner has nothing to go by at first.
        opening = min(batch, OPENING_TRIALS) if pauses else batch
        judged = 0 if stage.pruner_in_force is None else max(trials - opening, 0)
        steps = report_steps(pipeline.learner, len(sizes)) if pauses else [STEPS_PER_FOLD]
        samples = (trials - judged) * sum(sizes) + judged * _samples_until_pruned(sizes, steps)
        seconds = costs.fitting * samples
        if not keeps_windows(self.member.space_of(stage)):
            seconds += trials * costs.decomposing * self._validation_steps(pipeline)
        return seconds

    def _seconds_of_objective(self, stage: Stage) -> float:
        space = self.member.space_of(stage)
        kind = STAGE_OBJECTIVES.get(stage.objective)
        objective = kind(self.task, self.member.pipeline, space, **stage.objective_options)
        return seconds_of(functools.partial(objective, _at(space, 0.0)))

    def _fold_sizes(self, pipeline: Pipeline) -> list[int]:
        return [start for start, _ in fold_spans(self.task.training, pipeline.training.folds)]

    def _validation_steps(self, pipeline: Pipeline) -> int:
        """How many steps are decomposed for all the folds."""
        if self._prepares_once(pipeline):
            return len(self.task.training)
        return sum(end for _, end in fold_spans(self.task.training, pipeline.training.folds))

    def _prepares_once(self, pipeline: Pipeline) -> bool:
        return pipeline.training.prepare_once or self.task.source.fits_once


def _samples_until_pruned(fold_sizes: list[int], steps: list[int]) -> float:
    """How many samples a trial is expected to train on, if it is judged at each of these steps."""
    fold_ends = STEPS_PER_FOLD * np.arange(len(fold_sizes) + 1)
    reached = np.interp(steps, fold_ends, np.cumsum([0, *fold_sizes]))
    stretches = np.diff([0, *reached, sum(fold_sizes)])
    return float(stretches @ _PASSING ** np.arange(len(stretches)))


def _at(ranges: Mapping[str, Parameter], place: float) -> dict[str, object]:
    return {path: parameter.decode(place) for path, parameter in ranges.items()}
