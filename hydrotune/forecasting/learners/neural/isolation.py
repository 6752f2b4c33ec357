"""Keeping the caller's settings of torch out of a network, and the network's out of the caller's program."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

import torch

_Value = TypeVar("_Value")

#: torch keeps a compiled kernel for each shape that it meets, and a study meets new shapes in every trial.
_FIRST_USE = {"ONEDNN_PRIMITIVE_CACHE_CAPACITY": "256", "LRU_CACHE_CAPACITY": "256"}
#: Without it, recurrent networks need not repeat.
_CUBLAS = {"CUBLAS_WORKSPACE_CONFIG": ":4096:8"}


@contextmanager
def isolated(seed: int, device: torch.device) -> Iterator[None]:
    """One thread and full single precision, so that sums round alike everywhere, and generators of our own."""
    settings: list[AbstractContextManager[object]] = [
        _environment(_FIRST_USE | (_CUBLAS if device.type == "cuda" else {})),
        _changed(torch.get_num_threads, torch.set_num_threads, 1),
        _changed(torch.get_default_dtype, torch.set_default_dtype, torch.float32),
        # A saturated gate's gradients are denormal, and some processors are a hundred times slower on those.
        _changed(_flushes_denormals, torch.set_flush_denormal, True),
        _attribute(torch.backends.cudnn, "enabled", True),
        _attribute(torch.backends.cudnn, "deterministic", True),
        _attribute(torch.backends.cudnn, "benchmark", False),
        _full_precision(device),
        torch.inference_mode(False),
        torch.enable_grad(),
        torch.autocast("cuda" if device.type == "cuda" else "cpu", enabled=False),
        _seeded(seed, device),
    ]
    with ExitStack() as stack:
        for setting in settings:
            stack.enter_context(setting)
        yield


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    """Libraries read these when they are first used. The caller's own stand."""
    added = {name: value for name, value in variables.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


@contextmanager
def _full_precision(device: torch.device) -> Iterator[None]:
    """No TF32 or bfloat16. torch 2.9 added a setting for each operation, and its older ones raise once that is used."""
    backends: Any = torch.backends
    with ExitStack() as stack:
        if not hasattr(backends, "fp32_precision"):
            stack.enter_context(_attribute(backends.cudnn, "allow_tf32", False))
            stack.enter_context(
                _changed(torch.get_float32_matmul_precision, torch.set_float32_matmul_precision, "highest")
            )
        else:
            gpu = (backends.cudnn, backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul)
            cpu = (backends.mkldnn.conv, backends.mkldnn.rnn, backends.mkldnn.matmul)
            # A setting that follows a more general one cannot be put back once it is written. So go from the general to
            # the particular, and write only those that turn out to have a value of their own.
            for level in (backends, *(gpu if device.type == "cuda" else cpu)):
                if level.fp32_precision != "ieee":
                    stack.enter_context(_attribute(level, "fp32_precision", "ieee"))
        yield


@contextmanager
def _seeded(seed: int, device: torch.device) -> Iterator[None]:
    gpus = [device.index or 0] if device.type == "cuda" else []
    with ExitStack() as stack:
        stack.enter_context(torch.random.fork_rng(devices=gpus))
        torch.default_generator.manual_seed(seed)
        for gpu in gpus:
            torch.cuda.default_generators[gpu].manual_seed(seed)
        if device.type == "mps":
            stack.callback(torch.mps.set_rng_state, torch.mps.get_rng_state())
            torch.mps.manual_seed(seed)
        yield


@contextmanager
def _changed(read: Callable[[], _Value], write: Callable[[_Value], object], value: _Value) -> Iterator[None]:
    before = read()
    write(value)
    try:
        yield
    finally:
        write(before)


@contextmanager
def _attribute(owner: object, name: str, value: object) -> Iterator[None]:
    with _changed(lambda: getattr(owner, name), lambda new: setattr(owner, name, new), value):
        yield


def _flushes_denormals() -> bool:
    """torch can set this but not read it. It holds for all of the thread's arithmetic, Python's too."""
    return sys.float_info.min / 2 == 0
