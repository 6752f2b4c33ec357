"""Intervals that also hold when the forecast is high."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.intervals.base import Situation
from hydrotune.forecasting.intervals.dry_chance import dry_chance, fit_dry_chance, is_often_dry
from hydrotune.forecasting.intervals.seasonal import SeasonalQuantiles, log_flows, standard_flows
from hydrotune.forecasting.intervals.tails import error_quantiles
from hydrotune.forecasting.transforms import Standard
from hydrotune.series.step import Seasons

#: The width's response to the forecast may change at these quantiles of the forecasts.
_KNOTS = (0.5, 0.9)
#: Ordinary, high and very high forecasts each have errors of their own shape, around these quantiles.
_ANCHORS = (0.4, 0.8, 0.97)
#: The weight of all errors in each of those shapes, in errors' worth.
_POOLING = 40.0
_EVEN_LEVELS = ((np.arange(100) + 0.5) / 100).tolist()
_MOST_RECENTRING = 1.25


@dataclass(frozen=True, kw_only=True)
class FlowQuantiles(SeasonalQuantiles):
    """seasonal-quantiles in which high and rising forecasts have errors of their own size and shape (the default).

    On a river that is often dry, they are the errors of the steps with flow, beside a chance of none.
    """

    name: ClassVar[str] = "flow-quantiles"
    pools_with_prior: ClassVar[bool] = True
    _scale: ClassVar[Standard] = Standard(power=0.5)
    _penalty: ClassVar[float] = 200.0

    def fit(self, observed: Array, situation: Situation) -> State:
        if not is_often_dry(observed):
            return super().fit(observed, situation)
        wet, seasons = observed > 0, situation.seasons
        flowing = Situation(situation.forecast[wet], Seasons(seasons.index[wet], seasons.count), situation.latest[wet])
        return super().fit(observed[wet], flowing) | nest("dry", fit_dry_chance(observed, situation))

    def _flows_at(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = self._as_calibrated(state, situation, levels)
        if state["power"] == 1:
            return flows
        # The forecast is a mean, learned from twice the years that the errors' bias is. They meet halfway.
        mean = self._as_calibrated(state, situation, _EVEN_LEVELS).mean(axis=0)
        ratio = (np.maximum(situation.forecast, 0) + state["offset"]) / (mean + state["offset"])
        return flows * np.clip(np.sqrt(ratio), 1 / _MOST_RECENTRING, _MOST_RECENTRING)

    def _as_calibrated(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = super()._flows_at(state, situation, levels)
        if dry := unnest("dry", state):
            return np.where(_levels_of_flow(state, situation, levels) > 0, np.maximum(flows, dry["least_flow"]), 0)
        return flows

    def _fit_shape(self, errors: Array, forecasts: Array) -> State:
        """The sorted errors, and for each anchor their probabilities when those of forecasts near it count most."""
        anchors, order = np.unique(np.quantile(forecasts, _ANCHORS)), np.argsort(errors, kind="stable")
        weights = _shares(anchors, forecasts[order]) + _POOLING / len(errors)
        total = weights.sum(axis=1, keepdims=True)
        # With equal weights, these are Weibull's positions.
        newcomer = (weights**2).sum(axis=1, keepdims=True) / total
        positions = (np.cumsum(weights, axis=1) - weights / 2 + newcomer / 2) / (total + newcomer)
        return {"errors": errors[order], "anchors": anchors, "positions": positions}

    def _relative_errors(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        shares = _shares(state["anchors"], log_flows(state, situation)[0])
        wanted = _levels_of_flow(state, situation, levels)
        shapes = [error_quantiles(state["errors"], positions, wanted) for positions in state["positions"]]
        return np.sum([shape * share for shape, share in zip(shapes, shares, strict=True)], axis=0)

    def _fit_design(self, state: State, situation: Situation) -> State:
        fitted = super()._fit_design(state, situation)
        flows = standard_flows(state | fitted, situation)
        rises = _rise(flows)
        return fitted | {"knots": np.quantile(flows[0], _KNOTS), "rise": np.array([rises.max(), rises.std() or 1])}

    def _design(self, state: State, situation: Situation) -> Array:
        flows = standard_flows(state, situation)
        steepest, usual = state["rise"]
        bends = [np.maximum(flows[0] - knot, 0) for knot in state["knots"]]
        return np.column_stack([super()._design(state, situation), *bends, np.minimum(_rise(flows), steepest) / usual])


def _levels_of_flow(state: State, situation: Situation, levels: Sequence[float]) -> Array:
    """The levels among the steps with flow alone: (levels, forecasts or 1). At 0 and below, the river is dry."""
    chance = dry_chance(dry, situation) if (dry := unnest("dry", state)) else 0.0
    return (np.asarray(levels)[:, None] - chance) / (1 - chance)


def _shares(anchors: Array, forecasts: Array) -> Array:
    """How much each forecast belongs to each anchor: (anchors, forecasts)."""
    return np.array([np.interp(forecasts, anchors, own) for own in np.eye(len(anchors))])


def _rise(flows: Array) -> Array:
    return np.sqrt(np.maximum(flows[0] - flows[1], 0))
