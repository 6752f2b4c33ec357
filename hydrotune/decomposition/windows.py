"""Sliding-window decompositions, remembered so that trials which change only the learner do not repeat them."""

import hashlib
from collections import OrderedDict

from hydrotune.decomposition.base import Array
from hydrotune.decomposition.methods import Decomposer

CACHE_BYTES = 400_000_000
CACHE_ENTRIES = 64
#: Tails are kept in multiples of this length, so that most choices of lags share an entry.
_TAIL_UNIT = 24

_cache: OrderedDict[tuple[Decomposer, int, bytes], Array] = OrderedDict()


def cached_tails(decomposer: Decomposer, x: Array, tail: int) -> Array:
    """`decomposer.tails(x, tail)`, read-only."""
    kept = min(-(-tail // _TAIL_UNIT) * _TAIL_UNIT, decomposer.window)
    key = (decomposer, kept, hashlib.blake2b(x.tobytes()).digest())
    tails = _cache.pop(key, None)
    if tails is None:
        tails = decomposer.tails(x, kept)
        tails.flags.writeable = False
    _cache[key] = tails
    while len(_cache) > CACHE_ENTRIES or sum(entry.nbytes for entry in _cache.values()) > CACHE_BYTES:
        _cache.popitem(last=False)
    return tails[:, :, -tail:]
