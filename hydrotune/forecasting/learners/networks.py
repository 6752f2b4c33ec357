"""Neural learners and their settings. torch is imported only when one is trained or run."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hydrotune._checks import positive_number, real_number, whole_number
from hydrotune._parts import State
from hydrotune.forecasting.learners.base import Learner, Samples
from hydrotune.series.record import Array

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class Shape:
    """The sizes that a network is built for."""

    components: int
    channels: int
    lags: int
    leads: int


@dataclass(frozen=True, kw_only=True)
class Network(Learner):
    """Trained by AdamW on squared error, for a fixed number of epochs, at a rate that falls along a cosine."""

    learning_rate: float = 0.01
    weight_decay: float = 0.1
    dropout: float = 0.0
    epochs: int = 30
    batch_size: int = 64
    #: Learn only what a regression on the latest flow leaves. This helps on daily records and hurts on monthly ones.
    shortcut: bool = False

    def check(self) -> None:
        positive_number("learning_rate", self.learning_rate)
        real_number("weight_decay", self.weight_decay, least=0)
        real_number("dropout", self.dropout, least=0, most=0.95)
        whole_number("epochs", self.epochs, least=1)
        whole_number("batch_size", self.batch_size, least=2)

    @abstractmethod
    def build(self, shape: Shape) -> "nn.Module":
        """A module from (samples, channels, lags) to (samples, leads)."""

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        from hydrotune.forecasting.learners import training

        latest = samples.latest() * ~np.isnan(targets) * self.shortcut
        slopes = np.nansum(latest * targets, axis=0) / np.maximum((latest**2).sum(axis=0), 1e-12)
        return training.fit(self, samples, targets - slopes * latest, seed, device) | {"slopes": slopes}

    def predict(self, state: State, samples: Samples) -> Array:
        from hydrotune.forecasting.learners import training

        return training.predict(self, state, samples) + state["slopes"] * samples.latest()

    def warm_up(self) -> None:
        from hydrotune.forecasting.learners import training

        training.warm_up()


@dataclass(frozen=True, kw_only=True)
class Lstm(Network):
    """A long short-term memory network over the lags."""

    name: ClassVar[str] = "lstm"
    ranges: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "units": {"type": "int", "low": 4, "high": 64, "log": True},
        "learning_rate": {"low": 1e-3, "high": 3e-2, "log": True},
        "weight_decay": {"low": 1e-2, "high": 10.0, "log": True},
    }
    units: int = 16
    layers: int = 1

    def check(self) -> None:
        super().check()
        whole_number("units", self.units, least=1)
        whole_number("layers", self.layers, least=1)

    def build(self, shape: Shape) -> "nn.Module":
        from hydrotune.forecasting.learners.modules import Recurrent

        return Recurrent(shape, self.units, self.layers, self.dropout)
