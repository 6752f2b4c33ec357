"""Piecewise cubics through knots at whole positions: EMD's envelopes, and TVF-EMD's monotone interpolation."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.decomposition.kernels.compiled import inner_kernel, kernel
from hydrotune.decomposition.kernels.lanes import RAMP, WIDTH, load, multiply_add, store

#: The rows of a table of knots, which has a column for each. Callers fill the first two.
X, Y, _SECANT, _SLOPE, _SQUARE, _CUBIC, _ABOVE = range(7)
#: Far from overflow, whatever is multiplied by it.
_LARGEST_DENOMINATOR = 1e60


@inner_kernel
def knot_table(most: int) -> Array:
    """Room for so many knots, and for lanes that reach past the last."""
    return np.zeros((_ABOVE + 1, most + WIDTH))


@inner_kernel
def _set_secants(knots: Array, count: int) -> None:
    x, y = knots[X], knots[Y]
    for i in range(0, count - 1, WIDTH):
        rise, run = load(y, i + 1, WIDTH) - load(y, i, WIDTH), load(x, i + 1, WIDTH) - load(x, i, WIDTH)
        store(knots[_SECANT], i, rise / run)


@inner_kernel
def _not_a_knot(near_width: float, far_width: float, near: float, far: float) -> tuple[float, float, float]:
    """The equation of an end: the factors of its slope and of its neighbour's, and the right-hand side."""
    span = near_width + far_width
    return far_width, span, ((near_width + 2 * span) * far_width * near + near_width * near_width * far) / span


@inner_kernel
def _set_spline_slopes(knots: Array, count: int) -> None:
    """Solve the spline's tridiagonal system: not-a-knot, or natural when there are three knots."""
    x, secant, slope, above = knots[X], knots[_SECANT], knots[_SLOPE], knots[_ABOVE]
    last = count - 1
    if count <= 3:
        first_row, last_row = (2.0, 1.0, 3 * secant[0]), (2.0, 1.0, 3 * secant[last - 1])
    else:
        first_row = _not_a_knot(x[1] - x[0], x[2] - x[1], secant[0], secant[1])
        last_row = _not_a_knot(x[last] - x[last - 1], x[last - 1] - x[last - 2], secant[last - 1], secant[last - 2])
    # An eliminated row is denominator·slope + upper·next slope = side. As it is carried on undivided, no row waits for
    # the slow division of the one before.
    denominator, upper, side = first_row
    for i in range(last):
        inverse = 1 / denominator
        above[i], slope[i] = upper * inverse, side * inverse
        if i == last - 1:
            break
        if denominator > _LARGEST_DENOMINATOR:
            denominator, upper, side = 1.0, above[i], slope[i]
        before, after = x[i + 1] - x[i], x[i + 2] - x[i + 1]
        own_side = 3 * multiply_add(after, secant[i], before * secant[i + 1])
        side = multiply_add(-after, side, own_side * denominator)
        denominator, upper = multiply_add(2 * (before + after), denominator, -after * upper), before * denominator
    diagonal, below, side = last_row
    slope[last] = following = (side - below * slope[last - 1]) / (diagonal - below * above[last - 1])
    for back in range(last):
        row = np.uint64(last - 1 - back)  # unsigned skips numba's test for a negative index
        slope[row] = following = multiply_add(-above[row], following, slope[row])


@inner_kernel
def _set_coefficients(knots: Array, count: int) -> None:
    x, slopes = knots[X], knots[_SLOPE]
    for i in range(0, count - 1, WIDTH):
        inverse = 1.0 / (load(x, i + 1, WIDTH) - load(x, i, WIDTH))
        secant, slope = load(knots[_SECANT], i, WIDTH), load(slopes, i, WIDTH)
        bend = (slope + load(slopes, i + 1, WIDTH) - 2.0 * secant) * inverse
        store(knots[_CUBIC], i, bend * inverse)
        store(knots[_SQUARE], i, (secant - slope) * inverse - bend)


@inner_kernel
def _evaluate(knots: Array, count: int, length: int, out: Array) -> None:
    """The cubics at 0 to length − 1, continuing the end pieces. `out` needs WIDTH more places, which are spoilt."""
    start = 0
    for i in range(count - 1):
        end = length if i == count - 2 else min(int(knots[X, i + 1]), length)
        value, slope, square, cubic = knots[Y, i], knots[_SLOPE, i], knots[_SQUARE, i], knots[_CUBIC, i]
        u = load(RAMP, 0, WIDTH) + (start - knots[X, i])
        # Lanes overshoot the piece's end, and the next piece writes over them. Most pieces so take a single step.
        t = start
        while t < end:
            store(out, t, multiply_add(u, multiply_add(u, multiply_add(u, cubic, square), slope), value))
            u = u + WIDTH
            t += WIDTH
        start = max(start, end)


@inner_kernel
def spline(knots: Array, count: int, length: int, out: Array) -> None:
    """Write the cubic spline through the first `count` knots into `out`, which has length + WIDTH places."""
    _set_secants(knots, count)
    _set_spline_slopes(knots, count)
    _set_coefficients(knots, count)
    _evaluate(knots, count, length, out)


@inner_kernel
def _monotone_end_slope(near_width: float, far_width: float, near: float, far: float) -> float:
    slope = ((2 * near_width + far_width) * near - near_width * far) / (near_width + far_width)
    if np.sign(slope) != np.sign(near):
        return 0.0
    return 3 * near if np.sign(near) != np.sign(far) and abs(slope) > 3 * abs(near) else slope


@inner_kernel
def _set_monotone_slopes(knots: Array, count: int) -> None:
    x, secant, slope = knots[X], knots[_SECANT], knots[_SLOPE]
    last = count - 1
    if count == 2:
        slope[0] = slope[1] = secant[0]
        return
    for i in range(count - 2):
        before, after, left, right = x[i + 1] - x[i], x[i + 2] - x[i + 1], secant[i], secant[i + 1]
        a, b = 2 * after + before, after + 2 * before
        harmonic_mean = (a + b) / (a / left + b / right)
        slope[i + 1] = harmonic_mean if ((left > 0) & (right > 0)) | ((left < 0) & (right < 0)) else 0.0
    slope[0] = _monotone_end_slope(x[1] - x[0], x[2] - x[1], secant[0], secant[1])
    slope[last] = _monotone_end_slope(
        x[last] - x[last - 1], x[last - 1] - x[last - 2], secant[last - 1], secant[last - 2]
    )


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
