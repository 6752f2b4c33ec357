"""Validating tuned members, weighing them, and fitting them on the training period."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune.errors import IgnoredSettingWarning
from hydrotune.forecasting.blend import Blend, blend_weights, combined
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.calibrating import calibrate
from hydrotune.forecasting.intervals.calibration import ErrorModel
from hydrotune.forecasting.intervals.pooling import PriorShare
from hydrotune.forecasting.members.base import FitOptions, MemberSpec
from hydrotune.forecasting.members.prior_member import RIVER_PRIOR, RiverPrior
from hydrotune.forecasting.task import fewest_for_pipelines
from hydrotune.forecasting.validation import fitted_folds, validations_of
from hydrotune.forecasting.weather import for_training
from hydrotune.series import Record


@dataclass(frozen=True, kw_only=True)
class FittedBlend:
    blend: Blend
    calibration: ErrorModel
    #: Of the blend, and of each member, the dropped ones too.
    validation: Hindcast
    validations: Mapping[str, Hindcast]
    #: Of the members that were kept, at each lead.
    weights: Mapping[str, Array]


def fit_blend(
    specs: Mapping[str, MemberSpec],
    priors: Mapping[str, float],
    intervals: Intervals,
    training: Record,
    options: FitOptions,
) -> FittedBlend:
    folds = {name: list(fitted_folds(spec, training, options)) for name, spec in specs.items()}
    validations = validations_of(folds, training)
    weights = blend_weights(validations, priors)
    validation = combined(validations, weights)
    members = {name: specs[name].trainer(training, options)(training) for name in weights}
    for name, member in members.items():
        for sentence in member.unused_settings():
            warn(sentence if len(specs) == 1 else f"{name}: {sentence}", IgnoredSettingWarning)

    def validate_on(record: Record) -> Hindcast:
        return combined(validations_of({name: folds[name] for name in weights}, record), weights)

    blend, prior = Blend(members, np.array(list(weights.values()))), None
    if blend.river_prior is not None and (intervals.pools_with_prior or len(specs) == 1):
        prior = PriorShare(blend.river_prior, weights[RIVER_PRIOR])
    return FittedBlend(
        blend=blend,
        calibration=calibrate(intervals, prior, validation, training, validate_on),
        validation=validation,
        validations=validations,
        weights=weights,
    )


def fit_new_regime(old: Blend, calibration: ErrorModel, regime: Record, options: FitOptions) -> FittedBlend:
    """The old blend's members and interval method. The river prior stands alone while the regime is too short for them."""
    specs = {name: member.spec for name, member in old.members.items()}
    shares = dict(zip(specs, old.weights.mean(axis=1).tolist(), strict=True))
    if regime.count < fewest_for_pipelines(regime, options.lead):
        specs, shares = {RIVER_PRIOR: old.river_prior or RiverPrior(options.lead)}, {RIVER_PRIOR: 1.0}
    return fit_blend(specs, shares, calibration.method, for_training(regime, options.lead), options)
