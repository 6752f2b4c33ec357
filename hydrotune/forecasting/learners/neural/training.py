"""The one training loop of all networks."""

import functools
import math
from collections import deque
from collections.abc import Sequence
from typing import Protocol

import numpy as np
import torch
from torch import nn

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.learners.base import Samples
from hydrotune.forecasting.learners.neural.adamw import AdamW
from hydrotune.forecasting.learners.neural.isolation import isolated
from hydrotune.forecasting.learners.neural.shape import Shape
from hydrotune.forecasting.learners.pausing import Checkpoint

_PREDICTION_BATCH = 512


class Trainable(Protocol):
    """What the loop needs of a network: its architecture and its training settings."""

    @property
    def loss(self) -> str: ...
    @property
    def learning_rate(self) -> float: ...
    @property
    def weight_decay(self) -> float: ...
    @property
    def epochs(self) -> int: ...
    @property
    def batch_size(self) -> int: ...

    def build(self, shape: Shape) -> nn.Module: ...


def fit(
    network: Trainable, samples: Samples, targets: Array, checkpoints: Sequence[Checkpoint], seed: int, device: str
) -> State:
    module = train(network, samples, targets, checkpoints, seed, device)
    weights = {name: tensor.cpu().numpy() for name, tensor in module.state_dict().items()}
    return nest("weights", weights) | {"leads": np.array(targets.shape[1])}


def train(
    network: Trainable,
    samples: Samples,
    targets: Array,
    checkpoints: Sequence[Checkpoint] = (),
    seed: int = 0,
    device: str = "cpu",
) -> nn.Module:
    """The trained module, on `device`. Pausing changes neither the rates nor the random numbers."""
    with isolated(seed, torch.device(device)):
        # Built on the CPU, so that the starting weights are the same on every device.
        module = network.build(Shape.of(samples, targets.shape[1])).to(device)
        inputs, wanted, known = (
            torch.tensor(array, dtype=torch.float32, device=device)
            for array in (samples.stacked(), np.nan_to_num(targets), ~np.isnan(targets))
        )
        optimizer = AdamW(module.parameters(), network.weight_decay)
        batches = max(1, len(samples) // network.batch_size)
        waiting = deque(checkpoints)
        for epoch in range(network.epochs):
            order = torch.randperm(len(samples)).to(device)
            shuffled = (tensor.index_select(0, order).tensor_split(batches) for tensor in (inputs, wanted, known))
            for index, (x, y, counts) in enumerate(zip(*shuffled, strict=True)):
                optimizer.zero_grad()
                loss = ((module(x) - y).square() * counts).mean()
                if network.loss == "rmse":
                    loss = (loss + 1e-12).sqrt()
                loss.backward()
                progress = (epoch + index / batches) / network.epochs
                optimizer.step(network.learning_rate * (1 + math.cos(math.pi * progress)) / 2)
                done = (epoch + (index + 1) / batches) / network.epochs
                while waiting and waiting[0].share <= done:
                    waiting.popleft().look(functools.partial(_predict_in_training, module, device))
    return module


def _predict_in_training(module: nn.Module, device: str, samples: Samples) -> Array:
    """In single precision, which is several times faster than `predict`."""
    inputs = torch.tensor(samples.stacked(), dtype=torch.float32, device=device)
    module.eval()
    with torch.no_grad():
        outputs = torch.cat([module(batch) for batch in inputs.split(_PREDICTION_BATCH)])
    module.train()
    return outputs.cpu().double().numpy()


def predict(network: Trainable, state: State, samples: Samples, layer: str = "") -> Array:
    """In double precision on the CPU, so that neither the batch nor the machine shows in the result."""
    with isolated(0, torch.device("cpu")), torch.no_grad():
        module = network.build(Shape.of(samples, int(state["leads"])))
        module.load_state_dict({name: torch.tensor(array) for name, array in unnest("weights", state).items()})
        module = module.double().eval().get_submodule(layer)
        return torch.cat([module(batch) for batch in torch.tensor(samples.stacked()).split(_PREDICTION_BATCH)]).numpy()
