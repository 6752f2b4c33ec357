"""Intervals for real weather forecasts, from an archive too short to fit them afresh.

A forecast from an outlook knows less than one from observed weather, and more than one from none. One number for each
lead places its interval between those two, so that a few months of outlooks can calibrate it.
"""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.calibration import ErrorModel
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.levels import DEFAULT_LEVEL
from hydrotune.forecasting.weather import lacks_weather
from hydrotune.series.record import Record

FEWEST_OUTLOOKS = 30
#: Beyond 1, the fallback's interval is stretched: an outlook can mislead.
_CANDIDATES = np.linspace(0, 2, 21)


def with_outlooks_only(validation: Hindcast, training: Record) -> Hindcast:
    """Without the flows whose forecasts had no outlook."""
    lacking = lacks_weather(training, validation.origins, validation.forecast.shape[1])
    return replace(validation, observed=np.where(lacking, np.nan, validation.observed))


def fit_outlook_doubt(calibration: ErrorModel, validation: Hindcast, training: Record) -> Array:
    """At each lead, the least doubt at which the 90% interval holds 90% of the flows. 1 where those are too few."""
    observed = validation.observed
    counts = (~np.isnan(observed)).sum(axis=0)
    doubts = np.full(len(counts), _CANDIDATES[-1])
    for doubt in _CANDIDATES[::-1]:
        candidate = calibration.with_outlook_doubt(np.full(len(counts), doubt))
        lower, upper = Distributions(candidate, training, validation).bounds(DEFAULT_LEVEL)
        held = ((lower <= observed) & (observed <= upper)).sum(axis=0)
        doubts[held >= DEFAULT_LEVEL / 100 * counts] = doubt
    return np.where(counts < FEWEST_OUTLOOKS, 1.0, doubts)
