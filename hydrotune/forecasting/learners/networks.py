"""Neural learners: each architecture's settings, the rates of training, and the weights as they are stored.

None of that needs torch, which is imported only when a network is built, trained or run.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Le

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Count, NonNegative, Positive, Ranges, State, nest, unnest
from hydrotune.forecasting.learners.base import Checkpoint, Learner, Samples, Shape

if TYPE_CHECKING:
    from torch import nn


@dataclass(frozen=True, kw_only=True)
class Network(Learner):
    """Trained by AdamW on squared error, for a fixed number of epochs, at a rate that falls along a cosine."""

    can_pause: ClassVar[bool] = True
    ignores: ClassVar[tuple[str, ...]] = ("inputs.memory", "training.emphasis")
    loss: Literal["mse", "rmse"] = "mse"
    learning_rate: Positive = 0.01
    weight_decay: NonNegative = 0.1
    dropout: Annotated[float, Ge(0), Le(0.95)] = 0.0
    epochs: Count = 30
    batch_size: Annotated[int, Ge(2)] = 64
    #: Learn only what a regression on the latest flow leaves. This helps on daily records and hurts on monthly ones.
    shortcut: bool = False

    def __init_subclass__(cls) -> None:
        # Pausing would go past a subclass's own `fit` or `predict`, and so score another forecaster.
        if (cls.fit, cls.predict) != (Network.fit, Network.predict):
            cls.can_pause = vars(cls).get("can_pause", False)

    @abstractmethod
    def build(self, shape: Shape) -> "nn.Module":
        """A module from (samples, channels, lags) to (samples, leads)."""

    def rates(self, samples: int) -> list[list[float]]:
        """For each epoch, the learning rate of each batch."""
        batches = max(1, samples // self.batch_size)
        done = [[(epoch + batch / batches) / self.epochs for batch in range(batches)] for epoch in range(self.epochs)]
        return [[self.learning_rate * (1 + math.cos(math.pi * share)) / 2 for share in epoch] for epoch in done]

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        return self.fit_pausing(samples, targets, (), seed=seed, device=device)

    def fit_pausing(
        self, samples: Samples, targets: Array, checkpoints: Sequence[Checkpoint], *, seed: int, device: str
    ) -> State:
        from hydrotune.forecasting.learners import torch_training

        # For each lead, the regression of the target on the latest flow.
        latest = samples.latest() * ~np.isnan(targets)
        slopes = np.nansum(latest * targets, axis=0) / np.maximum((latest**2).sum(axis=0), 1e-12) * self.shortcut
        pauses = [each.through(lambda rest, rows: rest(rows) + slopes * rows.latest()) for each in checkpoints]
        steps = torch_training.GradientSteps(self.rates(len(samples)), self.weight_decay, self.loss)
        left = targets - slopes * samples.latest()
        module = torch_training.train(self.build, steps, samples, left, pauses, seed, device)
        weights = {name: tensor.cpu().numpy() for name, tensor in module.state_dict().items()}
        return nest("weights", weights) | {"leads": np.array(len(slopes)), "slopes": slopes}

    def predict(self, state: State, samples: Samples) -> Array:
        return self.outputs(state, samples) + state["slopes"] * samples.latest()

    def outputs(self, state: State, samples: Samples, layer: str = "") -> Array:
        """Of the module, or of one of its layers."""
        from hydrotune.forecasting.learners import torch_training

        return torch_training.run(self.build, unnest("weights", state), samples, int(state["leads"]), layer)

    def weight_count(self, shape: Shape) -> int:
        import torch

        with torch.device("meta"):  # which allocates nothing, and draws no random numbers
            return sum(weights.numel() for weights in self.build(shape).parameters())

    def one_pass(self) -> tuple[Learner, int]:
        return replace(self, epochs=1), self.epochs

    def warm_up(self) -> None:
        from hydrotune.forecasting.learners import torch_training  # noqa: F401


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
    units: Count = 16
    layers: Count = 1

    def build(self, shape: Shape) -> "nn.Module":
        from hydrotune.forecasting.learners.torch_modules import Recurrent

        return Recurrent(shape.channels, shape.leads, self.cell, self.units, self.layers, self.dropout)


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
    filters: Count = 16
    units: Count = 25

    def build(self, shape: Shape) -> "nn.Module":
        from hydrotune.forecasting.learners.torch_modules import Convolutional

        return Convolutional(shape, self.filters, self.units, self.dropout)


@dataclass(frozen=True, kw_only=True)
class CnnLstm(Lstm):
    """Separate convolutions of the components and of the drivers, joined into an LSTM."""

    name: ClassVar[str] = "cnn-lstm"
    ranges: ClassVar[Ranges] = {**_FILTERS, **Lstm.ranges}
    filters: Count = 16

    def build(self, shape: Shape) -> "nn.Module":
        from torch import nn

        from hydrotune.forecasting.learners.torch_modules import Branches

        branches = Branches(shape, self.filters)
        return nn.Sequential(branches, super().build(replace(shape, channels=len(branches.sizes) * self.filters)))


@dataclass(frozen=True, kw_only=True)
class CnnBiLstm(CnnLstm):
    """A convolution with batch norm and pooling, into a bidirectional LSTM."""

    name: ClassVar[str] = "cnn-bilstm"
    cell: ClassVar[str] = "bilstm"

    def build(self, shape: Shape) -> "nn.Module":
        from torch import nn

        from hydrotune.forecasting.learners.torch_modules import convolution

        first = convolution(shape.channels, self.filters, 3, 2)
        return nn.Sequential(first, Lstm.build(self, replace(shape, channels=self.filters)))


@dataclass(frozen=True, kw_only=True)
class Tcn(Network):
    """A temporal convolutional network."""

    name: ClassVar[str] = "tcn"
    ranges: ClassVar[Ranges] = {**_FILTERS, **_RATES}
    filters: Count = 16
    width: Count = 3
    blocks: Count = 2

    def build(self, shape: Shape) -> "nn.Module":
        from hydrotune.forecasting.learners.torch_modules import Temporal

        return Temporal(shape, self.filters, self.width, self.blocks, self.dropout)
