"""Compiling kernels with numba."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile on first use, and keep the machine code on disk if any cache folder is writable."""
    options: dict[str, Any] = {"error_model": "numpy", "nogil": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found nowhere to write
        return numba.njit(**options)(function)


def inner_kernel(function: F) -> F:
    """For a function that only kernels call. It is stored as part of them, and needs no wrapper for Python."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
