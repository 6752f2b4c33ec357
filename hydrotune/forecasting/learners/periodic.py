"""The periodic autoregression."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from hydrotune._checks import whole_number
from hydrotune._parts import State
from hydrotune.forecasting.learners.base import Learner, Samples
from hydrotune.series.record import Array


@dataclass(frozen=True, kw_only=True)
class PeriodicAutoregression(Learner):
    """Ridge regression on the lags crossed with seasonal harmonics. Leave-one-out error chooses the penalty."""

    name: ClassVar[str] = "periodic-ar"
    harmonics: int = 2

    def check(self) -> None:
        whole_number("harmonics", self.harmonics, least=0)

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        from sklearn.linear_model import RidgeCV

        features = self._features(samples)
        with threadpool_limits(1):
            fits = [
                RidgeCV(alphas=np.logspace(-2, 4, 19)).fit(features[~np.isnan(target)], target[~np.isnan(target)])
                for target in targets.T
            ]
        return {"weights": np.array([fit.coef_ for fit in fits]), "bias": np.array([fit.intercept_ for fit in fits])}

    def predict(self, state: State, samples: Samples) -> Array:
        return np.einsum("sf,lf->sl", self._features(samples), state["weights"]) + state["bias"]

    def _features(self, samples: Samples) -> Array:
        past = np.concatenate([samples.components, samples.drivers], axis=1)
        # Older lags are scaled down, which penalises them more: the latest flow says the most.
        lagged = (past / np.arange(past.shape[2], 0, -1)).reshape(len(samples), -1)
        if not samples.calendar.shape[1]:
            return lagged
        angle = np.arctan2(samples.calendar[:, 1, -1:], samples.calendar[:, 0, -1:])
        waves = [wave(k * angle) / (k + 1) for k in range(1, self.harmonics + 1) for wave in (np.cos, np.sin)]
        return np.hstack([lagged, *waves, *(lagged * wave for wave in waves)])
