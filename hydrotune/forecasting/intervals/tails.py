"""Quantiles of a sample of errors, which go on beyond its largest and its smallest."""

from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array

#: So many errors at each end set how fast its tail falls.
_TAIL_ERRORS = 10


def weibull_positions(count: int) -> Array:
    """The chance that a new error is below each of `count` sorted ones."""
    return np.arange(1, count + 1) / (count + 1)


def error_quantiles(errors: Array, positions: Array, levels: Sequence[float] | Array) -> Array:
    """`errors` are sorted, and `positions` are their probabilities. Beyond them, each tail falls exponentially."""
    wanted = np.clip(levels, 1e-300, 1 - 1e-16)
    below = _tail_scale(-errors[::-1]) * np.log(np.maximum(positions[0] / wanted, 1))
    above = _tail_scale(errors) * np.log(np.maximum((1 - positions[-1]) / (1 - wanted), 1))
    return np.interp(wanted, positions, errors) - below + above


def _tail_scale(errors: Array) -> float:
    """The mean excess of the largest errors, which is an exponential tail's scale. Ties must not close the tail."""
    count = max(min(_TAIL_ERRORS, len(errors) // 4), 1)
    excess = errors[-count:].mean() - errors[-count - 1] if len(errors) > 1 else 0.0
    return float(max(excess, 0.05 * np.abs(errors).mean()))
