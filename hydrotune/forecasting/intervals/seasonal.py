"""Intervals that widen and narrow with the flow and the season."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State
from hydrotune._support.threads import one_thread
from hydrotune.forecasting.intervals.base import Intervals, Situation
from hydrotune.forecasting.intervals.tails import error_quantiles, weibull_positions
from hydrotune.forecasting.transforms import Standard

_SCALE = Standard(power=0.5)
_HARMONICS = 3
#: The ridge penalty, in errors' worth of evidence.
_PENALTY = 200.0
#: The width's response to the forecast may change at these quantiles of the forecasts.
_KNOTS = (0.5, 0.9)
#: Ordinary, high and very high forecasts each have errors of their own shape, around these quantiles.
_ANCHORS = (0.4, 0.8, 0.97)
#: The weight of all errors in each of those shapes, in errors' worth.
_POOLING = 40.0
_EVEN_LEVELS = ((np.arange(100) + 0.5) / 100).tolist()
_MOST_RECENTRING = 1.25


@dataclass(frozen=True, kw_only=True)
class SeasonalQuantiles(Intervals):
    """Quantiles of the errors in a root of the flow, whose size and shape follow the season and the flow.

    A model of format 1 has no "knots" in its state. It keeps its plainer intervals, but for their tails.
    """

    name: ClassVar[str] = "seasonal-quantiles"

    def fit(self, observed: Array, situation: Situation) -> State:
        state = _SCALE.fit(observed, situation.seasons)
        errors = _SCALE.apply(state, observed, situation.seasons) - _centres(state, situation)
        # A dry river forecast dry says nothing of an error's size, and would close the interval in that season.
        wet = (errors != 0) if errors.any() else np.full(len(errors), True)
        state |= _fit_design(state, situation)
        design = _design(state, situation)[wet]
        weights = _size_regression(design, np.abs(errors[wet]) + 1e-9)
        relative = errors[wet] / np.exp((design * weights).sum(axis=1))
        return state | {"weights": weights} | _fit_shapes(relative, _flows(state, situation)[0, wet])

    def quantiles(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = _flows_at(state, situation, levels)
        if "knots" in state and state["power"] != 1:
            # The forecast is a mean, learned from twice the years that the errors' bias is. They meet halfway.
            mean = _flows_at(state, situation, _EVEN_LEVELS).mean(axis=0)
            ratio = (np.maximum(situation.forecast, 0) + state["offset"]) / (mean + state["offset"])
            flows *= np.clip(np.sqrt(ratio), 1 / _MOST_RECENTRING, _MOST_RECENTRING)
        # Rounding must not lift a bound of zero above a dry river.
        return np.where(np.abs(flows) < 1e-3 * state["offset"], 0.0, flows)


def _flows_at(state: State, situation: Situation, levels: Sequence[float]) -> Array:
    spread = np.exp((_design(state, situation) * state["weights"]).sum(axis=1))
    errors = _relative_errors(state, situation, levels) * spread
    return _SCALE.invert(state, _centres(state, situation) + errors, situation.seasons)


def _relative_errors(state: State, situation: Situation, levels: Sequence[float]) -> Array:
    errors = state["errors"]
    if "knots" not in state:
        return error_quantiles(errors, weibull_positions(len(errors)), levels)[:, None]
    shares = _shares(state["anchors"], _flows(state, situation)[0])
    shapes = [error_quantiles(errors, positions, levels) for positions in state["positions"]]
    return np.sum([np.outer(shape, share) for shape, share in zip(shapes, shares, strict=True)], axis=0)


def _fit_shapes(errors: Array, forecasts: Array) -> State:
    """The sorted errors, and for each anchor their probabilities when those of forecasts near it count most."""
    anchors, order = np.unique(np.quantile(forecasts, _ANCHORS)), np.argsort(errors, kind="stable")
    weights = _shares(anchors, forecasts[order]) + _POOLING / len(errors)
    total = weights.sum(axis=1, keepdims=True)
    # With equal weights, these are Weibull's positions, which give a new error the stated chance of falling inside.
    newcomer = (weights**2).sum(axis=1, keepdims=True) / total
    positions = (np.cumsum(weights, axis=1) - weights / 2 + newcomer / 2) / (total + newcomer)
    return {"errors": errors[order], "anchors": anchors, "positions": positions}


def _shares(anchors: Array, forecasts: Array) -> Array:
    """How much each forecast belongs to each anchor: (anchors, forecasts)."""
    return np.array([np.interp(forecasts, anchors, own) for own in np.eye(len(anchors))])


def _size_regression(design: Array, sizes: Array) -> Array:
    """Fisher scoring for a gamma regression with a log link. Clipping keeps one flood from setting a season's width."""
    penalty = np.diag([0, *[_PENALTY] * (design.shape[1] - 1)])
    weights = np.append(np.log(sizes.mean()), np.zeros(design.shape[1] - 1))
    with one_thread():
        for _ in range(40):
            score = design.T @ np.minimum(sizes / np.exp(design @ weights) - 1, 5) - penalty @ weights
            weights += 0.5 * np.linalg.solve(design.T @ design + penalty, score)
    return weights


def _centres(state: State, situation: Situation) -> Array:
    return _SCALE.apply(state, situation.forecast, situation.seasons)


def _flows(state: State, situation: Situation) -> Array:
    """The forecast and the latest flow, on a log scale unless the record has negative values."""
    flows = np.array([situation.forecast, situation.latest])
    return flows if state["power"] == 1 else np.log(np.maximum(flows, 0) + state["offset"])


def _rise(flows: Array) -> Array:
    return np.sqrt(np.maximum(flows[0] - flows[1], 0))


def _fit_design(state: State, situation: Situation) -> State:
    flows = _flows(state, situation)
    mean, deviation = flows.mean(), flows.std() or 1
    standard = (flows - mean) / deviation
    return {
        "flow_range": np.array([flows.min(), flows.max()]),
        "flow_moments": np.array([mean, deviation]),
        "knots": np.quantile(standard[0], _KNOTS),
        "rise": np.array([_rise(standard).max(), _rise(standard).std() or 1]),
    }


def _design(state: State, situation: Situation) -> Array:
    mean, deviation = state["flow_moments"]
    # Beyond the flows seen in calibration, the relative width stays as it is at their ends.
    flows = (np.clip(_flows(state, situation), *state["flow_range"]) - mean) / deviation
    angle = situation.seasons.angle
    waves = [wave(k * angle) / k for k in range(1, _HARMONICS + 1) for wave in (np.cos, np.sin)]
    columns = [np.ones(len(angle)), *waves, *flows]
    if "knots" in state:
        steepest, usual = state["rise"]
        columns += [np.maximum(flows[0] - knot, 0) for knot in state["knots"]]
        columns.append(np.minimum(_rise(flows), steepest) / usual)
    return np.column_stack(columns)
