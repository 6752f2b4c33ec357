"""Timing small samples of a run's work. Processor time is used, since other programs hardly change it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.threads import one_thread
from hydrotune.forecasting.features.fitted import FittedFeatures
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners.neural.networks import Network
from hydrotune.forecasting.members.strategies import component_samples
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.task import ForecastTask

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
