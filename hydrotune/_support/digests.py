"""Short digests of texts, arrays, files and objects. Studies store them, so a change here needs a migration."""

import ast
import copyreg
import functools
import hashlib
import logging
import math
import os
import pickle
import random
import re
import sys
import types
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hydrotune._support.files import SCRIPT_SUFFIXES

#: Data are read in blocks of this size. Beyond so many, evenly spaced ones stand for the rest.
_BLOCK, _MOST_BLOCKS = 1 << 20, 2048
_COMMENT_LINE = re.compile(rb"\s*(#(?!!)|%|//|$)")
#: Deeper objects count by their types, as do those beyond the most in one object.
_DEEPEST, _MOST_OBJECTS = 24, 50_000
#: Of more objects in one collection, evenly spaced ones stand for the rest.
_MOST_ITEMS = 10_000
#: A longer collection is first tried as a plain one.
_MOST_SHORT = 64
#: Their state is no part of what a function computes.
BY_TYPE = (np.random.Generator, np.random.BitGenerator, np.random.RandomState, random.Random, logging.Logger)


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="backslashreplace")).hexdigest()[:12]


def _array_digest(array: np.ndarray) -> str:
    ordered = array.T if array.flags.f_contiguous else array
    # A slice of `flat` copies only that slice, where flattening would copy the whole of a strided array.
    items = ordered.reshape(-1) if ordered.flags.c_contiguous else ordered.flat
    size = max(_BLOCK // max(array.itemsize, 1), 1)
    blocks = (items[start : start + size].view(np.uint8).data for start in _block_starts(array.size, size))
    return digest(array.dtype.str, array.shape, array.flags.f_contiguous, _checksums(blocks))


def file_digest(path: Path) -> str:
    suffix, size = path.suffix.lower(), path.stat().st_size
    if suffix == ".py":
        with suppress(SyntaxError, ValueError):
            return _python_digest(path.read_bytes())
    if suffix in SCRIPT_SUFFIXES:
        return digest([line for line in path.read_bytes().splitlines() if not _COMMENT_LINE.match(line)])

    def blocks() -> Iterator[bytes]:
        with path.open("rb") as file:
            for start in _block_starts(size, _BLOCK):
                file.seek(start)
                yield file.read(_BLOCK)

    return digest(size, _checksums(blocks()))


def _block_starts(length: int, size: int) -> range:
    return range(0, length, max(size, math.ceil(length / _MOST_BLOCKS)))


def _checksums(blocks: Iterable[bytes | memoryview]) -> list[int]:
    """Against accidents a CRC is enough, and it is more than twice as fast as SHA-256."""
    return [zlib.crc32(block) for block in blocks]


def _python_digest(source: bytes) -> str:
    module = ast.parse(source)
    for node in ast.walk(module):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    functions = {node.name: ast.dump(node) for node in module.body if isinstance(node, ast.FunctionDef)}
    return digest(sorted(functions.items()), [ast.dump(n) for n in module.body if not isinstance(n, ast.FunctionDef)])


class ObjectDigests:
    """Digests objects by what a copy of each would be made from. A subclass says how code counts."""

    def __init__(self) -> None:
        #: By id. Each object is kept, so that no other gets its id.
        self._seen: dict[int, tuple[object, str]] = {}
        self._objects_left = _MOST_OBJECTS

    def of(self, value: Any, depth: int = 0) -> str:
        if not depth:
            self._objects_left = _MOST_OBJECTS
        if isinstance(value, str | os.PathLike):
            return digest(str(value))
        if value is None or isinstance(value, int | float | complex):
            return str(int(value) if isinstance(value, float) and value.is_integer() else value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, type(value).__qualname__
            self._objects_left -= 1
            if depth < _DEEPEST and self._objects_left > 0 and not isinstance(value, BY_TYPE):
                with suppress(Exception):  # such as a lock or a connection, which has no state to give
                    self._seen[id(value)] = value, self.content(value, depth + 1)
        return self._seen[id(value)][1]

    def content(self, value: Any, depth: int) -> str:
        if isinstance(value, bytes | bytearray | memoryview):
            return _array_digest(np.frombuffer(value, np.uint8))
        if isinstance(value, np.ma.MaskedArray):
            return self.of([value.data, value.mask], depth)
        if isinstance(value, np.ndarray):
            return self.of(value.tolist(), depth) if value.dtype.hasobject else _array_digest(np.asarray(value))
        if type(value) in (list, tuple, set, frozenset, dict):
            return self._collection(value, depth)
        return digest([self.of(part, depth) for part in _state_of(value)])

    def _collection(self, value: Collection[Any], depth: int) -> str:
        if len(value) > _MOST_SHORT and not isinstance(value, set | frozenset):
            with suppress(pickle.PicklingError, ValueError, RecursionError):
                return _PlainPickler.digest(value)
        items = list(value.items() if isinstance(value, dict) else value)
        if isinstance(value, set | frozenset):
            return digest(sorted(self.of(item, depth) for item in items))
        return digest(len(items), [self.of(item, depth) for item in items[:: len(items) // _MOST_ITEMS + 1]])


def _state_of(value: Any) -> list[object]:
    """What a copy of it would be made from."""
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.MappingProxyType):
        return [dict(value)]
    if "__wrapped__" in getattr(value, "__dict__", ()):  # as under a cache or a compiler
        return [value.__wrapped__]
    if type(value).__module__.startswith("torch") and hasattr(value, "detach"):  # a tensor's pickle holds its address
        return [
            str(value.dtype),
            list(value.shape),
            value.detach().cpu().flatten().view(sys.modules["torch"].uint8).numpy(),
        ]
    reducer = copyreg.dispatch_table.get(type(value))
    reduced = value.__reduce_ex__(4) if reducer is None else reducer(value)
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


class _PlainPickler(pickle.Pickler):
    """For speed on a long collection that holds only numbers, text and collections of them."""

    @classmethod
    def digest(cls, value: object) -> str:
        sums: list[int] = []
        pickler = cls(types.SimpleNamespace(write=lambda block: sums.append(zlib.crc32(block))), protocol=4)
        pickler.fast = True  # or else it would matter which equal items are one object
        pickler.dump(value)
        return digest(sums)

    def reducer_override(self, obj: object) -> Any:
        raise pickle.PicklingError
