"""Noticing rain that is dated a day after it fell, so that it does not start a second flood.

A simple response of the flow to rain is fitted on the training period. Each later rise is then explained twice: by the
rain as dated, and by the next step's. The odds between the two carry on from step to step, since a feed stays late for months.
"""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State
from hydrotune._support.threads import one_thread
from hydrotune.series.record import Record

#: At each step, the chances that the dating turns late, and that it stays so.
_TURNS_LATE, _STAYS_LATE = 0.001, 0.99
#: Errors of neighbouring steps are alike, so each counts for this much evidence.
_WORTH = 0.5
_FEWEST_STEPS = 300


def fit_rain_timing(training: Record, driver: str) -> State:
    """Empty unless the driver is precipitation at a step under a week, and the flow answers it within that step."""
    if training.quantity_of(driver).kind != "precipitation" or training.spacing.per_year < 100:
        return {}
    import scipy.optimize

    state = {"mean_flow": np.array(np.nanmean(np.abs(training.values)))}
    rain = training.drivers[driver]
    inputs, rises = _response(state, training.values, rain, _lagged(rain))
    known = ~np.isnan(inputs.sum(axis=1) + rises)
    if known.sum() < _FEWEST_STEPS:
        return {}
    inputs, rises = inputs[known], rises[known]
    with one_thread():
        slopes = np.linalg.lstsq(inputs, rises, rcond=None)[0]
        sizes = scipy.optimize.nnls(inputs[:, :4], np.abs(rises - inputs @ slopes))[0]
    if slopes[0] <= 0:
        return {}
    return state | {"slopes": slopes, "sizes": sizes, "least_size": np.array(0.01 * rises.std())}


def share_already_fallen(state: State, record: Record, driver: str, origins: Indices, coming: Array) -> Array:
    """At each origin, how much of the next step's rain, `coming`, has had its effect on the flow by then."""
    rain = record.drivers[driver]
    as_dated = _log_likelihoods(state, record.values, rain, _lagged(rain))
    following = np.append(rain[1:], np.nan)
    evidence = _WORTH * np.nan_to_num(_log_likelihoods(state, record.values, following, rain) - as_dated)
    before, chance = [], _TURNS_LATE
    for odds in np.exp(np.clip(evidence, -20, 20)).tolist():
        chance = chance * _STAYS_LATE + (1 - chance) * _TURNS_LATE
        before.append(chance)
        chance = chance * odds / (chance * odds + 1 - chance)

    # An origin's own rise is explained by the coming rain, and never by what was observed later.
    following[origins] = coming
    own = _WORTH * np.nan_to_num(_log_likelihoods(state, record.values, following, rain) - as_dated)[origins]
    prior = np.array(before)[origins]
    is_late = prior / (prior + (1 - prior) * np.exp(np.clip(-own, -20, 20)))
    # On a slow river, rain goes on raising the flow in the step after it fell.
    return is_late * (1 - np.clip(state["slopes"][1] / state["slopes"][0], 0, 1))


def _response(state: State, flows: Array, rain: Array, rain_before: Array) -> tuple[Array, Array]:
    """The inputs of each step's rise in the root of the flow, and that rise. The first four also size its error."""
    roots = np.sqrt(np.maximum(flows, 0) / state["mean_flow"])
    level = _lagged(roots)
    wetness, last_rise = np.tanh(level - 1), np.maximum(level - _lagged(level), 0)
    inputs = [rain, rain_before, level, last_rise, rain * wetness, rain_before * wetness, np.ones(len(flows))]
    return np.column_stack(inputs), roots - level


def _log_likelihoods(state: State, flows: Array, rain: Array, rain_before: Array) -> Array:
    """Of each step's rise, under heavy-tailed errors."""
    inputs, rises = _response(state, flows, np.maximum(rain, 0), np.maximum(rain_before, 0))
    sizes = (inputs[:, :4] * state["sizes"]).sum(axis=1) + state["least_size"]
    return -np.log(sizes) - 2 * np.log1p(((rises - (inputs * state["slopes"]).sum(axis=1)) / sizes) ** 2 / 2)


def _lagged(values: Array) -> Array:
    return np.append(np.nan, values[:-1])
