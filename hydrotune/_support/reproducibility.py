"""Seeds for runs, studies and trials."""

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


# FOLD Computing on one thread, so that sums round alike whatever the number of workers.
def one_thread() -> AbstractContextManager[Any]:
    return _controller(len(sys.modules)).limit(limits=1)


@functools.lru_cache(1)
def _controller(_: int) -> ThreadpoolController:
    """Looking for thread pools takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()
