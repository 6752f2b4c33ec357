"""A pipeline as a member: point forecasts in the record's own unit.

Features go to one learner, or to one for each component. Its forecasts are corrected for any coming weather that it
cannot read, and transformed back to mean flows.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import Part, State, nest, unnest
from hydrotune.forecasting.hindcast import Hindcast, observed_after, positions_after, seasons_after, usable_origins
from hydrotune.forecasting.learners import Learner
from hydrotune.forecasting.learners.base import Checkpoint, Predict, Samples
from hydrotune.forecasting.learners.linear import Ridge
from hydrotune.forecasting.members.base import FitOptions, Member, StoredMember
from hydrotune.forecasting.members.features import ComponentSource, FittedFeatures, Scalers
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.series.record import Record, flow_floor
from hydrotune.series.step import Seasons

#: The prefix of the features' arrays in a saved model.
_FEATURES = "preparation"
_FEWEST_FLOWS = 72
_SMEARING_LEVELS = (np.arange(40) + 0.5) / 40
#: In a preview, about so many training errors are enough for the back-transform.
_MOST_ERRORS = 700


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


@dataclass(frozen=True, eq=False)
class PipelineMember(Member):
    name: ClassVar[str] = "pipeline"
    features: FittedFeatures
    state: State

    @classmethod
    def fewest_flows(cls, record: Record, lead: int, *, scored: bool = True) -> float:
        return max(_FEWEST_FLOWS, math.floor(record.spacing.per_year), 6 * lead + 24)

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
    ) -> Self:
        """Learn from `training` alone. Handing over only the past is what keeps the future out.

        Only a pipeline that `can_pause` takes `checkpoints`.
        """
        pipeline, lead, seed, device = features.pipeline, options.lead, options.seed, options.device
        origins = usable_origins(training, lead)
        period = _Period.of(features, training, origins, weighted_samples(features, training, origins, lead), lead)
        learned: State = {}
        if pipeline.training.per_component:
            for k, wanted in enumerate(component_targets(features, training, origins, lead)):
                own = component_samples(features, period.samples, k)
                learned |= nest(str(k), fit_component(pipeline.learner_of(k), own, wanted, seed + k, device))
        else:
            own = period.samples.at_lags(features.lags_of(0))
            learned = _fit(pipeline.learner, own, period.targets, seed, device, checkpoints)
        finish = _fit_finish(pipeline.learner, period, functools.partial(_predict_scaled, features, learned), training)
        return cls(lead, features, finish | nest("learner", learned))

    def refitted(self, record: Record, options: FitOptions) -> Member:
        if self.pipeline.training.prepare_once:
            return self.fit(self.features, record, options)
        return super().refitted(record, options)

    def predict(self, record: Record, origins: Indices) -> Array:
        samples = self.features.samples(record, origins, self.lead)
        scaled = _predict_scaled(self.features, unnest("learner", self.state), samples)
        return _finished(self.state, self.features.scalers, scaled, samples, record, origins)

    def settings(self) -> JsonObject:
        return self.pipeline.to_json()

    def unused_settings(self) -> list[str]:
        unused = self.pipeline.unused_settings()
        given = len(self.pipeline.components)
        fitted = len({key.partition("/")[0] for key in unnest("learner", self.state)})
        if self.pipeline.training.per_component and given not in (0, fitted):
            unused.append(f"There are settings for {given} components, but the decomposition gives {fitted}.")
        if not self.learns and any(key.startswith(("known/", "runoff/")) for key in self.features.state):
            unused.append(f"Coming weather and a runoff model have no effect on {self.pipeline.learner.name}.")
        return unused

    def misfit(self, training: Record) -> float:
        """How far its errors on `training` are from those that it stored. Near 0 if its arrays are its own."""
        features, origins = self.features, usable_origins(training, self.lead)
        period = _Period.of(features, training, origins, features.samples(training, origins, self.lead), self.lead)
        predict = functools.partial(_predict_scaled, features, unnest("learner", self.state))
        spread = _fit_finish(self.pipeline.learner, period, predict, training)["spread"]
        return float(np.mean(np.abs(np.log(spread / self.state["spread"]))))

    def to_stored(self) -> StoredMember:
        document = {"kind": self.name} | self.pipeline.to_json(Part.to_stored)
        return StoredMember(document, self.state | nest(_FEATURES, self.features.state), {})

    @classmethod
    def load(cls, stored: StoredMember, lead: int) -> Self:
        pipeline = Pipeline.from_json({key: table for key, table in stored.document.items() if key != "kind"})
        own = {name: array for name, array in stored.arrays.items() if not name.startswith(f"{_FEATURES}/")}
        # Only causal features are ever saved.
        return cls(lead, FittedFeatures(pipeline, ComponentSource(), unnest(_FEATURES, stored.arrays)), own)


@dataclass(frozen=True)
class _Period:
    """Some origins' inputs, and what followed each: (origins, lead)."""

    samples: Samples
    seasons: Seasons
    #: On the transformed scale.
    targets: Array

    @classmethod
    def of(cls, features: FittedFeatures, record: Record, origins: Indices, samples: Samples, lead: int) -> Self:
        seasons = seasons_after(record, origins, lead)
        return cls(samples, seasons, features.scalers.scale(observed_after(record, origins, lead), seasons))


