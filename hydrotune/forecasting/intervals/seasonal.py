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

_HARMONICS = 3


@dataclass(frozen=True, kw_only=True)
class SeasonalQuantiles(Intervals):
    """Quantiles of the errors in a root of the flow, whose size is regressed on the season and the flow."""

    name: ClassVar[str] = "seasonal-quantiles"
    _scale: ClassVar[Standard] = Standard(power=0.3)
    #: The ridge penalty, in errors' worth of evidence.
    _penalty: ClassVar[float] = 20.0

    def fit(self, observed: Array, situation: Situation) -> State:
        state = self._scale.fit(observed, situation.seasons)
        errors = self._scale.apply(state, observed, situation.seasons) - self._centres(state, situation)
        # A dry river forecast dry says nothing of an error's size, and would close the interval in that season.
        wet = (errors != 0) if errors.any() else np.full(len(errors), True)
        state |= self._fit_design(state, situation)
        design = self._design(state, situation)[wet]
        weights = _size_regression(design, np.abs(errors[wet]) + 1e-9, self._penalty)
        relative = errors[wet] / np.exp((design * weights).sum(axis=1))
        return state | {"weights": weights} | self._fit_shape(relative, log_flows(state, situation)[0, wet])

    def quantiles(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = self._flows_at(state, situation, levels)
        # Rounding must not lift a bound of zero above a dry river.
        return np.where(np.abs(flows) < 1e-3 * state["offset"], 0.0, flows)

    def _flows_at(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        spread = np.exp((self._design(state, situation) * state["weights"]).sum(axis=1))
        errors = self._relative_errors(state, situation, levels) * spread
        return self._scale.invert(state, self._centres(state, situation) + errors, situation.seasons)

    def _centres(self, state: State, situation: Situation) -> Array:
        return self._scale.apply(state, situation.forecast, situation.seasons)

    def _fit_shape(self, errors: Array, forecasts: Array) -> State:
        """`errors` are relative to their expected size."""
        return {"errors": np.sort(errors)}

    def _relative_errors(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        return error_quantiles(state["errors"], weibull_positions(len(state["errors"])), levels)[:, None]

    def _fit_design(self, state: State, situation: Situation) -> State:
        flows = log_flows(state, situation)
        return {
            "flow_range": np.array([flows.min(), flows.max()]),
            "flow_moments": np.array([flows.mean(), flows.std() or 1]),
        }

    def _design(self, state: State, situation: Situation) -> Array:
        angle = situation.seasons.angle
        waves = [wave(k * angle) / k for k in range(1, _HARMONICS + 1) for wave in (np.cos, np.sin)]
        return np.column_stack([np.ones(len(angle)), *waves, *standard_flows(state, situation)])


def log_flows(state: State, situation: Situation) -> Array:
    """The forecast and the latest flow, on a log scale unless the record has negative values."""
    flows = np.array([situation.forecast, situation.latest])
    return flows if state["power"] == 1 else np.log(np.maximum(flows, 0) + state["offset"])


def standard_flows(state: State, situation: Situation) -> Array:
    """The same, standardised. Beyond the flows seen in calibration, the relative width stays as it is at their ends."""
    mean, deviation = state["flow_moments"]
    return (np.clip(log_flows(state, situation), *state["flow_range"]) - mean) / deviation


def _size_regression(design: Array, sizes: Array, penalty: float) -> Array:
    """Fisher scoring for a gamma regression with a log link. Clipping keeps one flood from setting a season's width."""
    ridge = np.diag([0, *[penalty] * (design.shape[1] - 1)])
    weights = np.append(np.log(sizes.mean()), np.zeros(design.shape[1] - 1))
    with one_thread():
        for _ in range(40):
            score = design.T @ np.minimum(sizes / np.exp(design @ weights) - 1, 5) - ridge @ weights
            weights += 0.5 * np.linalg.solve(design.T @ design + ridge, score)
    return weights
