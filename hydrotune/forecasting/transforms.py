"""Putting flows on a scale that suits a learner, and back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Part, Share, State
from hydrotune._support.registry import Registry
from hydrotune.series.step import Seasons


@dataclass(frozen=True, kw_only=True)
class Transform(Part, ABC):
    """A power of the flow, then a shift and a scale that may depend on the season."""

    #: 0 is the logarithm and 1 is no change. A series with negative values always gets 1.
    power: Share = 1.0

    @abstractmethod
    def centre_and_scale(self, powered: Array, seasons: Seasons) -> tuple[Array | float, Array | float]:
        """For each season, or for all."""

    def fit(self, values: Array, seasons: Seasons) -> State:
        power = self.power if np.nanmin(values) >= 0 else 1.0
        # Zero flows are ordinary, and may first occur after the training period.
        state = {"power": np.array(power), "offset": np.array(0.01 * np.nanmean(np.abs(values)) or 1.0)}
        centre, scale = self.centre_and_scale(_raise(state, values), seasons)
        everywhere = np.ones(seasons.count)
        return state | {"centre": centre * everywhere, "scale": np.where(scale * everywhere > 0, scale, 1.0)}

    def is_linear(self, state: State) -> bool:
        """As fitted: a series with negative values overrides `power`."""
        return bool(state["power"] == 1)

    def apply(self, state: State, values: Array, seasons: Seasons) -> Array:
        return (_raise(state, values) - state["centre"][seasons.index]) / state["scale"][seasons.index]

    def invert(self, state: State, scaled: Array, seasons: Seasons) -> Array:
        powered = scaled * state["scale"][seasons.index] + state["centre"][seasons.index]
        if state["power"] == 1:
            return powered
        if state["power"] == 0:
            return np.exp(np.minimum(powered, 700)) - state["offset"]
        return np.maximum(powered, 0) ** (1 / state["power"])


def _raise(state: State, values: Array) -> Array:
    if state["power"] == 1:
        return values
    values = np.maximum(values, 0)
    return np.log(values + state["offset"]) if state["power"] == 0 else values ** state["power"]


@dataclass(frozen=True, kw_only=True)
class Seasonal(Transform):
    """Log flow, by default, standardised by calendar month or by day of the year."""

    name: ClassVar[str] = "seasonal"
    power: Share = 0.0

    def centre_and_scale(self, powered: Array, seasons: Seasons) -> tuple[Array, Array]:
        centre = seasons.means(powered)
        # Shrinking keeps the scale above zero in a season that was always dry.
        return centre, np.sqrt(seasons.means((powered - centre[seasons.index]) ** 2, shrinkage=2))


@dataclass(frozen=True, kw_only=True)
class Standard(Transform):
    """Mean 0 and standard deviation 1."""

    name: ClassVar[str] = "standard"

    def centre_and_scale(self, powered: Array, seasons: Seasons) -> tuple[float, float]:
        return float(np.nanmean(powered)), float(np.nanstd(powered))


@dataclass(frozen=True, kw_only=True)
class MinMax(Transform):
    """The training period's range becomes 0 to 1."""

    name: ClassVar[str] = "min-max"

    def centre_and_scale(self, powered: Array, seasons: Seasons) -> tuple[float, float]:
        return float(np.nanmin(powered)), float(np.nanmax(powered) - np.nanmin(powered))


TRANSFORMS: Registry[type[Transform]] = Registry.of("transform", [Seasonal, Standard, MinMax])