def weighted_samples(features: FittedFeatures, training: Record, origins: Indices, lead: int) -> Samples:
    """Samples to train on, each weighted by its season's spread in flow to the power `emphasis`."""
    seasons = seasons_after(training, origins, lead)
    half = np.full(seasons.index.shape, 0.5)
    spread = features.scalers.unscale(half, seasons) - features.scalers.unscale(-half, seasons)
    weights = (spread / (spread.mean() or 1) + 0.01) ** features.pipeline.training.emphasis
    return replace(features.samples(training, origins, lead), weights=weights)


def _fit(
    learner: Learner, samples: Samples, targets: Array, seed: int, device: str, checkpoints: Sequence[Checkpoint]
) -> State:
    if checkpoints:
        return learner.fit_pausing(samples, targets, checkpoints, seed=seed, device=device)
    return learner.fit(samples, targets, seed=seed, device=device)


def _predict_scaled(features: FittedFeatures, state: State, samples: Samples) -> Array:
    pipeline = features.pipeline
    if not pipeline.training.per_component:
        return pipeline.learner.predict(state, samples.at_lags(features.lags_of(0)))
    forecasts = [
        predict_component(pipeline.learner_of(k), unnest(str(k), state), component_samples(features, samples, k))
        for k in range(samples.components.shape[1])
    ]
    return np.sum(forecasts, axis=0)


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
    learned = _fit(learner, _standardised(state, samples), (targets - centre) / scale, seed, device, pauses)
    return state | nest("learner", learned)


def predict_component(learner: Learner, state: State, samples: Samples) -> Array:
    if state["scale"] == 0:
        return np.tile(state["centre"], (len(samples), 1))
    return _in_own_unit(state, functools.partial(learner.predict, unnest("learner", state)), samples)


def _in_own_unit(state: State, predict: Predict, samples: Samples) -> Array:
    return state["centre"] + state["scale"] * predict(_standardised(state, samples))


def _standardised(state: State, samples: Samples) -> Samples:
    return replace(samples, components=(samples.components - state["centre"][0]) / state["scale"])


def _needs_correction(learner: Learner, samples: Samples) -> bool:
    """For coming weather that it cannot read. A pretrained learner is too slow to forecast the whole training period."""
    return samples.coming is not None and learner.learns and not learner.reads_coming


def _correction_inputs(samples: Samples, forecasts: Array) -> Samples:
    assert samples.coming is not None
    latest = samples.at_lags([samples.components.shape[2] - 1])
    return replace(latest, coming=np.dstack([forecasts, samples.coming]))


