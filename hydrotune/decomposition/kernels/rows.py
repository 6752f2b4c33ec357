"""Small steps on a row of samples. They compile much faster than NumPy's in numba, and sum in a fixed order."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.compiled import inner_kernel, kernel
from hydrotune.decomposition.kernels.lanes import WIDTH, load, multiply_add, total, zeros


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
