"""Coming weather for a learner that cannot read it, such as a network: a ridge regression corrects its forecasts."""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State
from hydrotune.forecasting.learners import Learner, Samples
from hydrotune.forecasting.learners.linear import Ridge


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
