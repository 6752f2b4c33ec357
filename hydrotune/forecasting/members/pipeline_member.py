"""A pipeline as a member: point forecasts in the record's own unit."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.hindcast import Hindcast, observed_after, positions_after, seasons_after, usable_origins
from hydrotune.forecasting.learners import Learner
from hydrotune.forecasting.learners.base import Checkpoint, Predict, Samples, fit_pausing
from hydrotune.forecasting.learners.linear import Ridge
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.members.features import FittedFeatures, Scalers
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.series.record import Record, flow_floor
from hydrotune.series.step import Seasons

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


# FOLD Applying a learner to components: to all at once, or to each by itself.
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


# FOLD Coming weather for a learner that cannot read it, such as a network: a ridge regression corrects its forecasts.
def needs_correction(learner: Learner, samples: Samples) -> bool:
    """A pretrained learner gets none, since it is too slow to forecast the whole training period."""
    return samples.coming is not None and learner.learns and not learner.reads_coming


def fit_correction(samples: Samples, forecasts: Array, targets: Array) -> State:
    return Ridge().fit(_inputs(samples, forecasts), targets - forecasts, seed=0, device="cpu")


def corrected(state: State, samples: Samples, forecasts: Array) -> Array:
    """An empty `state` changes nothing."""
    return forecasts + Ridge().predict(state, _inputs(samples, forecasts)) if state else forecasts


def _inputs(samples: Samples, forecasts: Array) -> Samples:
    assert samples.coming is not None
    latest = samples.at_lags([samples.components.shape[2] - 1])
    return replace(latest, coming=np.dstack([forecasts, samples.coming]))


# FOLD From forecasts on the transformed scale to mean flows.
_SMEARING_LEVELS = (np.arange(40) + 0.5) / 40


def fit_back_transform(errors: Array, seasons: Seasons, training: Record) -> State:
    """`errors` is (origins, lead), on the transformed scale."""
    spread = seasonal_spread(errors, seasons)
    relative = errors / spread[np.arange(errors.shape[1]), seasons.index]
    return {
        "spread": spread,
        "smearing": np.nanquantile(relative, _SMEARING_LEVELS, axis=0),
        "floor": flow_floor(training),
        "peak": np.array(np.nanmax(np.abs(training.values))),
    }


def to_flows(
    state: State, scalers: Scalers, scaled: Array, record: Record, origins: Indices, *, damped: bool = False
) -> Array:
    """If `damped`, a flow above the largest seen grows only with its root: a power's inverse exaggerates unheard-of rain."""
    lead = scaled.shape[1]
    seasons = seasons_after(record, origins, lead)
    if scalers.is_linear:
        flows = scalers.unscale(scaled, seasons)
    else:
        # Transforming back gives a median. Averaging over the training errors gives the mean (Duan's smearing).
        spread = state["spread"][np.arange(lead), seasons.index]
        smeared = scalers.unscale(scaled + spread * state["smearing"][:, None], seasons)
        # A sum rounds by the order in memory, which differs between a fitted state and a loaded one.
        flows = np.ascontiguousarray(smeared).mean(axis=0)
    largest = np.fmax(state["peak"], np.fmax.accumulate(record.values)[origins])[:, None]
    if damped and not scalers.is_linear:
        flows = np.where(flows > largest, 2 * np.sqrt(np.abs(flows) * largest) - largest, flows)
    # The exponential can turn one odd input into an absurd flow.
    return np.clip(flows, state["floor"], 2 * largest)


def seasonal_spread(errors: Array, seasons: Seasons) -> Array:
    """The mean absolute error at each lead in each season, smoothed and shrunk because each season has few."""
    by_lead = [
        Seasons(index, seasons.count).means(np.abs(own), prior=8, width=0.05)
        for index, own in zip(seasons.index.T, errors.T, strict=True)
    ]
    return np.maximum(by_lead, 1e-12)


# FOLD What a pipeline would forecast if its learner stopped training now.
#: About so many training errors are enough for the back-transform.
_MOST_ERRORS = 700


@dataclass(frozen=True)
class _Period:
    origins: Indices
    samples: Samples
    seasons: Seasons
    observed: Array


@dataclass(frozen=True, eq=False)
class Preview:
    """Forecasts all of `record` after the steps that the learner is trained on. Its inputs are made only once."""

    features: FittedFeatures
    record: Record
    trained_on: int
    lead: int

    def hindcast(self, predict: Predict) -> Hindcast:
        seen, rest, scalers = self._seen, self._rest, self.features.scalers
        targets, fitted = scalers.scale(seen.observed, seen.seasons), predict(seen.samples)
        correction = fit_correction(seen.samples, fitted, targets) if self._corrects(seen.samples) else {}
        back = fit_back_transform(targets - corrected(correction, seen.samples, fitted), seen.seasons, self._past)
        scaled, damped = corrected(correction, rest.samples, predict(rest.samples)), rest.samples.coming is not None
        return Hindcast(
            rest.origins, to_flows(back, scalers, scaled, self.record, rest.origins, damped=damped), rest.observed
        )

    def _corrects(self, samples: Samples) -> bool:
        return needs_correction(self.features.pipeline.learner, samples)

    @functools.cached_property
    def _past(self) -> Record:
        return self.record.head(self.trained_on)

    @functools.cached_property
    def _seen(self) -> _Period:
        origins = usable_origins(self._past, self.lead)
        is_corrected = self._corrects(self._rest.samples)  # that regression needs every storm
        return self._period(self._past, origins if is_corrected else origins[:: math.ceil(len(origins) / _MOST_ERRORS)])

    @functools.cached_property
    def _rest(self) -> _Period:
        return self._period(self.record, np.arange(self.trained_on - 1, len(self.record) - 1))

    def _period(self, record: Record, origins: Indices) -> _Period:
        samples = self.features.samples(record, origins, self.lead).at_lags(self.features.lags_of(0))
        seasons, observed = seasons_after(record, origins, self.lead), observed_after(record, origins, self.lead)
        return _Period(origins, samples, seasons, observed)
