"""Keeping the caller's settings of torch out of a network, and the network's out of the caller's program."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

import torch

_Value = TypeVar("_Value")


@contextmanager
def isolated(seed: int, device: torch.device) -> Iterator[None]:
    """One thread and full single precision, so that sums round alike everywhere, and generators of our own."""
    if device.type == "cuda":
        # cuBLAS reads this when it starts. Without it, recurrent networks need not repeat.
        os.environ.setdefault("CUBLAS_WORKSPACE_CONFIG", ":4096:8")
    settings: list[AbstractContextManager[object]] = [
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
    with _all_of(settings):
        yield


@contextmanager
def _all_of(settings: Iterable[AbstractContextManager[object]]) -> Iterator[None]:
    with ExitStack() as stack:
        for setting in settings:
            stack.enter_context(setting)
        yield


@contextmanager
def _full_precision(device: torch.device) -> Iterator[None]:
    """No TF32 or bfloat16. torch 2.9 added a setting for each operation, and its older ones raise once that is used."""
    backends: Any = torch.backends
    if not hasattr(backends, "fp32_precision"):
        settings = [
            _attribute(backends.cudnn, "allow_tf32", False),
            _changed(torch.get_float32_matmul_precision, torch.set_float32_matmul_precision, "highest"),
        ]
    elif device.type == "cuda":
        settings = [_ieee(each) for each in (backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul)]
    else:
        settings = [_ieee(each) for each in (backends.mkldnn.conv, backends.mkldnn.rnn, backends.mkldnn.matmul)]
    with _all_of(settings):
        yield


@contextmanager
def _ieee(operation: Any) -> Iterator[None]:
    before = operation.fp32_precision
    operation.fp32_precision = "ieee"
    try:
        yield
    finally:
        # What was read may have come from torch's general setting, which the operation must then follow again.
        operation.fp32_precision = "none"
        if operation.fp32_precision != before:
            operation.fp32_precision = before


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
