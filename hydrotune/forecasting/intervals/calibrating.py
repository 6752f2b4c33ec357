"""Calibrating a blend for each kind of coming weather that it may be given."""

from collections.abc import Callable

import numpy as np

from hydrotune._support.checks import warn
from hydrotune.errors import WeatherWarning
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.calibration import ErrorModel
from hydrotune.forecasting.intervals.outlook_doubt import FEWEST_OUTLOOKS, fit_outlook_doubt, with_outlooks_only
from hydrotune.forecasting.intervals.pooling import PriorShare
from hydrotune.forecasting.weather import with_outlooks, without_weather
from hydrotune.series.record import Record


def calibrate(
    method: Intervals,
    prior: PriorShare | None,
    validation: Hindcast,
    training: Record,
    validate_on: Callable[[Record], Hindcast],
) -> ErrorModel:
    """`validate_on` repeats `validation`, without training again, on a record with other coming weather."""

    def fitted(hindcast: Hindcast) -> ErrorModel:
        return ErrorModel.fit(method, hindcast, training, prior).with_joint_errors(hindcast, training)

    calibration = fitted(validation)
    if not training.known:
        return calibration
    calibration = calibration.with_fallback(fitted(validate_on(without_weather(training))))
    if training.outlooks is None:
        return calibration
    if not training.hindsight:  # `validation` has the outlooks' errors already
        return calibration.with_outlook_doubt(np.zeros(validation.forecast.shape[1]))
    real = with_outlooks(training)
    from_outlooks = with_outlooks_only(validate_on(real), real)
    _warn_if_few(from_outlooks)
    return calibration.with_outlook_doubt(fit_outlook_doubt(calibration, from_outlooks, real))


def _warn_if_few(from_outlooks: Hindcast) -> None:
    counts = (~np.isnan(from_outlooks.observed)).sum(axis=0)
    if (counts < FEWEST_OUTLOOKS).any():
        first = int((counts < FEWEST_OUTLOOKS).argmax())
        warn(
            f"At lead {first + 1}, only {counts[first]} outlooks precede the test period in its validation years, and "
            f"{FEWEST_OUTLOOKS} are needed to calibrate on. From there on, the intervals are as wide as without any "
            "coming weather. A later --test may leave more.",
            WeatherWarning,
        )
