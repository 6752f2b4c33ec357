"""Piecewise cubics through knots at whole positions: EMD's envelopes, and TVF-EMD's monotone interpolation."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.internals.numba import inner_kernel, kernel
from hydrotune.decomposition.kernels.lanes import RAMP, WIDTH, load, multiply_add, store

#: The rows of a table of knots, which has a column for each. Callers fill the first two.
X, Y, _RUN, _SECANT, _SLOPE, _SQUARE, _CUBIC, _UPPER = range(8)
#: An equation grows by under four times its knots' span, so this many in a row are far from overflow.
_UNDIVIDED_EQUATIONS = 16


@kernel
def knot_table(most: int) -> Array:
    """Room for so many knots, and for lanes that reach past the last."""
    return np.zeros((_UPPER + 1, most + WIDTH))


@inner_kernel
def _set_secants(knots: Array, count: int) -> None:
    x, y = knots[X], knots[Y]
    for i in range(0, count - 1, WIDTH):
        rise, run = load(y, i + 1, WIDTH) - load(y, i, WIDTH), load(x, i + 1, WIDTH) - load(x, i, WIDTH)
        store(knots[_RUN], i, run)
        store(knots[_SECANT], i, rise / run)


@inner_kernel
def _not_a_knot(near_run: float, far_run: float, near: float, far: float) -> tuple[float, float, float]:
    """The equation of an end: the factors of its slope and of its neighbour's, and the right-hand side."""
    span = near_run + far_run
    return far_run, span, ((near_run + 2 * span) * far_run * near + near_run * near_run * far) / span


@inner_kernel
def _eliminate(knots: Array, count: int, first_equation: tuple[float, float, float]) -> None:
    """Bring the equation of every knot but the last to the form slope + upper·next slope = side.

    The sides go where the slopes will be.
    """
    runs, secants, uppers, sides = knots[_RUN], knots[_SECANT], knots[_UPPER], knots[_SLOPE]
    diagonal, upper, side = first_equation
    uppers[0], sides[0] = upper / diagonal, side / diagonal
    # An equation is carried on undivided, so that the next need not wait for a slow division.
    for start in range(0, count - 2, _UNDIVIDED_EQUATIONS):
        diagonal, upper, side = 1.0, uppers[start], sides[start]
        for offset in range(min(_UNDIVIDED_EQUATIONS, count - 2 - start)):
            left, i = np.uint64(start + offset), np.uint64(start + offset + 1)
            before, after = runs[left], runs[i]
            own_side = 3 * multiply_add(after, secants[left], before * secants[i])
            side = multiply_add(-after, side, own_side * diagonal)
            diagonal, upper = multiply_add(2 * (before + after), diagonal, -after * upper), before * diagonal
            inverse = 1 / diagonal
            uppers[i], sides[i] = upper * inverse, side * inverse


@inner_kernel
def _set_spline_slopes(knots: Array, count: int) -> None:
    """Solve the spline's tridiagonal system: not-a-knot, or natural when there are three knots."""
    runs, secants, slopes, uppers = knots[_RUN], knots[_SECANT], knots[_SLOPE], knots[_UPPER]
    last = count - 1
    if count <= 3:
        left, right = (2.0, 1.0, 3 * secants[0]), (2.0, 1.0, 3 * secants[last - 1])
    else:
        left = _not_a_knot(runs[0], runs[1], secants[0], secants[1])
        right = _not_a_knot(runs[last - 1], runs[last - 2], secants[last - 1], secants[last - 2])
    _eliminate(knots, count, left)
    diagonal, lower, side = right
    slopes[last] = slope = (side - lower * slopes[last - 1]) / (diagonal - lower * uppers[last - 1])
    for back in range(last):
        i = np.uint64(last - 1 - back)  # unsigned skips numba's test for a negative index
        slopes[i] = slope = multiply_add(-uppers[i], slope, slopes[i])


@inner_kernel
def _set_coefficients(knots: Array, count: int) -> None:
    slopes = knots[_SLOPE]
    for i in range(0, count - 1, WIDTH):
        inverse = 1.0 / load(knots[_RUN], i, WIDTH)
        secant, slope = load(knots[_SECANT], i, WIDTH), load(slopes, i, WIDTH)
        bend = (slope + load(slopes, i + 1, WIDTH) - 2.0 * secant) * inverse
        store(knots[_CUBIC], i, bend * inverse)
        store(knots[_SQUARE], i, (secant - slope) * inverse - bend)


@inner_kernel
def _evaluate(knots: Array, count: int, length: int, out: Array) -> None:
    """The cubics at 0 to length − 1, continuing the end pieces. `out` needs WIDTH more places, which are spoilt."""
    first = 0
    while first < count - 2 and knots[X, first + 1] <= 0:
        first += 1
    t, u = 0, load(RAMP, 0, WIDTH) - knots[X, first]
    for i in range(first, count - 1):
        end = length if i == count - 2 else min(int(knots[X, i + 1]), length)
        value, slope, square, cubic = knots[Y, i], knots[_SLOPE, i], knots[_SQUARE, i], knots[_CUBIC, i]
        # Lanes overshoot the piece's end, and the next piece writes over them. Most pieces so take a single step.
        while t < end:
            store(out, t, multiply_add(u, multiply_add(u, multiply_add(u, cubic, square), slope), value))
            t, u = t + WIDTH, u + WIDTH
        t, u = end, load(RAMP, 0, WIDTH)


@inner_kernel
def spline(knots: Array, count: int, length: int, out: Array) -> None:
    """Write the cubic spline through the first `count` knots into `out`, which has length + WIDTH places."""
    _set_secants(knots, count)
    _set_spline_slopes(knots, count)
    _set_coefficients(knots, count)
    _evaluate(knots, count, length, out)


@inner_kernel
def _monotone_end_slope(near_run: float, far_run: float, near: float, far: float) -> float:
    slope = ((2 * near_run + far_run) * near - near_run * far) / (near_run + far_run)
    if np.sign(slope) != np.sign(near):
        return 0.0
    return 3 * near if np.sign(near) != np.sign(far) and abs(slope) > 3 * abs(near) else slope


@inner_kernel
def _set_monotone_slopes(knots: Array, count: int) -> None:
    runs, secants, slopes = knots[_RUN], knots[_SECANT], knots[_SLOPE]
    last = count - 1
    if count == 2:
        slopes[0] = slopes[1] = secants[0]
        return
    for i in range(count - 2):
        left, right = secants[i], secants[i + 1]
        a, b = 2 * runs[i + 1] + runs[i], runs[i + 1] + 2 * runs[i]
        harmonic_mean = (a + b) / (a / left + b / right)
        slopes[i + 1] = harmonic_mean if ((left > 0) & (right > 0)) | ((left < 0) & (right < 0)) else 0.0
    slopes[0] = _monotone_end_slope(runs[0], runs[1], secants[0], secants[1])
    slopes[last] = _monotone_end_slope(runs[last - 1], runs[last - 2], secants[last - 1], secants[last - 2])


@kernel
def pchip(v: Array, positions: Indices, length: int) -> Array:
    """The monotone cubic through `v` at two or more `positions`, at 0 to length − 1."""
    count = len(positions)
    knots, out = knot_table(count), np.empty(length + WIDTH)
    for i in range(count):
        knots[X, i], knots[Y, i] = positions[i], v[positions[i]]
    _set_secants(knots, count)
    _set_monotone_slopes(knots, count)
    _set_coefficients(knots, count)
    _evaluate(knots, count, length, out)
    return out[:length]
