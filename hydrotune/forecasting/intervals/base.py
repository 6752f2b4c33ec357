"""The interface of an interval method, and the levels at which it is asked for quantiles."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number
from hydrotune._support.parts import Part, State
from hydrotune.errors import InputError
from hydrotune.series.step import Seasons

#: No chance is stated as less than this, unless the flow is impossible.
LEAST_CHANCE = 1e-9
_TAIL = np.geomspace(LEAST_CHANCE, 0.004, 30)
#: The levels at which a whole distribution is handled, since a method may be slow to give each quantile.
GRID = np.concatenate([_TAIL, np.linspace(0.005, 0.995, 199), 1 - _TAIL[::-1]])
#: So many errors at each end set how fast its tail falls.
_TAIL_ERRORS = 10
DEFAULT_LEVEL = 90.0
#: A list, one number, or text such as "80,95".
Numbers = str | float | Iterable[float] | None


@dataclass(frozen=True)
class Situation:
    """What was known when each of some forecasts was issued."""

    #: The point forecasts, in the flow's unit.
    forecast: Array
    #: Of the dates forecast.
    seasons: Seasons
    #: The last flow observed.
    latest: Array


@dataclass(frozen=True, kw_only=True)
class Intervals(Part, ABC):
    """A distribution around a point forecast. A subclass is a frozen dataclass that writes `fit` and `quantiles`."""

    #: Whether it is pooled with the distribution of a member that gives its own.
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


def weibull_positions(count: int) -> Array:
    """The chance that a new error is below each of `count` sorted ones."""
    return np.arange(1, count + 1) / (count + 1)


def error_quantiles(errors: Array, positions: Array, levels: Sequence[float] | Array) -> Array:
    """`errors` are sorted, and `positions` are their probabilities. Beyond them, each tail falls exponentially."""
    wanted = np.clip(levels, 1e-300, 1 - 1e-16)
    below = _tail_scale(-errors[::-1]) * np.log(np.maximum(positions[0] / wanted, 1))
    above = _tail_scale(errors) * np.log(np.maximum((1 - positions[-1]) / (1 - wanted), 1))
    return np.interp(wanted, positions, errors) - below + above


def _tail_scale(errors: Array) -> float:
    """The mean excess of the largest errors, which is an exponential tail's scale. Ties must not close the tail."""
    count = max(min(_TAIL_ERRORS, len(errors) // 4), 1)
    excess = errors[-count:].mean() - errors[-count - 1] if len(errors) > 1 else 0.0
    return float(max(excess, 0.05 * np.abs(errors).mean()))


def numbers_from(name: str, given: Numbers) -> list[float]:
    if given is None:
        return []
    if isinstance(given, str):
        if re.search(r"\d,0\d\d", given):
            raise InputError(
                f"In {name}, a comma parts one number from the next. Write {given!r} without thousands marks."
            )
        try:
            given = [float(part.strip(" %")) for part in given.split(",")]
        except ValueError:
            raise InputError(f"{name} must be numbers with commas between them, not {given!r}.") from None
    numbers = given if isinstance(given, Iterable) else [given]
    return [real_number(name, number) for number in numbers]


def with_levels(standing: Sequence[float], extra: Numbers) -> tuple[float, ...]:
    """Levels in percent. One under 1 is taken as a share."""
    added = [round(100 * level, 9) if 0 < level < 1 else level for level in numbers_from("levels", extra)]
    if not all(0 < level < 100 for level in added):
        raise InputError(f"levels must lie between 0 and 100 percent, such as 80,95, not {extra!r}.")
    return tuple(dict.fromkeys([*standing, *added]))
