"""Training and running a network in torch, whatever the caller's program has set torch up to do."""

import functools
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.adamw import adamw

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State
from hydrotune.forecasting.learners.base import Checkpoint, Samples, Shape

_PREDICTION_BATCH = 512
_ADAMW: dict[str, Any] = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "amsgrad": False, "maximize": False, "fused": True}

#: Libraries read these when they are first used. torch keeps a compiled kernel for each shape that it meets, and a study
#: meets new shapes in every trial.
_FIRST_USE = {"ONEDNN_PRIMITIVE_CACHE_CAPACITY": "256", "LRU_CACHE_CAPACITY": "256"}
#: Without it, recurrent networks need not repeat.
_CUBLAS = {"CUBLAS_WORKSPACE_CONFIG": ":4096:8"}
Build = Callable[[Shape], nn.Module]


class GradientSteps(NamedTuple):
    """How a network is trained."""

    #: For each epoch, the learning rate of each batch.
    rates: Sequence[Sequence[float]]
    weight_decay: float
    loss: str


def train(
    build: Build,
    steps: GradientSteps,
    samples: Samples,
    targets: Array,
    checkpoints: Sequence[Checkpoint],
    seed: int,
    device: str,
) -> nn.Module:
    """The trained module, on `device`. Pausing changes neither the rates nor the random numbers."""
    with isolated(seed, torch.device(device)):
        # Built on the CPU, so that the starting weights are the same on every device.
        module = build(Shape.of(samples, targets.shape[1])).to(device)
        inputs, wanted, known = (
            torch.tensor(array, dtype=torch.float32, device=device)
            for array in (samples.stacked(), np.nan_to_num(targets), ~np.isnan(targets))
        )
        optimizer = AdamW(module.parameters(), steps.weight_decay)
        waiting = deque(checkpoints)
        for epoch, rates in enumerate(steps.rates):
            order = torch.randperm(len(samples)).to(device)
            shuffled = (tensor.index_select(0, order).tensor_split(len(rates)) for tensor in (inputs, wanted, known))
            for index, (x, y, counts) in enumerate(zip(*shuffled, strict=True)):
                optimizer.zero_grad()
                loss = ((module(x) - y).square() * counts).mean()
                if steps.loss == "rmse":
                    loss = (loss + 1e-12).sqrt()
                loss.backward()
                optimizer.step(rates[index])
                done = (epoch + (index + 1) / len(rates)) / len(steps.rates)
                while waiting and waiting[0].share <= done:
                    waiting.popleft().look(functools.partial(_predict_in_training, module, device))
    return module


def _predict_in_training(module: nn.Module, device: str, samples: Samples) -> Array:
    """In single precision, which is several times faster than `run`."""
    inputs = torch.tensor(samples.stacked(), dtype=torch.float32, device=device)
    module.eval()
    with torch.no_grad():
        outputs = torch.cat([module(batch) for batch in inputs.split(_PREDICTION_BATCH)])
    module.train()
    return outputs.cpu().double().numpy()


def run(build: Build, weights: State, samples: Samples, leads: int, layer: str) -> Array:
    """In double precision on the CPU, so that neither the batch nor the machine shows in the result."""
    with isolated(0, torch.device("cpu")), torch.no_grad():
        module = build(Shape.of(samples, leads))
        module.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        module = module.double().eval().get_submodule(layer)
        return torch.cat([module(batch) for batch in torch.tensor(samples.stacked()).split(_PREDICTION_BATCH)]).numpy()


class AdamW:
    """torch's, without its optimizer class. Weights decay, and biases do not.

    The class's bookkeeping takes a fifth of a small network's training, and building one imports torch's compiler.
    """

    def __init__(self, parameters: Iterable[Tensor], weight_decay: float) -> None:
        self._parameters, self._weight_decay = list(parameters), weight_decay
        #: Of each parameter's gradients: the mean, the mean square, and their number.
        self._moments = [
            (torch.zeros_like(each), torch.zeros_like(each), torch.zeros((), dtype=torch.float32, device=each.device))
            for each in self._parameters
        ]

    def zero_grad(self) -> None:
        for parameter in self._parameters:
            parameter.grad = None

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for decays in (True, False):
            moved = [
                (each, each.grad, *moments)
                for each, moments in zip(self._parameters, self._moments, strict=True)
                if each.grad is not None and (each.ndim > 1) == decays
            ]
            parameters, gradients, means, squares, counts = ([row[k] for row in moved] for k in range(5))
            decay = self._weight_decay * decays
            adamw(parameters, gradients, means, squares, [], counts, lr=rate, weight_decay=decay, **_ADAMW)


@contextmanager
def isolated(seed: int, device: torch.device) -> Iterator[None]:
    """Keeps the caller's settings of torch out of a network, and the network's out of the caller's program.

    One thread and full single precision, so that sums round alike everywhere, and generators of our own.
    """
    with ExitStack() as undo:
        for name, value in (_FIRST_USE | (_CUBLAS if device.type == "cuda" else {})).items():
            if name not in os.environ:  # the caller's own stand
                undo.callback(os.environ.pop, name, None)
                os.environ[name] = value
        undo.callback(torch.set_num_threads, torch.get_num_threads())
        torch.set_num_threads(1)
        undo.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(torch.float32)
        # A saturated gate's gradients are denormal, and some processors are a hundred times slower on those.
        undo.callback(torch.set_flush_denormal, _flushes_denormals())
        torch.set_flush_denormal(True)
        _set(undo, torch.backends.cudnn, enabled=True, deterministic=True, benchmark=False)
        _use_full_precision(undo, device)
        undo.enter_context(torch.inference_mode(False))
        undo.enter_context(torch.enable_grad())
        undo.enter_context(torch.autocast("cuda" if device.type == "cuda" else "cpu", enabled=False))
        _seed(undo, seed, device)
        yield


def _set(undo: ExitStack, owner: object, **attributes: object) -> None:
    for name, value in attributes.items():
        undo.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)


def _use_full_precision(undo: ExitStack, device: torch.device) -> None:
    """No TF32 or bfloat16."""
    backends: Any = torch.backends
    gpu = (backends.cudnn, backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul)
    cpu = (backends.mkldnn.conv, backends.mkldnn.rnn, backends.mkldnn.matmul)
    # A setting that follows a more general one cannot be put back once it is written. So go from the general to the
    # particular, and write only those that turn out to have a value of their own.
    for level in (backends, *(gpu if device.type == "cuda" else cpu)):
        if level.fp32_precision != "ieee":
            _set(undo, level, fp32_precision="ieee")


def _seed(undo: ExitStack, seed: int, device: torch.device) -> None:
    gpus = [device.index or 0] if device.type == "cuda" else []
    undo.enter_context(torch.random.fork_rng(devices=gpus))
    torch.default_generator.manual_seed(seed)
    for gpu in gpus:
        torch.cuda.default_generators[gpu].manual_seed(seed)
    if device.type == "mps":
        undo.callback(torch.mps.set_rng_state, torch.mps.get_rng_state())
        torch.mps.manual_seed(seed)


def _flushes_denormals() -> bool:
    """torch can set this but not read it. It holds for all of the thread's arithmetic, Python's too."""
    return sys.float_info.min / 2 == 0
