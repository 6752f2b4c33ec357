"""A pipeline as a member: point forecasts in the record's own unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.features.fitted import FittedFeatures
from hydrotune.forecasting.learners import Samples
from hydrotune.forecasting.learners.pausing import Checkpoint
from hydrotune.forecasting.members.back_transform import fit_back_transform, seasonal_spread, to_flows
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.strategies import component_count, fit_learners, predict_scaled
from hydrotune.forecasting.members.weather_correction import corrected, fit_correction, needs_correction
from hydrotune.forecasting.origins import observed_after, seasons_after, usable_origins
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.series.record import Record

#: The prefix of the features' arrays in a saved model.
_FEATURES = "preparation"


@dataclass(frozen=True)
class PipelineSpec:
    pipeline: Pipeline

    @property
    def folds(self) -> int:
        return self.pipeline.training.folds

    def trainer(self, training: Record, options: FitOptions) -> Callable[[Record], "PipelineMember"]:
        features_for = self.feature_fitter(training, options)
        return lambda past: PipelineMember.fit(features_for(past), past, options)

    def feature_fitter(self, training: Record, options: FitOptions) -> Callable[[Record], FittedFeatures]:
        """A function that gives the features for a fit on `training`, or on a first part of it."""
        if self.pipeline.training.prepare_once or options.source.fits_once:
            features = FittedFeatures.fit(self.pipeline, training, options.source)
            return lambda _: features
        return lambda past: FittedFeatures.fit(self.pipeline, past, options.source)


@dataclass(frozen=True)
class PipelineMember:
    features: FittedFeatures
    lead: int
    state: State

    @property
    def pipeline(self) -> Pipeline:
        return self.features.pipeline

    @property
    def spec(self) -> PipelineSpec:
        return PipelineSpec(self.pipeline)

    @property
    def learns(self) -> bool:
        return self.pipeline.learner.learns

    @classmethod
    def fit(
        cls, features: FittedFeatures, training: Record, options: FitOptions, checkpoints: Sequence[Checkpoint] = ()
    ) -> "PipelineMember":
        """Learn from `training` alone. Handing over only the past is what keeps the future out."""
        lead = options.lead
        origins = usable_origins(training, lead)
        seasons = seasons_after(training, origins, lead)
        samples = weighted_samples(features, training, origins, lead)
        targets = features.scalers.scale(observed_after(training, origins, lead), seasons)
        learned = fit_learners(features, training, origins, samples, targets, options, checkpoints)
        state = nest("learner", learned)
        if needs_correction(features.pipeline.learner, samples):
            state |= nest("correction", fit_correction(samples, predict_scaled(features, learned, samples), targets))
        own = fit_back_transform(_errors(features, state, samples, targets), seasons, training)
        return cls(features, lead, own | state)

    def refitted(self, record: Record, options: FitOptions) -> "PipelineMember":
        if self.pipeline.training.prepare_once:
            return PipelineMember.fit(self.features, record, options)
        return PipelineMember.fit(FittedFeatures.fit(self.pipeline, record, options.source), record, options)

    def predict(self, record: Record, origins: Indices) -> Array:
        samples = self.features.samples(record, origins, self.lead)
        scaled = _forecasts(self.features, self.state, samples)
        return to_flows(self.state, self.features.scalers, scaled, record, origins, damped=samples.coming is not None)

    def unused_settings(self) -> list[str]:
        unused = self.pipeline.unused_settings()
        given = len(self.pipeline.components)
        fitted = component_count(unnest("learner", self.state))
        if self.pipeline.training.per_component and given not in (0, fitted):
            unused.append(f"There are settings for {given} components, but the decomposition gives {fitted}.")
        if not self.learns and (self.features.known.state or self.features.simulated.state):
            unused.append(f"Coming weather and a runoff model have no effect on {self.pipeline.learner.name}.")
        return unused

    def misfit(self, training: Record) -> float:
        """How far its errors on `training` are from those that it stored. Near 0 if its arrays are its own."""
        origins = usable_origins(training, self.lead)
        seasons = seasons_after(training, origins, self.lead)
        targets = self.features.scalers.scale(observed_after(training, origins, self.lead), seasons)
        errors = _errors(self.features, self.state, self.features.samples(training, origins, self.lead), targets)
        return float(np.mean(np.abs(np.log(seasonal_spread(errors, seasons) / self.state["spread"]))))

    def to_json(self) -> JsonObject:
        return self.pipeline.to_json()

    def arrays(self) -> State:
        return self.state | nest(_FEATURES, self.features.arrays())

    @classmethod
    def from_stored(cls, document: JsonObject, lead: int, arrays: State) -> "PipelineMember":
        features = FittedFeatures.from_arrays(Pipeline.from_json(document), unnest(_FEATURES, arrays))
        own = {name: array for name, array in arrays.items() if not name.startswith(f"{_FEATURES}/")}
        return cls(features, lead, own)


def weighted_samples(features: FittedFeatures, training: Record, origins: Indices, lead: int) -> Samples:
    """Samples to train on, each weighted by its season's spread in flow to the power `emphasis`."""
    seasons = seasons_after(training, origins, lead)
    half = np.full(seasons.index.shape, 0.5)
    spread = features.scalers.unscale(half, seasons) - features.scalers.unscale(-half, seasons)
    weights = (spread / (spread.mean() or 1) + 0.01) ** features.pipeline.training.emphasis
    return replace(features.samples(training, origins, lead), weights=weights)


def _forecasts(features: FittedFeatures, state: State, samples: Samples) -> Array:
    """On the transformed scale."""
    return corrected(unnest("correction", state), samples, predict_scaled(features, unnest("learner", state), samples))


def _errors(features: FittedFeatures, state: State, samples: Samples, targets: Array) -> Array:
    """On the transformed scale. A pretrained learner is slow to run, and is taken to be unbiased."""
    if not features.pipeline.learner.learns:
        return np.zeros_like(targets)
    return targets - _forecasts(features, state, samples)