def _fit_finish(learner: Learner, period: _Period, predict: Predict, training: Record) -> State:
    """What turns the learner's forecasts into mean flows, from those of its training period."""
    # A pretrained learner is slow to run, and is taken to be unbiased.
    fitted = predict(period.samples) if learner.learns else period.targets
    correction: State = {}
    if _needs_correction(learner, period.samples):
        inputs = _correction_inputs(period.samples, fitted)
        correction = Ridge().fit(inputs, period.targets - fitted, seed=0, device="cpu")
        fitted = fitted + Ridge().predict(correction, inputs)
    errors, seasons = period.targets - fitted, period.seasons
    # The mean absolute error at each lead in each season, smoothed and shrunk because each season has few.
    by_lead = [
        Seasons(index, seasons.count).means(np.abs(own), shrinkage=8, width=0.05)
        for index, own in zip(seasons.index.T, errors.T, strict=True)
    ]
    spread = np.maximum(by_lead, 1e-12)
    return nest("correction", correction) | {
        "spread": spread,
        "smearing": np.nanquantile(errors / spread[np.arange(len(spread)), seasons.index], _SMEARING_LEVELS, axis=0),
        "floor": flow_floor(training),
        "peak": np.array(np.nanmax(np.abs(training.values))),
    }


def _finished(
    state: State, scalers: Scalers, scaled: Array, samples: Samples, record: Record, origins: Indices
) -> Array:
    """The learner's forecasts, `scaled`, as mean flows."""
    if correction := unnest("correction", state):
        scaled = scaled + Ridge().predict(correction, _correction_inputs(samples, scaled))
    seasons = seasons_after(record, origins, scaled.shape[1])
    largest = np.fmax(state["peak"], np.fmax.accumulate(record.values)[origins])[:, None]
    if scalers.is_linear:
        flows = scalers.unscale(scaled, seasons)
    else:
        # Transforming back gives a median. Averaging over the training errors gives the mean (Duan's smearing).
        spread = state["spread"][np.arange(scaled.shape[1]), seasons.index]
        smeared = scalers.unscale(scaled + spread * state["smearing"][:, None], seasons)
        # A sum rounds by the order in memory, which differs between a fitted state and a loaded one.
        flows = np.ascontiguousarray(smeared).mean(axis=0)
        if samples.coming is not None:
            # A power's inverse exaggerates unheard-of rain, so above the largest flow seen only the root grows.
            flows = np.where(flows > largest, 2 * np.sqrt(np.abs(flows) * largest) - largest, flows)
    # The exponential can turn one odd input into an absurd flow.
    return np.clip(flows, state["floor"], 2 * largest)


class Preview:
    """What a pipeline would forecast if its learner stopped training now.

    It forecasts all of `record` after the steps that the learner is trained on. Its inputs are made only once.
    """

    def __init__(self, features: FittedFeatures, record: Record, trained_on: int, lead: int) -> None:
        self._features, self._record, self._past, self._lead = features, record, record.head(trained_on), lead
        self._origins = np.arange(trained_on - 1, len(record) - 1)

    def hindcast(self, predict: Predict) -> Hindcast:
        features, (seen, rest) = self._features, self._inputs
        state = _fit_finish(features.pipeline.learner, seen, predict, self._past)
        flows = _finished(state, features.scalers, predict(rest), rest, self._record, self._origins)
        return Hindcast(self._origins, flows, observed_after(self._record, self._origins, self._lead))

    @functools.cached_property
    def _inputs(self) -> tuple[_Period, Samples]:
        features, lead, lags = self._features, self._lead, self._features.lags_of(0)
        rest = features.samples(self._record, self._origins, lead).at_lags(lags)
        origins = usable_origins(self._past, lead)
        if not _needs_correction(features.pipeline.learner, rest):  # that regression needs every storm
            origins = origins[:: math.ceil(len(origins) / _MOST_ERRORS)]
        seen = features.samples(self._past, origins, lead).at_lags(lags)
        return _Period.of(features, self._past, origins, seen, lead), rest
