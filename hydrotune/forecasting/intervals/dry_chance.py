"""The chance of no flow, by a logistic regression on the forecast, the latest flow and the season."""

import numpy as np
import scipy.special

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State
from hydrotune._support.threads import one_thread
from hydrotune.forecasting.intervals.base import Situation

#: It takes so many dry steps, and so many with flow, to model each kind by itself.
_FEWEST_DRY, _FEWEST_FLOWING = 5, 10
_LEAST_DRY_SHARE = 0.05
_SUREST = 0.9999


def is_often_dry(observed: Array) -> bool:
    dry = np.count_nonzero(observed == 0)
    has_both = dry >= max(_FEWEST_DRY, _LEAST_DRY_SHARE * len(observed)) and len(observed) - dry >= _FEWEST_FLOWING
    return bool(has_both and observed.min() == 0)


def fit_dry_chance(observed: Array, situation: Situation) -> State:
    from sklearn.linear_model import LogisticRegression

    state = {"mean_flow": np.array(observed.mean()), "least_flow": np.array(observed[observed > 0].min())}
    with one_thread():
        fitted = LogisticRegression(solver="newton-cholesky").fit(_design(state, situation), observed == 0)
    return state | {"slopes": fitted.coef_[0], "bias": np.array(fitted.intercept_[0])}


def dry_chance(state: State, situation: Situation) -> Array:
    log_odds = (_design(state, situation) * state["slopes"]).sum(axis=1) + state["bias"]
    return np.minimum(scipy.special.expit(log_odds), _SUREST)


def _design(state: State, situation: Situation) -> Array:
    flows = np.maximum([situation.forecast, situation.latest], 0) / state["mean_flow"]
    angle = situation.seasons.angle
    waves = [wave(k * angle) / k for k in (1, 2) for wave in (np.cos, np.sin)]
    return np.column_stack([*np.log(flows + 1e-3), 2 * (situation.latest == 0), *waves])
