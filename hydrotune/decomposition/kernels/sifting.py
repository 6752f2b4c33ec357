"""The sifting of empirical mode decomposition, compiled. It gives the results of PyEMD's defaults, ties included.

PyEMD builds SciPy splines in every pass, which is too slow for a decomposition at every time step. As there, the two
envelopes have their extrema mirrored at the ends by Rilling's rule.
"""

from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.internals.numba import inner_kernel, kernel
from hydrotune.decomposition.kernels.cubics import X, Y, knot_table, spline
from hydrotune.decomposition.kernels.lanes import WIDTH, load, multiply_add, store, total, zeros
from hydrotune.decomposition.kernels.rows import count_extrema, extremes, find_turns

MAX_SIFTS = 999
#: An axis, and the two samples to reflect about it, all as distances from an end. A sample named twice counts once.
_Mirror = tuple[int, int, int]
#: The most knots that the two mirrors add to an envelope.
_MIRRORED_KNOTS = 4


class _Workspace(NamedTuple):
    """Made once for a decomposition, because allocating would take longer than a pass over a short window."""

    #: What is being sifted, what it was before the last pass, and its two envelopes. Each ends in WIDTH zeros.
    sifted: Array
    previous: Array
    envelopes: Array
    turns: Indices
    knots: Array


@kernel
def _workspace(n: int) -> _Workspace:
    rows = np.zeros((4, n + WIDTH))
    return _Workspace(rows[0], rows[1], rows[2:], np.empty(n, np.int64), knot_table(n // 2 + _MIRRORED_KNOTS))


@inner_kernel
def _mirrors(h: Array, turns: Indices, count: int, at_right: bool) -> tuple[_Mirror, _Mirror]:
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
def _set_knots(h: Array, turns: Indices, first: int, count: int, left: _Mirror, right: _Mirror, knots: Array) -> int:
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
def _set_envelopes(h: Array, turns: Indices, count: int, knots: Array, envelopes: Array) -> bool:
    """Fill the two rows of `envelopes`, given three or more turns. True if no knot is on the wrong side of zero."""
    left, right = _mirrors(h, turns, count, at_right=False), _mirrors(h, turns, count, at_right=True)
    sign, straddle_zero = 1.0 if h[turns[0]] > h[turns[1]] else -1.0, True
    for first in range(2):
        size = _set_knots(h, turns, first, count, left[first], right[(count - 1 - first) % 2], knots)
        straddle_zero = straddle_zero and _has_sign(knots[Y], size, sign)
        spline(knots, size, len(h), envelopes[first])
        sign = -sign
    return straddle_zero


@inner_kernel
def _subtract_mean(sifted: Array, previous: Array, envelopes: Array) -> tuple[float, float, float]:
    """Take the envelopes' mean from `sifted`. Returns the energies of that mean, of what was, and of what is left."""
    n, one, other = len(sifted) - WIDTH, envelopes[0], envelopes[1]
    change = before = after = zeros(WIDTH)
    store(one, n, zeros(WIDTH))
    store(other, n, zeros(WIDTH))
    for t in range(0, n, WIDTH):
        mean, old = 0.5 * (load(one, t, WIDTH) + load(other, t, WIDTH)), load(sifted, t, WIDTH)
        new = old - mean
        store(previous, t, old)
        store(sifted, t, new)
        change = multiply_add(mean, mean, change)
        before = multiply_add(old, old, before)
        after = multiply_add(new, new, after)
    return total(change), total(before), total(after)


@inner_kernel
def _zero_crossings(h: Array) -> int:
    count = int(h[0] == 0)
    for t in range(len(h) - 1):
        count += (h[t] * h[t + 1] < 0) | ((h[t + 1] == 0) & (h[t] != 0))
    return count


@inner_kernel
def _range(v: Array) -> float:
    low, high = extremes(v)
    return high - low


@inner_kernel
def _is_small_everywhere(envelopes: Array, h: Array) -> bool:
    """Whether the squared ratios of the envelopes' mean to `h` sum to under 0.2."""
    ratios = 0.0
    for t in range(len(h)):
        ratio = 0.5 * (envelopes[0, t] + envelopes[1, t]) / h[t]
        ratios += ratio * ratio
        if not ratios < 0.2:
            return False
    return True


@inner_kernel
def _sift(work: _Workspace, max_sifts: int) -> int:
    """Turn `work.sifted` into its fastest mode. Returns that mode's number of extrema, or -1 if there is no mode."""
    sifted, previous, envelopes, turns, knots = work
    h, old = sifted[:-WIDTH], previous[:-WIDTH]
    count = find_turns(h, turns, as_pyemd=True)
    for _ in range(max_sifts):
        if count <= 2:
            return -1
        straddle_zero = _set_envelopes(h, turns, count, knots, envelopes)
        change, before, after = _subtract_mean(sifted, previous, envelopes)
        count = find_turns(h, turns, as_pyemd=True)
        if not straddle_zero or after < 1e-10 or abs(count - _zero_crossings(h)) > 1:
            continue
        if change / before < 0.2 or change / _range(old) < 0.001 or _is_small_everywhere(envelopes, h):
            break
    return count


@inner_kernel
def _is_negligible(rest: Array) -> bool:
    # The cheap test first: a rest whose ends are this far apart has neither a small range nor a small sum.
    if abs(rest[0] - rest[-1]) >= 0.005:
        return False
    size = 0.0
    for t in range(len(rest)):
        size += abs(rest[t])
    return size < 0.005 or _range(rest) < 0.001


@kernel
def all_modes(x: Array, most: int, max_sifts: int) -> Array:
    """Up to `most` modes, fastest first."""
    n = len(x)
    modes, found, work, count = np.empty((most, n)), np.zeros(n), _workspace(n), 0
    h = work.sifted[:n]
    for t in range(n):
        h[t] = x[t]
    while count < most:
        turns = _sift(work, max_sifts)
        if turns < 0:
            break
        for t in range(n):
            modes[count, t] = h[t]
            found[t] += h[t]
            h[t] = x[t] - found[t]
        count += 1
        if count == most or _is_negligible(h):
            count -= turns <= 2
            break
    return modes[:count].copy()  # a view would hold on to all the rows, and the next call would need fresh memory


@inner_kernel
def _add_local_mean(x: Array, amplitude: float, noise: Array, work: _Workspace, max_sifts: int, sums: Array) -> None:
    """Add to `sums` what is left of x + amplitude·noise without its fastest mode."""
    h = work.sifted
    for t in range(len(x)):
        h[t] = x[t] + amplitude * noise[t]
    has_mode = _sift(work, max_sifts) >= 0
    for t in range(len(x)):
        sums[t] += x[t] + amplitude * noise[t] - (h[t] if has_mode else 0.0)


@kernel
def ensemble_modes(x: Array, noise_modes: Array, strength: float, most: int, max_sifts: int) -> Array:
    """The ICEEMDAN recursion. `noise_modes` is (stages, realisations, samples), and zero where a noise has no such mode."""
    stages, realisations, n = noise_modes.shape
    modes, rest, silence, work, count = np.empty((most, n)), x.copy(), np.zeros(n), _workspace(n), 0
    while count < most and count_extrema(rest) >= 3:
        amplitude, sums = strength * rest.std() * np.sqrt(n / (n - 1)), np.zeros(n)
        for i in range(realisations):
            noise = noise_modes[count, i] if count < stages else silence
            _add_local_mean(rest, amplitude, noise, work, max_sifts, sums)
        for t in range(n):
            mean = sums[t] / realisations
            modes[count, t], rest[t] = rest[t] - mean, mean
        count += 1
    return modes[:count]
