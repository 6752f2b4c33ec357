"""Applying a learner to components: to all at once, or to each by itself."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.features.fitted import FittedFeatures
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners.pausing import Checkpoint, Predict, fit_pausing
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.origins import positions_after
from hydrotune.series.record import Record


def fit_learners(
    features: FittedFeatures,
    training: Record,
    origins: Indices,
    samples: Samples,
    targets: Array,
    options: FitOptions,
    checkpoints: Sequence[Checkpoint] = (),
) -> State:
    """Only a learner of all the components at once can pause at `checkpoints`."""
    pipeline, seed, device = features.pipeline, options.seed, options.device
    if not pipeline.training.per_component:
        own = samples.at_lags(features.lags_of(0))
        return fit_pausing(pipeline.learner, own, targets, checkpoints, seed=seed, device=device)
    state: State = {}
    for k, wanted in enumerate(component_targets(features, training, origins, targets.shape[1])):
        own = component_samples(features, samples, k)
        state |= nest(str(k), fit_component(pipeline.learner_of(k), own, wanted, seed + k, device))
    return state


def predict_scaled(features: FittedFeatures, state: State, samples: Samples) -> Array:
    pipeline = features.pipeline
    if not pipeline.training.per_component:
        return pipeline.learner.predict(state, samples.at_lags(features.lags_of(0)))
    forecasts = [
        predict_component(pipeline.learner_of(k), unnest(str(k), state), component_samples(features, samples, k))
        for k in range(samples.components.shape[1])
    ]
    return np.sum(forecasts, axis=0)


def component_count(state: State) -> int:
    """Of the per-component strategy's `state`."""
    return len({key.partition("/")[0] for key in state})


def component_targets(features: FittedFeatures, record: Record, origins: Indices, lead: int) -> Array:
    """(components, origins, lead): a component's last value in the window that ends on the date forecast."""
    latest = features.components(record, np.arange(len(record)))[:, :, -1].T
    latest = np.pad(np.where(np.isnan(record.values), np.nan, latest), ((0, 0), (0, lead)), constant_values=np.nan)
    return latest[:, positions_after(origins, lead)]


def component_samples(features: FittedFeatures, samples: Samples, component: int) -> Samples:
    own = replace(samples, components=samples.components[:, component : component + 1])
    return own.at_lags(features.lags_of(component))


def fit_component(
    learner: Learner, samples: Samples, targets: Array, seed: int, device: str, checkpoints: Sequence[Checkpoint] = ()
) -> State:
    """Components differ in size by orders of magnitude, so each is standardised for its learner."""
    centre, scale = np.nanmean(targets), np.nanstd(targets)
    state = {"centre": np.full(targets.shape[1], centre), "scale": np.array(scale if scale > 1e-9 else 0.0)}
    if state["scale"] == 0:  # a mode that no training window had
        return state
    pauses = [each.through(functools.partial(_in_own_unit, state)) for each in checkpoints]
    learned = fit_pausing(
        learner, _standardised(state, samples), (targets - centre) / scale, pauses, seed=seed, device=device
    )
    return state | nest("learner", learned)


def predict_component(learner: Learner, state: State, samples: Samples) -> Array:
    if state["scale"] == 0:
        return np.tile(state["centre"], (len(samples), 1))
    return _in_own_unit(state, functools.partial(learner.predict, unnest("learner", state)), samples)


def _in_own_unit(state: State, predict: Predict, samples: Samples) -> Array:
    return state["centre"] + state["scale"] * predict(_standardised(state, samples))


def _standardised(state: State, samples: Samples) -> Samples:
    return replace(samples, components=(samples.components - state["centre"][0]) / state["scale"])
