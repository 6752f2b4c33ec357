"""What makes a run repeat exactly: its seeds, and computing on one thread."""

import functools
import secrets
import sys
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


def draw_seed() -> int:
    return secrets.randbelow(2**31)


def derive_seed(*entropy: int) -> int:
    """A seed that depends on all the numbers given, and fits every library's 31-bit limit."""
    return int(np.random.SeedSequence(entropy).generate_state(1)[0] >> 1)


def one_thread() -> AbstractContextManager[Any]:
    """So that sums round alike whatever the number of workers."""
    return _controller(len(sys.modules)).limit(limits=1)


@functools.lru_cache(1)
def _controller(_: int) -> ThreadpoolController:
    """Looking for thread pools takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()
