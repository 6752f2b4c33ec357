"""The interface of a learner."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hydrotune._parts import Part, State
from hydrotune.series.record import Array


@dataclass(frozen=True)
class Samples:
    """Inputs of the shape (samples, channels, lags), oldest lag first. Drivers and calendar may have no channels."""

    #: They sum to the transformed flow.
    components: Array
    drivers: Array
    #: The cosine and sine of the time of year.
    calendar: Array

    def __len__(self) -> int:
        return len(self.components)

    def latest(self) -> Array:
        """The transformed flow at the origin: (samples, 1)."""
        return self.components[:, :, -1].sum(axis=1, keepdims=True)

    def stacked(self) -> Array:
        return np.concatenate([self.components, self.drivers, self.calendar], axis=1)


@dataclass(frozen=True, kw_only=True)
class Learner(Part, ABC):
    """Maps samples to the transformed flow at each lead."""

    #: The default search space, as TOML tables by setting.
    ranges: ClassVar[Mapping[str, Mapping[str, Any]]] = {}

    @abstractmethod
    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        """`targets` is (samples, leads), with NaN for those that must not be trained on."""

    @abstractmethod
    def predict(self, state: State, samples: Samples) -> Array:
        """(samples, leads). Each row depends on its own sample alone."""

    def warm_up(self) -> None:
        """Import what `fit` needs, so that no trial is timed on it."""
