"""What we use of numba's private parts: its cache on disk, and the switch for counting references to arrays."""

import contextlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

#: Options that compile a function without counting references. It then cannot make an array, nor return one.
WITHOUT_REFERENCE_COUNTS = {"_nrt": False}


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
