"""Ridge regression, and the periodic autoregression."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge

from hydrotune._support.arrays import Array
from hydrotune._support.parts import NonNegative, Ranges, State
from hydrotune.forecasting.learners.base import Samples, TableLearner


@dataclass(frozen=True, kw_only=True)
class Ridge(TableLearner):
    """Ridge regression. With a `penalty` of 0, leave-one-out error chooses one."""

    name: ClassVar[str] = "ridge"
    ranges: ClassVar[Ranges] = {"penalty": {"low": 1e-3, "high": 1e4, "log": True}}
    penalty: NonNegative = 0.0

    def warm_up(self) -> None:
        import sklearn.linear_model  # noqa: F401

    def fit_table(self, features: Array, target: Array, weights: Array, seed: int) -> State:
        from sklearn.linear_model import RidgeCV

        penalties = [self.penalty] if self.penalty else np.logspace(-2, 4, 19)
        fitted = RidgeCV(alphas=penalties).fit(features, target, weights)
        return {"weights": fitted.coef_, "bias": np.array(fitted.intercept_)}

    def predict_table(self, state: State, features: Array) -> Array:
        return np.einsum("sf,f->s", features, state["weights"]) + state["bias"]


@dataclass(frozen=True, kw_only=True)
class PeriodicAutoregression(Ridge):
    """Ridge regression on the lags crossed with seasonal harmonics."""

    name: ClassVar[str] = "periodic-ar"
    ranges: ClassVar[Ranges] = {"harmonics": {"type": "int", "low": 0, "high": 4}}
    harmonics: Annotated[int, Ge(0)] = 2
    #: Lag k is divided by k to this power, which penalises older lags more: the latest flow says the most.
    fading: float = 1.0
    #: Adds the rise of the flow, which fades faster than a recession, and each driver's effect on a wet basin.
    bends: bool = False

    def features(self, samples: Samples) -> Array:
        past = np.concatenate([samples.components, samples.drivers], axis=1)
        faded = past / np.arange(past.shape[2], 0, -1) ** self.fading
        lagged = np.hstack([faded.reshape(len(samples), -1), samples.memory])
        if self.bends:
            rises = np.maximum(np.diff(samples.components.sum(axis=1)[:, -3:]), 0)
            wetness = _wetness(samples)
            drivers = samples.drivers[:, :, -1]
            lagged = np.hstack([lagged, rises, wetness, drivers * wetness, np.maximum(drivers, 0)])
        waves = self._waves(samples)
        return np.hstack([lagged, *waves, *(lagged * wave for wave in waves)])

    def coming_features(self, samples: Samples, coming: Array) -> Array:
        if self.bends:
            coming = np.hstack([coming, coming * _wetness(samples), np.maximum(coming, 0)])
        return np.hstack([coming, *(coming * wave for wave in self._waves(samples))])

    def _waves(self, samples: Samples) -> list[Array]:
        if not samples.calendar.shape[1]:
            return []
        angle = np.arctan2(samples.calendar[:, 1, -1:], samples.calendar[:, 0, -1:])
        return [wave(k * angle) / (k + 1) for k in range(1, self.harmonics + 1) for wave in (np.cos, np.sin)]


def _wetness(samples: Samples) -> Array:
    return np.tanh(samples.latest() / 2)
