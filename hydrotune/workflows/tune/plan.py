"""A dry run: the work that a recipe asks for, at costs that are timed on small samples of it.

Processor time is used, since other programs hardly change it.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hydrotune._support.reproducibility import one_thread
from hydrotune._support.text import counted
from hydrotune.forecasting.hindcast import fold_spans
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners.networks import Network
from hydrotune.forecasting.members.features import FittedFeatures
from hydrotune.forecasting.members.pipeline_member import component_samples
from hydrotune.forecasting.pipeline import Pipeline, keeps_windows
from hydrotune.forecasting.task import ForecastTask
from hydrotune.objectives.base import STAGE_OBJECTIVES
from hydrotune.objectives.validation import STEPS_PER_FOLD, report_steps
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.recipes.recipe import MemberRecipe, Recipe
from hydrotune.recipes.stage import Stage
from hydrotune.search_spaces import Parameter, Space
from hydrotune.studies.scheduling.groups import OPENING_TRIALS
from hydrotune.workers.execution import Execution, core_count
from hydrotune.workflows.tune.stages import stage_name, study_request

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

_PROBE_SAMPLES = 256
_PROBE_EPOCHS = 5
#: A long training multiplies the probe's error, so this share of its epochs is timed.
_PROBE_SHARE = 0.05
_PROBE_WINDOWS = 16
#: Work that takes longer than this is steady enough to be timed once.
_STEADY_SECONDS = 0.5
_REPEATS = 5
#: Each learner is timed once, however many gauges and runs use it.
_SECONDS_PER_SAMPLE: dict[tuple[type, str], float] = {}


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
    #: Each with its optimizer, pruner, studies, evaluations and time.
    stages: Sequence[PlannedStage]
    #: Of all the stages.
    evaluations: int
    #: Of the stages, and of validating, fitting and reporting after them.
    processor_seconds: float
    #: The same on the clock, with the run's workers.
    seconds: float


def in_words(seconds: float) -> str:
    if seconds < 60:
        return "under a minute"
    count, unit = (round(seconds / 60), "minute") if seconds < 5400 else (round(seconds / 3600), "hour")
    return f"about {counted(count, unit)}"


def workers_of(execution: Execution) -> int:
    return min(len(execution.slots), core_count())


def plan_of(recipe: Recipe, task: ForecastTask, execution: Execution, *, refit: bool) -> Plan:
    workers = workers_of(execution)
    refitted = len(task.record) if refit and task.is_causal else 0
    stages: list[PlannedStage] = []
    fitting, decomposing = _FIXED_SECONDS, 0.0
    for name, member in recipe.members.items():
        searching = [stage for stage in member.stages if member.space_of(stage)]
        places = _PLACES if sum(stage.budget for stage in searching) > _FEW_TRIALS else (0.0,)
        pipeline = member.pipeline
        timed = [_costs_of(pipeline.with_settings(_at(member.ranges, place)), task) for place in places]
        costs = _Costs(*np.mean(timed, axis=0).tolist())
        stages += [_planned(stage_name(name, stage), stage, member, task, costs, workers) for stage in searching]

        # The winner is validated, fitted on the training period, and fitted again on the whole record.
        samples = sum(_fold_sizes(pipeline, task)) + len(task.training) + refitted
        fitting += costs.fitting * (samples if pipeline.learner.learns else _PRETRAINED_FORECASTS * len(task.record))
        again = 0 if _prepares_once(pipeline, task) else _validation_steps(pipeline, task) + refitted
        decomposing += costs.decomposing * (len(task.record) + again)
    return Plan(
        recipe=recipe.name,
        quick=recipe.quick,
        protocol=task.protocol,
        workers=workers,
        stages=stages,
        evaluations=sum(stage.evaluations for stage in stages),
        processor_seconds=sum(stage.processor_seconds for stage in stages) + fitting + decomposing,
        seconds=sum(stage.seconds for stage in stages) + fitting + decomposing / workers,
    )


class _Costs(NamedTuple):
    """Of one pipeline on one record, in processor seconds."""

    #: How many learners a fit trains.
    learners: float
    #: To fit them all, for each sample.
    fitting: float
    #: To decompose, for each step of the record.
    decomposing: float


def _planned(
    name: str, stage: Stage, member: MemberRecipe, task: ForecastTask, costs: _Costs, workers: int
) -> PlannedStage:
    ranges, request, kind = member.space_of(stage), study_request(stage), STAGE_OBJECTIVES.get(stage.objective)
    space = Space(ranges)
    batch = request.sample_optimizer(space).batch
    trials = min(stage.budget, space.size or stage.budget)
    studies = round(costs.learners) if stage.per_component else 1
    if kind.trains:
        pipeline = stage.trial_pipeline(member.pipeline)
        seconds = costs.fitting * _samples_trained_on(stage, pipeline, _fold_sizes(pipeline, task), trials, batch)
        if not keeps_windows(ranges):
            seconds += trials * costs.decomposing * _validation_steps(pipeline, task)
    else:
        objective = kind(task, member.pipeline, ranges, **stage.objective_options)
        seconds = trials * _seconds_of(lambda: objective(_at(ranges, 0.0)))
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


def _samples_trained_on(stage: Stage, pipeline: Pipeline, fold_sizes: list[int], trials: int, batch: int) -> float:
    """By all the trials of a study, of which its pruner is expected to end some."""
    pauses = pipeline.learner.can_pause if stage.per_component else pipeline.can_pause
    # A pruner has nothing to go by at first.
    opening = min(batch, OPENING_TRIALS) if pauses else batch
    judged = 0 if stage.pruner_in_force is None else max(trials - opening, 0)
    steps = report_steps(pipeline.learner, len(fold_sizes)) if pauses else [STEPS_PER_FOLD]
    reached = np.interp(steps, STEPS_PER_FOLD * np.arange(len(fold_sizes) + 1), np.cumsum([0, *fold_sizes]))
    stretches = np.diff([0, *reached, sum(fold_sizes)])
    return (trials - judged) * sum(fold_sizes) + judged * float(stretches @ _PASSING ** np.arange(len(stretches)))


def _fold_sizes(pipeline: Pipeline, task: ForecastTask) -> list[int]:
    return [start for start, _ in fold_spans(task.training, pipeline.training.folds)]


def _validation_steps(pipeline: Pipeline, task: ForecastTask) -> int:
    """How many steps are decomposed for all the folds."""
    if _prepares_once(pipeline, task):
        return len(task.training)
    return sum(end for _, end in fold_spans(task.training, pipeline.training.folds))


def _prepares_once(pipeline: Pipeline, task: ForecastTask) -> bool:
    return pipeline.training.prepare_once or task.source.fits_once


def _at(ranges: Mapping[str, Parameter], place: float) -> dict[str, object]:
    return {path: parameter.decode(place) for path, parameter in ranges.items()}


def _costs_of(pipeline: Pipeline, task: ForecastTask) -> _Costs:
    """The record's own components are counted, since a regrouping may leave few or make dozens."""
    features, learner = FittedFeatures.fit(pipeline, task.training, task.source), pipeline.learner
    samples = features.samples(task.training, np.arange(1), task.lead)
    if pipeline.training.per_component:
        learners, samples = samples.components.shape[1], component_samples(features, samples, 0)
    else:
        learners, samples = 1, samples.at_lags(features.lags_of(0))
    shapes = {name: array.shape[1:] for name, array in vars(samples).items() if array is not None}
    key = type(learner), repr((learner, task.lead, shapes))
    if key not in _SECONDS_PER_SAMPLE:
        _SECONDS_PER_SAMPLE[key] = _seconds_per_sample(learner, shapes, task.lead)
    decomposing = _seconds_per_step(features, task) if pipeline.decomposes else 0.0
    return _Costs(learners, _SECONDS_PER_SAMPLE[key] * learners, decomposing)


