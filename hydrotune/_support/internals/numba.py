"""Compiling kernels, with two of numba's private parts: its cache on disk, and its switch for counting references.

Never with fastmath. numba optimises a function again inside each caller, and which copy runs depends on what came from
the cache. Under fastmath the copies round differently, so a first run would differ from a second.
`decomposition/kernels/lanes.py` has the speed of fastmath, in a fixed order.
"""

import contextlib
import functools
import hashlib
import inspect
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.extending import is_jitted, register_jitable

#: Options that compile a function without counting references. It then cannot make an array, nor return one.
WITHOUT_REFERENCE_COUNTS = {"_nrt": False}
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


class _OptionalCache(FunctionCache):
    """A cache whose failures cost only the time to compile."""

    def __init__(self, function: Callable[..., object], version: str) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = (self._cache_file._source_stamp, version)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):  # unreadable, or cut short
            self._drop_index()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (OSError, EOFError, pickle.UnpicklingError):
            # The index is written first, and may now name a file that an older version of the function left.
            self._drop_index()

    def _drop_index(self) -> None:
        with contextlib.suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def cache_where_possible(dispatcher: Any, version: str) -> None:
    """Like `cache=True`, but no disk can make it raise. Code that was stored under another `version` is not used."""
    with contextlib.suppress(RuntimeError, OSError):  # numba found nowhere to write
        dispatcher._cache = _OptionalCache(dispatcher.py_func, version)
