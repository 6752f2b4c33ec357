"""Compiling kernels with numba.

Never with fastmath. numba optimises a function again inside each caller, and which copy runs depends on what came from
the cache. Under fastmath the copies round differently, so a first run would differ from a second.
`decomposition/kernels/lanes.py` has the speed of fastmath, in a fixed order.
"""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted, register_jitable

from hydrotune._support.internals.numba import WITHOUT_REFERENCE_COUNTS, cache_where_possible

F = TypeVar("F", bound=Callable[..., object])
#: Division by zero gives infinity, as in NumPy. A wrapper for calls from C would only add to the time to compile.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile on first use, and keep the machine code on disk if that can be done."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if is_jitted(compiled):  # not under NUMBA_DISABLE_JIT
        cache_where_possible(compiled, _digest_of_package(Path(inspect.getfile(function)).parent))
    return compiled


def inner_kernel(function: F) -> F:
    """For a function that only kernels call, and that neither makes an array nor returns one.

    It is stored as part of its callers. It counts no references to arrays, which takes longer than a short loop.
    """
    return register_jitable(**_OPTIONS, **WITHOUT_REFERENCE_COUNTS)(function)


@functools.cache
def _digest_of_package(folder: Path) -> str:
    """numba notices a change to a kernel's own file, but not to the files beside and below it that it calls into."""
    sources = [Path(__file__), *sorted(folder.rglob("*.py"))]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()
