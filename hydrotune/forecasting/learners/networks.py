"""The sizes that a network is built for."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from hydrotune._support.arrays import Array
from hydrotune._support.checks import positive_number, real_number, refuse_unknown, whole_number
from hydrotune._support.parts import Ranges, State
from hydrotune.forecasting.learners.base import Checkpoint, Learner, Pausable, Samples, shortcut_slopes

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True)
class Shape:
    components: int
    #: The components, the drivers and the calendar together.
    channels: int
    lags: int
    leads: int

    @classmethod
    def of(cls, samples: Samples, leads: int) -> "Shape":
        _, components, lags = samples.components.shape
        return cls(components, components + samples.drivers.shape[1] + samples.calendar.shape[1], lags, leads)


# FOLD Neural learners and their settings. torch is imported only when one is trained or run.
@dataclass(frozen=True, kw_only=True)
class Network(Learner, Pausable):
    """Trained by AdamW on squared error, for a fixed number of epochs, at a rate that falls along a cosine."""

    ignores: ClassVar[tuple[str, ...]] = ("inputs.memory", "training.emphasis")
    #: "mse" or "rmse".
    loss: str = "mse"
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
        refuse_unknown("loss", [self.loss], ["mse", "rmse"])

    @abstractmethod
    def build(self, shape: Shape) -> "nn.Module":
        """A module from (samples, channels, lags) to (samples, leads)."""

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        return self.fit_pausing(samples, targets, (), seed=seed, device=device)

    @property
    def can_pause(self) -> bool:
        """A subclass with its own `fit` or `predict` forecasts by more than the network."""
        return type(self).fit is Network.fit and type(self).predict is Network.predict

    def fit_pausing(
        self, samples: Samples, targets: Array, checkpoints: Sequence[Checkpoint], *, seed: int, device: str
    ) -> State:
        from hydrotune.forecasting.learners import torch_training as training

        slopes = shortcut_slopes(samples, targets) * self.shortcut
        pauses = [each.through(lambda rest, rows: rest(rows) + slopes * rows.latest()) for each in checkpoints]
        rest = targets - slopes * samples.latest()
        return training.fit(self, samples, rest, pauses, seed, device) | {"slopes": slopes}

    def predict(self, state: State, samples: Samples) -> Array:
        from hydrotune.forecasting.learners import torch_training as training

        return training.predict(self, state, samples) + state["slopes"] * samples.latest()

    def weight_count(self, shape: Shape) -> int:
        import torch

        with torch.device("meta"):  # which allocates nothing, and draws no random numbers
            return sum(weights.numel() for weights in self.build(shape).parameters())

    def one_pass(self) -> tuple[Learner, int]:
        return replace(self, epochs=1), self.epochs

    def warm_up(self) -> None:
        pass


_RATES: Ranges = {
    "learning_rate": {"low": 1e-3, "high": 3e-2, "log": True},
    "weight_decay": {"low": 1e-2, "high": 10.0, "log": True},
}
_UNITS: Ranges = {"units": {"type": "int", "low": 4, "high": 64, "log": True}}
_FILTERS: Ranges = {"filters": {"type": "int", "low": 4, "high": 32, "log": True}}


@dataclass(frozen=True, kw_only=True)
class Lstm(Network):
    """A long short-term memory network over the lags."""

    name: ClassVar[str] = "lstm"
    cell: ClassVar[str] = "lstm"
    ranges: ClassVar[Ranges] = {**_UNITS, **_RATES}
    units: int = 16
    layers: int = 1

    def check(self) -> None:
        super().check()
        whole_number("units", self.units, least=1)
        whole_number("layers", self.layers, least=1)

    def build(self, shape: Shape) -> "nn.Module":
        return self.recurrent(shape.channels, shape.leads)

    def recurrent(self, channels: int, leads: int) -> "nn.Module":
        from hydrotune.forecasting.learners.torch_modules import Recurrent

        return Recurrent(channels, leads, self.cell, self.units, self.layers, self.dropout)


@dataclass(frozen=True, kw_only=True)
class Gru(Lstm):
    """Gated recurrent units over the lags."""

    name: ClassVar[str] = "gru"
    cell: ClassVar[str] = "gru"


@dataclass(frozen=True, kw_only=True)
class BiLstm(Lstm):
    """An LSTM that reads the lags in both directions."""

    name: ClassVar[str] = "bilstm"
    cell: ClassVar[str] = "bilstm"


@dataclass(frozen=True, kw_only=True)
class Cnn(Network):
    """Two convolutions with batch norm and pooling, then two dense layers."""

    name: ClassVar[str] = "cnn"
    ranges: ClassVar[Ranges] = {**_FILTERS, **_RATES}
    filters: int = 16
    units: int = 25

    def check(self) -> None:
        super().check()
        whole_number("filters", self.filters, least=1)
        whole_number("units", self.units, least=1)

    def build(self, shape: Shape) -> "nn.Module":
        from hydrotune.forecasting.learners.torch_modules import Convolutional

        return Convolutional(shape, self.filters, self.units, self.dropout)


@dataclass(frozen=True, kw_only=True)
class CnnLstm(Lstm):
    """Separate convolutions of the components and of the drivers, joined into an LSTM."""

    name: ClassVar[str] = "cnn-lstm"
    ranges: ClassVar[Ranges] = {**_FILTERS, **Lstm.ranges}
    filters: int = 16

    def check(self) -> None:
        super().check()
        whole_number("filters", self.filters, least=1)

    def build(self, shape: Shape) -> "nn.Module":
        from torch import nn

        from hydrotune.forecasting.learners.torch_modules import Branches

        branches = Branches(shape, self.filters)
        return nn.Sequential(branches, self.recurrent(len(branches.sizes) * self.filters, shape.leads))


@dataclass(frozen=True, kw_only=True)
class CnnBiLstm(CnnLstm):
    """A convolution with batch norm and pooling, into a bidirectional LSTM."""

    name: ClassVar[str] = "cnn-bilstm"
    cell: ClassVar[str] = "bilstm"

    def build(self, shape: Shape) -> "nn.Module":
        from torch import nn

        from hydrotune.forecasting.learners.torch_modules import convolution

        return nn.Sequential(convolution(shape.channels, self.filters, 3, 2), self.recurrent(self.filters, shape.leads))


@dataclass(frozen=True, kw_only=True)
class Tcn(Network):
    """A temporal convolutional network."""

    name: ClassVar[str] = "tcn"
    ranges: ClassVar[Ranges] = {**_FILTERS, **_RATES}
    filters: int = 16
    width: int = 3
    blocks: int = 2

    def check(self) -> None:
        super().check()
        whole_number("filters", self.filters, least=1)
        whole_number("width", self.width, least=1)
        whole_number("blocks", self.blocks, least=1)

    def build(self, shape: Shape) -> "nn.Module":
        from hydrotune.forecasting.learners.torch_modules import Temporal

        return Temporal(shape, self.filters, self.width, self.blocks, self.dropout)
