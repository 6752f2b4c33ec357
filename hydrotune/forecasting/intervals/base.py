"""The interface of an interval method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Part, State
from hydrotune.series.step import Seasons


@dataclass(frozen=True)
class Situation:
    """What was known when each of some forecasts was issued."""

    forecast: Array
    #: Of the dates forecast.
    seasons: Seasons
    #: The last flow observed.
    latest: Array


@dataclass(frozen=True, kw_only=True)
class Intervals(Part, ABC):
    """A predictive distribution around a point forecast."""

    #: Whether it is pooled with the river prior's distribution, where that is a member.
    pools_with_prior: ClassVar[bool] = False

    @abstractmethod
    def fit(self, observed: Array, situation: Situation) -> State:
        """Learn from forecasts of flows that the forecaster had not seen. No value is missing."""

    @abstractmethod
    def quantiles(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        """The flows not exceeded with the probabilities `levels`: (levels, forecasts)."""

    def fit_scores(self, state: State) -> dict[str, float]:
        """Any measures of how well the method fitted its errors, for `evaluate`'s table of methods."""
        return {}