def _seconds_per_step(features: FittedFeatures, task: ForecastTask) -> float:
    decomposer = features.decomposer
    signal = features.scalers.signal(task.training, before=decomposer.decomposer.window)
    latest = signal[-(decomposer.decomposer.window + _PROBE_WINDOWS - 1) :]
    if task.is_causal:
        return _seconds_of(lambda: decomposer.window_ends(latest, 1)) / _PROBE_WINDOWS
    return _seconds_of(lambda: decomposer.components(latest)) / len(latest)


def _seconds_per_sample(learner: Learner, shapes: Mapping[str, tuple[int, ...]], lead: int) -> float:
    """Of a fit and its forecasts, on noise. A pretrained learner only forecasts."""
    count = _PROBE_SAMPLES if learner.learns else 2
    noise = np.random.default_rng(0).standard_normal
    samples = Samples(**{name: noise((count, *shape)) for name, shape in shapes.items()})
    targets = noise((count, lead))

    def per_sample(probe: Learner) -> float:
        return _seconds_of(lambda: probe.predict(probe.fit(samples, targets, seed=0, device="cpu"), samples)) / count

    shortest, passes = learner.one_pass()
    first = per_sample(shortest)
    if not isinstance(learner, Network) or passes < _PROBE_EPOCHS:
        return first * passes
    # Building a network and forecasting with it take longer than an epoch, so epochs are timed by difference.
    epochs = max(_PROBE_EPOCHS, round(_PROBE_SHARE * passes))
    epoch = max(per_sample(replace(learner, epochs=epochs)) - first, 0.1 * first) / (epochs - 1)
    return first + epoch * (passes - 1)


def _seconds_of(work: Callable[[], object]) -> float:
    """The best of a few runs. The first, which imports and compiles, is not timed."""
    work()
    times: list[float] = []
    with one_thread():
        while len(times) < _REPEATS and sum(times) < _STEADY_SECONDS:
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)
