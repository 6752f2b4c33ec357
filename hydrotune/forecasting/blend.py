"""Several members as one: validating them, weighing them, and fitting them on the training period.

Validation has a rolling origin: it forecasts the training period's second half in folds, each from its own past.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import warn
from hydrotune._support.files import JsonObject
from hydrotune._support.statistics import LEVEL
from hydrotune.errors import IgnoredSettingWarning
from hydrotune.forecasting.hindcast import Hindcast, fold_spans
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.distributions import fit_error_model
from hydrotune.forecasting.intervals.error_model import ErrorModel, OwnDistribution, Pooling
from hydrotune.forecasting.members.base import FitOptions, Member, MemberSpec, Pretrained, kinds_for_regime
from hydrotune.forecasting.weather import for_training
from hydrotune.series.record import Record

#: How firmly the weights are held to the starting ones, in units of one forecast's squared error.
_FIRMNESS = 5.0
#: A member is dropped if its RMSE is significantly above the best one's, and by this factor.
_CLEARLY_WORSE = 1.1
#: A member's fitted folds. It forecasts the training period, whose coming weather may differ from that of the fits.
Validator = Callable[[Record], Hindcast]


@dataclass(frozen=True)
class Blend:
    """A weighted mean of forecasts in the record's unit. Most recipes have one member."""

    members: Mapping[str, Member]
    #: (members, lead); each column sums to 1.
    weights: Array

    @property
    def lead(self) -> int:
        return self.weights.shape[1]

    @property
    def pipelines(self) -> dict[str, JsonObject]:
        """The settings of each member that has any."""
        return {name: settings for name, member in self.members.items() if (settings := member.settings())}

    def predict(self, record: Record, origins: Indices) -> Array:
        return _weighted([member.predict(record, origins) for member in self.members.values()], self.weights)


@dataclass(frozen=True, kw_only=True)
class FittedBlend:
    blend: Blend
    error_model: ErrorModel
    #: Of the blend, and of each member, the dropped ones too.
    validation: Hindcast
    validations: Mapping[str, Hindcast]
    #: Of the members that were kept, at each lead.
    weights: Mapping[str, Array]


def fit_blend(
    specs: Mapping[str, MemberSpec],
    starting_weights: Mapping[str, float],
    intervals: Intervals,
    training: Record,
    options: FitOptions,
) -> FittedBlend:
    folds = {name: fit_folds(spec, training, options) for name, spec in specs.items()}
    validations = validations_of(folds, training)
    weights = blend_weights(validations, starting_weights)
    validation = combined(validations, weights)
    members = {name: specs[name].trainer(training, options)(training) for name in weights}
    for name, member in members.items():
        for sentence in member.unused_settings():
            warn(sentence if len(specs) == 1 else f"{name}: {sentence}", IgnoredSettingWarning)

    def validate_on(record: Record) -> Hindcast:
        return combined(validations_of({name: folds[name] for name in weights}, record), weights)

    pooling = None
    if intervals.pools_with_prior or len(specs) == 1:
        givers = (Pooling(each, weights[name]) for name, each in members.items() if isinstance(each, OwnDistribution))
        pooling = next(givers, None)
    return FittedBlend(
        blend=Blend(members, np.array(list(weights.values()))),
        error_model=fit_error_model(intervals, pooling, validation, training, validate_on),
        validation=validation,
        validations=validations,
        weights=weights,
    )


def fit_new_regime(old: Blend, error_model: ErrorModel, regime: Record, options: FitOptions) -> FittedBlend:
    """The old blend's members and interval method. A pretrained one stands alone while the regime is too short for them."""
    specs = {name: member.spec for name, member in old.members.items()}
    weights = dict(zip(specs, old.weights.mean(axis=1).tolist(), strict=True))
    kinds = kinds_for_regime(regime, options.lead)
    if all(issubclass(kind, Pretrained) for kind in kinds):
        alone = old.members.get(kinds[0].name) or kinds[0](options.lead)
        specs, weights = {alone.name: alone.spec}, {alone.name: 1.0}
    return fit_blend(specs, weights, error_model.method, for_training(regime, options.lead), options)


def fit_folds(spec: MemberSpec, training: Record, options: FitOptions) -> Validator:
    fit = spec.trainer(training, options)
    folds = [(fit(training.head(start)), start, end) for start, end in fold_spans(training, spec.folds)]
    return lambda record: Hindcast.joined(Hindcast.of(member, record.head(end), start) for member, start, end in folds)


def validations_of(validators: Mapping[str, Validator], training: Record) -> dict[str, Hindcast]:
    """Of several members, on the flows that they all forecast. Each leaves out some at its folds' ends."""
    validations = {name: validator(training) for name, validator in validators.items()}
    unknown = np.any([np.isnan(each.observed) for each in validations.values()], axis=0)
    return {
        name: replace(each, observed=np.where(unknown, np.nan, each.observed)) for name, each in validations.items()
    }


def validate(spec: MemberSpec, training: Record, options: FitOptions) -> Hindcast:
    return fit_folds(spec, training, options)(training)


def combined(validations: Mapping[str, Hindcast], weights: Mapping[str, Array]) -> Hindcast:
    forecast = _weighted([validations[name].forecast for name in weights], np.array(list(weights.values())))
    return replace(next(iter(validations.values())), forecast=forecast)


def _weighted(forecasts: list[Array], weights: Array) -> Array:
    return np.sum([weight * forecast for weight, forecast in zip(weights, forecasts, strict=True)], axis=0)


def blend_weights(validations: Mapping[str, Hindcast], starting_weights: Mapping[str, float]) -> dict[str, Array]:
    """The weight at each lead of every member that does not clearly lose.

    Validation errors are noisy, so the weights move from the starting ones only as far as the evidence is strong.
    """
    observed = next(iter(validations.values())).observed
    best = min(validations.values(), key=Hindcast.rmse)
    kept = [name for name, validation in validations.items() if not _clearly_worse(validation, best)]
    start = np.array([starting_weights[name] for name in kept]) / sum(starting_weights[name] for name in kept)
    errors = np.array([validations[name].forecast - observed for name in kept])
    weights = np.array([_shrunken(errors[:, ~np.isnan(observed[:, h]), h], start) for h in range(observed.shape[1])])
    return {name: row for name, row in zip(kept, weights.T, strict=True) if row.any()}


def _clearly_worse(member: Hindcast, best: Hindcast) -> bool:
    return member.rmse() > _CLEARLY_WORSE * best.rmse() and member.p_value_against(best) < LEVEL


def _shrunken(errors: Array, start: Array) -> Array:
    """Ridge regression towards `start`, over weights that are not negative and sum to 1."""
    import scipy.optimize

    squares = (start @ errors) ** 2
    if len(start) == 1 or not squares.any():
        return start
    # A few floods carry most of the squared error, so the effective number of forecasts is far below their count.
    effective = squares.sum() ** 2 / (squares**2).sum()
    pull = np.diag(np.sqrt(_FIRMNESS / start))
    design = np.vstack([errors.T * np.sqrt(effective / squares.sum()), pull, np.full(len(start), 1e4)])
    weights = scipy.optimize.nnls(design, np.concatenate([np.zeros(len(squares)), pull @ start, [1e4]]))[0]
    return weights / weights.sum()
