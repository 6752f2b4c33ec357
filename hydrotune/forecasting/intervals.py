"""Prediction intervals, calibrated on out-of-sample forecasts of one lead."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._parts import Part, State
from hydrotune._registry import Registry
from hydrotune.forecasting.transforms import Standard
from hydrotune.series.record import Array
from hydrotune.series.step import Seasons


@dataclass(frozen=True, kw_only=True)
class Intervals(Part, ABC):
    """A predictive distribution around a point forecast."""

    @abstractmethod
    def fit(self, observed: Array, forecast: Array, seasons: Seasons) -> State:
        """Learn from forecasts of flows that the forecaster had not seen. No value is missing."""

    @abstractmethod
    def quantiles(self, state: State, forecast: Array, seasons: Seasons, levels: Sequence[float]) -> Array:
        """The flows not exceeded with the probabilities `levels`: (levels, forecasts)."""


@dataclass(frozen=True, kw_only=True)
class SeasonalQuantiles(Intervals):
    """Quantiles of the errors in log flow, widened and narrowed with the season."""

    name: ClassVar[str] = "seasonal-quantiles"
    _SCALE: ClassVar[Standard] = Standard(power=0)

    def fit(self, observed: Array, forecast: Array, seasons: Seasons) -> State:
        state = self._SCALE.fit(observed, seasons)
        errors = self._SCALE.apply(state, observed, seasons) - self._SCALE.apply(state, forecast, seasons)
        spread = seasonal_spread(errors, seasons)
        return state | {"spread": spread, "errors": np.sort(errors / spread[seasons.index])}

    def quantiles(self, state: State, forecast: Array, seasons: Seasons, levels: Sequence[float]) -> Array:
        # Weibull's positions give a new error the stated chance of falling inside.
        errors = np.quantile(state["errors"], levels, method="weibull")[:, None] * state["spread"][seasons.index]
        return self._SCALE.invert(state, self._SCALE.apply(state, forecast, seasons) + errors, seasons)


def seasonal_spread(errors: Array, seasons: Seasons) -> Array:
    """The mean absolute error in each season, smoothed and shrunk because each season has few."""
    return np.maximum(seasons.means(np.abs(errors), prior=8, width=0.05), 1e-12)


INTERVALS: Registry[type[Intervals]] = Registry(
    "interval method", {"seasonal-quantiles": f"{__name__}:SeasonalQuantiles"}
)
