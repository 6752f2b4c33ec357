"""What a run of `tune` would do, and how long that would take."""

import functools
import statistics
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from hydrotune._support.files import JsonObject
from hydrotune._support.reproducibility import one_thread
from hydrotune._support.text import counted
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners.base import can_pause
from hydrotune.forecasting.learners.networks import Network
from hydrotune.forecasting.members.features import FittedFeatures
from hydrotune.forecasting.members.pipeline_member import component_samples
from hydrotune.forecasting.pipeline import Pipeline, keeps_windows
from hydrotune.forecasting.task import ForecastTask
from hydrotune.forecasting.validation import fold_spans
from hydrotune.objectives.early_reports import STEPS_PER_FOLD, report_steps
from hydrotune.objectives.registry import STAGE_OBJECTIVES
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.recipes.recipe import MemberRecipe
from hydrotune.recipes.stage import Stage
from hydrotune.search_spaces import Parameter, Space
from hydrotune.studies.schedule import OPENING_TRIALS
from hydrotune.workers.devices import core_count
from hydrotune.workers.execution import Execution
from hydrotune.workflows.tune.request import TuneRequest
from hydrotune.workflows.tune.stages import stage_name, study_request


@dataclass(frozen=True, kw_only=True)
class PlannedStage:
    stage: str
    objective: str
    algo: str
    pruner: str | None
    #: One, or one for each component.
    studies: int
    #: Of all its studies.
    evaluations: int
    #: Estimated processor time, and the time on the clock with the run's workers.
    processor_seconds: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What `tune(..., dry_run=True)` returns. Times are for a run from its start, on this machine's processors."""

    recipe: str
    quick: bool
    protocol: str
    workers: int
    stages: Sequence[PlannedStage]
    #: Of all the stages.
    evaluations: int
    #: Of the stages, and of validating, fitting and reporting after them.
    processor_seconds: float
    seconds: float

    def to_json(self) -> JsonObject:
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class GaugePlans:
    """What `tune_gauges(..., dry_run=True)` returns."""

    plans: Mapping[str, Plan]
    #: Why each of the others would fail.
    failures: Mapping[str, str]
    #: On the clock, for them all.
    seconds: float


def in_words(seconds: float) -> str:
    if seconds < 60:
        return "under a minute"
    count, unit = (round(seconds / 60), "minute") if seconds < 5400 else (round(seconds / 3600), "hour")
    return f"about {counted(count, unit)}"


_PROBE_SAMPLES = 256
_PROBE_EPOCHS = 5
#: A long training multiplies the probe's error, so this share of its epochs is timed.
_PROBE_SHARE = 0.05
_PROBE_WINDOWS = 16
#: Work that takes longer than this is steady enough to be timed once.
_STEADY_SECONDS = 0.5
_REPEATS = 5


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Of one pipeline on one record, in processor seconds."""

    #: How many learners a fit trains.
    learners: int
    #: To fit them all, for each sample.
    fitting: float
    #: To decompose, for each step of the record.
    decomposing: float


class Timer:
    """Times each learner once, however many gauges and runs use it."""

    def __init__(self) -> None:
        self._learners: dict[str, float] = {}

    def costs(self, pipeline: Pipeline, task: ForecastTask) -> Costs:
        """The record's own components are counted, since a regrouping may leave few or make dozens."""
        features = FittedFeatures.fit(pipeline, task.training, task.source)
        samples = features.samples(task.training, np.arange(1), task.lead)
        if pipeline.training.per_component:
            learners, samples = samples.components.shape[1], component_samples(features, samples, 0)
        else:
            learners, samples = 1, samples.at_lags(features.lags_of(0))
        key = repr((pipeline.learner, task.lead, [array.shape for array in _inputs(samples).values()]))
        if key not in self._learners:
            self._learners[key] = _seconds_per_sample(pipeline.learner, samples, task.lead)
        return Costs(
            learners=learners,
            fitting=self._learners[key] * learners,
            decomposing=_seconds_per_step(features, task) if pipeline.decomposes else 0.0,
        )


def seconds_of(work: Callable[[], object]) -> float:
    """The best of a few runs. The first, which imports and compiles, is not timed."""
    work()
    times: list[float] = []
    with one_thread():
        while len(times) < _REPEATS and sum(times) < _STEADY_SECONDS:
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)


def _seconds_per_step(features: FittedFeatures, task: ForecastTask) -> float:
    decomposer = features.decomposer
    signal = features.scalers.signal(task.training, before=decomposer.decomposer.window)
    latest = signal[-(decomposer.decomposer.window + _PROBE_WINDOWS - 1) :]
    if task.is_causal:
        return seconds_of(lambda: decomposer.window_ends(latest, 1)) / _PROBE_WINDOWS
    return seconds_of(lambda: decomposer.components(latest)) / len(latest)


def _seconds_per_sample(learner: Learner, like: Samples, lead: int) -> float:
    """Of a fit and its forecasts, on noise. A pretrained learner only forecasts."""
    count = _PROBE_SAMPLES if learner.learns else 2
    noise = np.random.default_rng(0).standard_normal
    samples = Samples(**{name: noise((count, *array.shape[1:])) for name, array in _inputs(like).items()})
    targets = noise((count, lead))

    def per_sample(probe: Learner) -> float:
        return seconds_of(lambda: probe.predict(probe.fit(samples, targets, seed=0, device="cpu"), samples)) / count

    shortest, passes = learner.one_pass()
    first = per_sample(shortest)
    if not isinstance(learner, Network) or passes < _PROBE_EPOCHS:
        return first * passes
    # Building a network and forecasting with it take longer than an epoch, so epochs are timed by difference.
    epochs = max(_PROBE_EPOCHS, round(_PROBE_SHARE * passes))
    epoch = max(per_sample(replace(learner, epochs=epochs)) - first, 0.1 * first) / (epochs - 1)
    return first + epoch * (passes - 1)


def _inputs(samples: Samples) -> dict[str, np.ndarray]:
    return {name: array for name, array in vars(samples).items() if array is not None}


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
