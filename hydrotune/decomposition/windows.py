"""Sliding-window decompositions: spread over workers, and remembered so that no window is decomposed twice."""

import hashlib
import math
import os
import time
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array
from hydrotune._support.reproducibility import one_thread
from hydrotune.decomposition.methods import Decomposer, Regrouping, Unchanged
from hydrotune.workers.family import bind_to_parent

CACHE_BYTES = 400_000_000
#: Tails are kept in multiples of this length, so that most choices of lags share an entry.
_TAIL_UNIT = 24
_PROBE_WINDOWS = 16
#: Work that would take less than this is done before workers could start.
_WORTH_SPREADING_SECONDS = 6


@dataclass(frozen=True)
class RegroupedDecomposer:
    """A decomposition with its regrouping decided."""

    decomposer: Decomposer
    regrouping: Regrouping = field(default_factory=Unchanged)
    chosen: tuple[int, ...] = ()

    def components(self, x: Array) -> Array:
        return self.regrouping.apply(self.decomposer.components(x), self.chosen)

    def window_ends(self, x: Array, tail: int) -> Array:
        if not self.chosen:
            return self.decomposer.tails(x, tail)
        windows = sliding_window_view(x, self.decomposer.window)
        return np.array([self.components(window)[:, -tail:] for window in windows])


#: By decomposer and tail length, then by the digest of a window's samples.
Remembered = Mapping[tuple[RegroupedDecomposer, int], dict[bytes, Array]]
_cache: OrderedDict[tuple[RegroupedDecomposer, int], dict[bytes, Array]] = OrderedDict()
_workers: ContextVar[int] = ContextVar("window_workers", default=1)


@contextmanager
def spread_over(workers: int) -> Iterator[None]:
    """Within this, slow decompositions share their windows among so many processes. The results are the same."""
    token = _workers.set(workers)
    try:
        yield
    finally:
        _workers.reset(token)


def cached_window_ends(regrouped: RegroupedDecomposer, x: Array, tail: int) -> Array:
    """`regrouped.window_ends(x, tail)`."""
    window = regrouped.decomposer.window
    if regrouped.decomposer.count == 0 and not regrouped.chosen:  # nothing worth remembering
        return regrouped.window_ends(x, tail)
    kept = min(math.ceil(tail / _TAIL_UNIT) * _TAIL_UNIT, window)
    known = _cache[regrouped, kept] = _cache.pop((regrouped, kept), {})
    digests = [
        hashlib.blake2b(x[i : i + window].tobytes(), digest_size=16).digest() for i in range(len(x) - window + 1)
    ]
    if absent := [i for i, digest in enumerate(digests) if digest not in known]:
        first, end = absent[0], absent[-1] + 1
        known.update(zip(digests[first:end], _computed(regrouped, x[first : end + window - 1], kept), strict=True))
    tails = np.array([known[digest] for digest in digests])[:, :, -tail:]
    while cache_bytes() > CACHE_BYTES:
        _cache.popitem(last=False)
    return tails


def cache_bytes() -> int:
    # The allowance is for each entry's key and array header.
    return sum(len(known) * (next(iter(known.values())).nbytes + 250) for known in _cache.values() if known)


def remembered(decomposer: Decomposer) -> Remembered:
    """What this process has computed with a decomposer, for sending to a worker."""
    return {key: known for key, known in _cache.items() if key[0].decomposer == decomposer}


def remember(entries: Remembered) -> None:
    for key, known in entries.items():
        _cache.setdefault(key, {}).update(known)


def _computed(regrouped: RegroupedDecomposer, x: Array, tail: int) -> Array:
    reach, workers = regrouped.decomposer.window - 1, _workers.get()
    count = len(x) - reach
    if workers == 1 or count < 8 * _PROBE_WINDOWS:
        return _on_one_thread(regrouped, x, tail)
    regrouped.window_ends(x[-reach - 1 :], tail)  # compiles, which must not count as its cost
    started = time.perf_counter()
    regrouped.window_ends(x[-reach - _PROBE_WINDOWS :], tail)
    if (time.perf_counter() - started) * count / _PROBE_WINDOWS < _WORTH_SPREADING_SECONDS:
        return _on_one_thread(regrouped, x, tail)
    from joblib import Parallel, delayed

    parallel = Parallel(workers, initializer=bind_to_parent, initargs=(os.getpid(),), max_nbytes=None)
    blocks = np.array_split(np.arange(count), min(8 * workers, count))
    jobs = (delayed(_on_one_thread)(regrouped, x[block[0] : block[-1] + reach + 1], tail) for block in blocks)
    return np.concatenate(parallel(jobs))


def _on_one_thread(regrouped: RegroupedDecomposer, x: Array, tail: int) -> Array:
    with one_thread():
        return regrouped.window_ends(x, tail)
