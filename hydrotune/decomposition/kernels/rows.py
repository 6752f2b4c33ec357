"""Small steps on a row of samples, and its extrema. They compile much faster than NumPy's, and sum in a fixed order.

Maxima and minima alternate, so one rising list of turning points holds both.
"""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.internals.numba import inner_kernel, kernel
from hydrotune.decomposition.kernels.lanes import WIDTH, greater_bits, load, lowest_bit, multiply_add, total, zeros

#: Steps whose directions are held as the bits of one integer: whole lanes, short of the sign bit.
_STEPS_AT_ONCE = 56


@inner_kernel
def dot(a: Array, b: Array) -> float:
    """Of `a` with the start of `b`."""
    products, whole = zeros(WIDTH), len(a) - len(a) % WIDTH
    for j in range(0, whole, WIDTH):
        products = multiply_add(load(a, j, WIDTH), load(b, j, WIDTH), products)
    result = total(products)
    for j in range(whole, len(a)):
        result += a[j] * b[j]
    return result


@inner_kernel
def extremes(v: Array) -> tuple[float, float]:
    low = high = v[0]
    for t in range(len(v)):
        low = v[t] if v[t] < low else low
        high = v[t] if v[t] > high else high
    return low, high


@inner_kernel
def largest_magnitude(v: Array) -> float:
    low, high = extremes(v)
    return max(-low, high)


@kernel
def deviation(v: Array) -> float:
    """The standard deviation: exactly 0 for a constant, and free of overflow in any unit."""
    low, high = extremes(v)
    reach = max(high - v[0], v[0] - low)
    if reach == 0:
        return 0.0
    scaled = np.empty(len(v))
    for t in range(len(v)):
        scaled[t] = (v[t] - v[0]) / reach
    return reach * scaled.std()


@kernel
def reflected(v: Array, pad: int) -> Array:
    """Mirrored at both ends, without repeating the end samples."""
    out, period = np.empty(len(v) + 2 * pad), max(2 * len(v) - 2, 1)
    phase = -pad % period
    for t in range(len(out)):
        out[t] = v[min(phase, period - phase)]
        phase = phase + 1 if phase + 1 < period else 0  # much faster than a remainder
    return out


@kernel
def derivative(v: Array) -> Array:
    slope = np.empty(len(v))
    for t in range(len(v) - 2):
        slope[t + 1] = (v[t + 2] - v[t]) / 2
    slope[0], slope[-1] = slope[1], slope[-2]
    return slope


@kernel
def running_sum(steps: Array) -> Array:
    """0, and then the sum after each step."""
    sums, so_far = np.zeros(len(steps) + 1), 0.0
    for t in range(len(steps)):
        so_far += steps[t]
        sums[t + 1] = so_far
    return sums


@inner_kernel
def clip(v: Array, highest: float) -> None:
    """To between 0 and `highest`, in place."""
    for t in range(len(v)):
        v[t] = 0.0 if v[t] < 0 else highest if v[t] > highest else v[t]


@inner_kernel
def _directions(h: Array, start: int, steps: int) -> tuple[int, int]:
    """Bit i of the first is set if `h` rises after sample start + i, and of the second if it falls."""
    rises = falls = i = 0
    while i + WIDTH <= steps:
        here, following = load(h, start + i, WIDTH), load(h, start + i + 1, WIDTH)
        rises |= greater_bits(following, here) << i
        falls |= greater_bits(here, following) << i
        i += WIDTH
    while i < steps:
        rises |= (h[start + i + 1] > h[start + i]) << i
        falls |= (h[start + i + 1] < h[start + i]) << i
        i += 1
    return rises, falls


@inner_kernel
def _find_turns_with_plateaus(h: Array, turns: Indices, as_pyemd: bool) -> int:
    count = start = 0
    for end in range(len(h) - 1):
        after = h[end + 1] - h[end]
        if after == 0:
            continue
        # PyEMD passes over a plateau that starts at 1, and gives one that starts at 0 the slope of the far end.
        if as_pyemd and start <= 1 and end > start:
            before = h[-1] - h[-2] if start == 0 else 0.0
        else:
            before = h[start] - h[start - 1] if start else 0.0
        middle = (start + end) // 2
        turns[count] = middle + ((start + end) & middle & 1)
        count += ((before > 0) & (after < 0)) | ((before < 0) & (after > 0))
        start = end + 1
    return count


@inner_kernel
def find_turns(h: Array, turns: Indices, as_pyemd: bool) -> int:
    """Write the turning points into `turns`, and count them. A plateau's is its middle, with halves rounded to even."""
    count = rose = 0
    for start in range(0, len(h) - 1, _STEPS_AT_ONCE):
        steps = min(_STEPS_AT_ONCE, len(h) - 1 - start)
        every_step = (1 << steps) - 1
        rises, falls = _directions(h, start, steps)
        if rises | falls != every_step:
            return _find_turns_with_plateaus(h, turns, as_pyemd)
        if start == 0:
            rose = rises & 1
        # With bits, the work is for each turn and not for each sample, and slow modes have few turns.
        changes = (rises ^ (rises << 1 | rose)) & every_step
        while changes:
            turns[np.uint64(count)] = start + lowest_bit(changes)  # unsigned skips numba's test for a negative index
            count += 1
            changes &= changes - 1
        rose = rises >> (steps - 1)
    return count


@kernel
def count_extrema(h: Array) -> int:
    """As PyEMD counts them."""
    return find_turns(h, np.empty(len(h), np.int64), as_pyemd=True)


@kernel
def turning_points(h: Array) -> Indices:
    turns = np.empty(len(h), np.int64)
    return turns[: find_turns(h, turns, as_pyemd=False)]


@kernel
def every_second(turns: Indices, first: int) -> Indices:
    chosen = np.empty((len(turns) - first + 1) // 2, np.int64)
    for i in range(len(chosen)):
        chosen[i] = turns[first + 2 * i]
    return chosen


@kernel
def extrema(h: Array) -> tuple[Indices, Indices]:
    """The positions of the maxima, and of the minima."""
    turns = turning_points(h)
    ends_high = len(turns) > 0 and h[turns[-1]] > h[-1]
    first_maximum = (len(turns) + ends_high) % 2
    return every_second(turns, first_maximum), every_second(turns, 1 - first_maximum)
