"""EMD's two envelopes, with the extrema mirrored at the ends by Rilling's rule, as in PyEMD."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.compiled import inner_kernel
from hydrotune.decomposition.kernels.cubics import X, Y, spline

#: An axis, and the two samples to reflect about it, all as distances from an end. A sample named twice counts once.
Mirror = tuple[int, int, int]
#: The most knots that the two mirrors add to an envelope.
MIRRORED_KNOTS = 4


@inner_kernel
def _mirrors(h: Array, turns: Indices, count: int, at_right: bool) -> tuple[Mirror, Mirror]:
    """For the envelope through the turn that is nearest to an end, and then for the other."""
    end, nearest, step = (len(h) - 1, count - 1, -1) if at_right else (0, 0, 1)
    first, second, third = turns[nearest], turns[nearest + step], turns[nearest + 2 * step]
    fourth = turns[nearest + 3 * step] if count > 3 else second
    fifth = turns[nearest + 4 * step] if count > 4 else third
    a1, b1, a2, b2, a3 = abs(first - end), abs(second - end), abs(third - end), abs(fourth - end), abs(fifth - end)
    if h[end] <= h[second] if h[first] > h[second] else h[end] >= h[second]:
        return (0, a1, a2), (0, 0, b1)  # the end sample lies outside the envelopes, and serves as an extremum
    if 2 * a1 > min(a3, b2):
        return (0, a1, a2), (0, b1, b2)  # reflections about the first turn would not reach the end
    return (a1, a2, a3), (a1, b1, b2)


@inner_kernel
def _set_knots(h: Array, turns: Indices, first: int, count: int, left: Mirror, right: Mirror, knots: Array) -> int:
    """Every second turn from `first`, between their reflections. Returns the number of knots."""
    x, y, last, size = knots[X], knots[Y], len(h) - 1, 0
    for source in (left[2], left[1]):
        x[size], y[size] = 2 * left[0] - source, h[source]
        size += x[size] < turns[first] and (size == 0 or x[size] > x[size - 1])
    inner = (count - first + 1) // 2
    for i in range(inner):
        # Unsigned indices skip numba's test for negative ones.
        turn, knot = turns[np.uint64(first + 2 * i)], np.uint64(size + i)
        x[knot], y[knot] = turn, h[np.uint64(turn)]
    size += inner
    for source in (right[1], right[2]):
        x[size], y[size] = last - 2 * right[0] + source, h[last - source]
        size += x[size] > x[size - 1]
    return size


@inner_kernel
def _has_sign(values: Array, count: int, sign: float) -> bool:
    wrong = 0
    for i in range(count):
        wrong += sign * values[i] < 0
    return wrong == 0


@inner_kernel
def set_envelopes(h: Array, turns: Indices, count: int, knots: Array, envelopes: Array) -> bool:
    """Fill the two rows of `envelopes`, given three or more turns. True if no knot is on the wrong side of zero."""
    left, right = _mirrors(h, turns, count, at_right=False), _mirrors(h, turns, count, at_right=True)
    sign, straddle_zero = 1.0 if h[turns[0]] > h[turns[1]] else -1.0, True
    for first in range(2):
        size = _set_knots(h, turns, first, count, left[first], right[(count - 1 - first) % 2], knots)
        straddle_zero = straddle_zero and _has_sign(knots[Y], size, sign)
        spline(knots, size, len(h), envelopes[first])
        sign = -sign
    return straddle_zero
