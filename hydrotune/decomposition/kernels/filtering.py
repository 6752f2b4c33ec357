"""TVF-EMD's filter, in three steps.

1. The local cut-off frequency lies midway between the two tones that the signal locally resembles.
2. Against mode mixing, the cut-off is erased where it jumps, and filled in again.
3. A periodic spline whose knots follow the cut-off is fitted by least squares. Normal equations square a condition
   number that is already huge at order 26, and a dense solver is a hundred times too slow. Householder reflections keep
   the band, and the few columns that the period wraps around ride along as a dense border. Samples are taken a block at
   a time: a column of the block is one set of lanes, and one square root serves all.
"""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.internals.numba import inner_kernel, kernel
from hydrotune.decomposition.kernels import rows
from hydrotune.decomposition.kernels.cubics import pchip
from hydrotune.decomposition.kernels.lanes import RAMP, Lanes, load, multiply_add, store, total, zeros

#: A cut-off that means "do not filter here".
_NO_FILTER = 1e-12
#: A cut-off under this counts as erased.
_LEAST_CUTOFF = 1e-9
#: Settles the coefficients that no sample determines, and changes nothing else.
_RIDGE = 1e-11
_BLOCK = 32


@kernel
def frequency_of(phase_steps: Array) -> Array:
    """In cycles per sample, and never negative."""
    frequency = rows.derivative(rows.running_sum(phase_steps))
    for t in range(len(frequency)):
        frequency[t] = max(frequency[t] / (2 * np.pi), 0.0)
    return frequency


@kernel
def _block_means(v: Array, marks: Indices) -> Array:
    out = v.copy()
    for j in range(len(marks) - 1):
        block, together = v[marks[j] : marks[j + 1] + 1], 0.0
        for t in range(len(block)):
            together += block[t]
        out[marks[j] : marks[j + 1] + 1] = together / len(block)
    return out


@kernel
def two_tones(
    amplitude: Array, frequency: Array, peaks: Indices, troughs: Indices
) -> tuple[Array, Array, Array, Array, Array]:
    """The tones' amplitudes, the frequency between them, their mean frequency, and the cosine of their beat."""
    n, weighted = len(amplitude), np.empty(len(amplitude))
    for t in range(n):
        weighted[t] = frequency[t] * (amplitude[t] * amplitude[t])
    high, low = pchip(amplitude, peaks, n), pchip(amplitude, troughs, n)
    fast, slow = pchip(weighted, peaks, n), pchip(weighted, troughs, n)
    strong, weak, between, mean, beat = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):
        a, b = (high[t] + low[t]) / 2, (high[t] - low[t]) / 2
        energy, cross = a * a + b * b, 2 * a * b
        strong[t], weak[t], mean[t] = a, b, (fast[t] + slow[t]) / (2 * energy)
        between[t] = 0.0 if cross == 0 else (fast[t] - slow[t]) / (2 * cross)
        cosine = 0.0 if cross == 0 else (amplitude[t] * amplitude[t] - energy) / cross
        beat[t] = 1.0 if cosine > 1.2 else -1.0 if cosine < -1.2 else cosine
    return strong, weak, between, mean, beat


@kernel
def _relative_bandwidth(y: Array, amplitude: Array, strong: Array, weak: Array, mean: Array, spacing: Array) -> Array:
    """At most 1, and 0 where there is only one tone or a faint one."""
    strong_slope, weak_slope, level = (
        rows.derivative(strong),
        rows.derivative(weak),
        _block_means(amplitude, rows.extrema(y)[0]),
    )
    faint, bandwidth = 0.05 * rows.largest_magnitude(y), np.empty(len(y))
    for t in range(len(y)):
        a, b = strong[t], weak[t]
        energy = a * a + b * b
        swelling = (strong_slope[t] * strong_slope[t] + weak_slope[t] * weak_slope[t]) / energy
        beating = a * b * spacing[t] / energy
        relative = np.sqrt(swelling + beating * beating) / abs(mean[t])
        is_single = (b / a < 0.005) | (not mean[t] >= 1e-7) | (level[t] < faint) | (a * b == 0)
        bandwidth[t] = 0.0 if is_single else 1.0 if relative > 1 else relative
    return _block_means(bandwidth, rows.every_second(rows.turning_points(y), 0))


@kernel
def cutoff_and_bandwidth(
    y: Array,
    amplitude: Array,
    strong: Array,
    weak: Array,
    between: Array,
    mean: Array,
    spacing: Array,
    threshold: float,
) -> tuple[Array, Array]:
    peaks = rows.extrema(weak)[0]
    cutoff = pchip(between, peaks, len(y)) if len(peaks) > 3 else between.copy()
    rows.clip(cutoff, 0.5)
    bandwidth = _relative_bandwidth(y, amplitude, strong, weak, mean, spacing)
    for t in range(len(y)):
        if bandwidth[t] < threshold or cutoff[t] == 0:
            cutoff[t] = _NO_FILTER
    return cutoff, bandwidth


@inner_kernel
def _jumps(span: Array) -> bool:
    low, high = rows.extremes(span)
    return (high - low) / low > 0.25


@kernel
def _without_jumps(cutoff: Array, peaks: Indices) -> tuple[Array, Indices]:
    """The cut-off, zeroed where it jumps and on the low side of each edge that this leaves. Also those edges."""
    kept = cutoff.copy()
    for i in range(len(peaks) - 2):
        if _jumps(cutoff[peaks[i] : peaks[i + 2] + 1]):
            kept[peaks[i] : peaks[i + 2] + 1] = 0.0
    edges, rises, count = np.empty(len(peaks), np.int64), np.empty(len(peaks)), 0
    for i in range(len(peaks) - 1):
        if _jumps(kept[peaks[i] : peaks[i + 1] + 1]):
            edges[count], rises[count] = peaks[i], kept[peaks[i + 1]] - kept[peaks[i]]
            count += 1
    for i in range(1, count - 1):
        if rises[i] > 0:
            kept[edges[i - 1] : edges[i] + 1] = 0.0
        elif rises[i] < 0:
            kept[edges[i] : edges[i + 1] + 1] = 0.0
    for t in range(len(kept)):
        if kept[t] < _LEAST_CUTOFF:
            kept[t] = 0.0
    return kept, edges[:count]


@kernel
def _surviving(cutoff: Array) -> Indices:
    """The positions that are not erased."""
    positions, count = np.empty(len(cutoff), np.int64), 0
    for t in range(len(cutoff)):
        positions[count] = t
        count += cutoff[t] >= _LEAST_CUTOFF
    return positions[:count]


@inner_kernel
def _any_within(positions: Indices, first: int, last: int) -> bool:
    found = False
    for i in range(len(positions)):
        found |= (first <= positions[i]) & (positions[i] <= last)
    return found


@kernel
def realigned(cutoff: Array, y: Array, pad: int) -> Array:
    """Carry the higher cut-off across jumps, so that an intermittent tone stays in one mode."""
    n = len(y) - 2 * pad
    first, last = pad + round(0.1 * n), pad + round(0.9 * n) - 2
    if last <= first:
        return cutoff
    kept, edges = _without_jumps(cutoff, rows.extrema(y)[0])
    # Numbering the reflected core from 0 moves it left by a tenth. That looks unintended, but the reference code does it.
    core, survivors = rows.reflected(kept[first : last + 1], pad), _surviving(kept)
    if _any_within(survivors, first, last):
        core[0], core[-1] = kept[survivors[0]], kept[survivors[-1]]
    else:
        core[0], core[-1] = kept[0], kept[-1]
    known = _surviving(core)
    if len(known) < 2:
        return cutoff
    smooth = pchip(core, known, len(y))
    if not (_any_within(edges, first, last) and _any_within(known, first, last)):
        patched = cutoff.copy()
        patched[0], patched[-1] = smooth[0], smooth[-1]
        known = _surviving(patched)
        smooth = pchip(patched, known, len(y)) if len(known) >= 2 else cutoff.copy()
    rows.clip(smooth, 0.45)
    return smooth


@kernel
def _periodic_knots(breaks: Indices, order: int) -> Array:
    """The breaks, continued by order − 1 on each side. B-spline j starts at knot j."""
    count, period = len(breaks) - 1, breaks[-1] - breaks[0]
    knots = np.empty(count + 2 * order - 1)
    for j in range(len(knots)):
        periods, i = divmod(j + 1 - order, count)
        knots[j] = breaks[i] + period * periods
    return knots


@inner_kernel
def _set_basis(breaks: Indices, knots: Array, order: int, start: int, first: int, basis: Array) -> tuple[int, int]:
    """The B-splines at a block of samples from `start`, by Cox and de Boor's recursion. The end pieces are continued.

    Returns the first that is not zero there, which is row 0 of `basis`, and how many are not. `first` is a lower bound.
    """
    last_interval = len(breaks) - 2
    while first < last_interval and start >= breaks[first + 1]:
        first += 1
    for row in range(len(basis)):
        store(basis, row * _BLOCK, zeros(_BLOCK))
    interval = first
    for i in range(_BLOCK):
        interval += interval < last_interval and start + i >= breaks[interval + 1]
        basis[interval - first + order - 1, i] = 1.0
    size, t = interval - first + order, load(RAMP, 0, _BLOCK) + start
    for degree in range(1, order):
        # Each spline keeps a share of itself, and hands the rest to the one before.
        kept = zeros(_BLOCK)
        for row in range(order - degree, size):
            low, high = knots[np.uint64(first + row)], knots[np.uint64(first + row + degree)]
            value = load(basis, row * _BLOCK, _BLOCK)
            rising = value * ((t - low) * (1 / (high - low)))
            store(basis, (row - 1) * _BLOCK, kept + (value - rising))
            kept = rising
        store(basis, (size - 1) * _BLOCK, kept)
    return first, size


@inner_kernel
def _set_targets(y: Array, breaks: Indices, start: int, weights: Array, targets: Array) -> None:
    """Samples a whole period apart share an equation, weighted by their number. Those past the period weigh nothing."""
    period = breaks[-1] - breaks[0]
    for i in range(_BLOCK):
        weights[i] = targets[i] = 0.0
        if start + i < breaks[-1]:
            t, number, together = (start + i) % period, 0, 0.0
            while t < len(y):
                together += y[t]
                number += 1
                t += period
            weights[i] = np.sqrt(number)
            targets[i] = together / weights[i]


@inner_kernel
def _reflection(diagonal: float, column: Lanes) -> tuple[float, float, float]:
    """To fold a column into its positive diagonal: the new diagonal, the normal's first entry, and 2/|normal|²."""
    length = np.sqrt(diagonal * diagonal + total(column * column))
    return length, diagonal + length, 1 / (length * (diagonal + length))


@inner_kernel
def _reflect(head: float, tail: Lanes, scale: float, factor: Array, columns: Array) -> None:
    """Reflect each of the block's `columns`, headed by its entry of the factor's row, along the normal (head, tail)."""
    for j in range(len(columns)):
        column = load(columns, j * _BLOCK, _BLOCK)
        along = scale * multiply_add(head, factor[j], total(tail * column))
        factor[j] = along * head - factor[j]  # negated, like the diagonal, which so stays positive
        store(columns, j * _BLOCK, multiply_add(-along, tail, column))


@kernel
def _triangular_factor(y: Array, breaks: Indices, knots: Array, order: int) -> tuple[Array, Array]:
    """Row i of the factor: its band from column i, and then the border columns with the right-hand side."""
    count = len(breaks) - 1
    border = min(order - 1, count)
    band, dense = np.zeros((count, order)), np.zeros((count, border + 1))
    for i in range(count):
        if i < border:
            dense[i, i] = _RIDGE
        else:
            band[i, 0] = _RIDGE
    basis, wrapped, weights = np.empty((order + _BLOCK, _BLOCK)), np.empty((border + 1, _BLOCK)), np.empty(_BLOCK)
    first = 0
    for start in range(breaks[0], breaks[-1], _BLOCK):
        first, size = _set_basis(breaks, knots, order, start, first, basis)
        _set_targets(y, breaks, start, weights, wrapped[border])
        for i in range(border):
            store(wrapped, i * _BLOCK, zeros(_BLOCK))
        for row in range(size):
            column = load(basis, row * _BLOCK, _BLOCK) * load(weights, 0, _BLOCK)
            if border <= first + row < count:
                store(basis, row * _BLOCK, column)
            else:
                place = (first + row) % count * _BLOCK
                store(wrapped, place, load(wrapped, place, _BLOCK) + column)
        end = min(size, count - first)
        for row in range(max(border - first, 0), end):
            i, column = first + row, load(basis, row * _BLOCK, _BLOCK)
            band[i, 0], head, scale = _reflection(band[i, 0], column)
            _reflect(head, column, scale, band[i, 1:], basis[row + 1 : min(row + order, end)])
            _reflect(head, column, scale, dense[i], wrapped)
        for i in range(border):
            column = load(wrapped, i * _BLOCK, _BLOCK)
            dense[i, i], head, scale = _reflection(dense[i, i], column)
            _reflect(head, column, scale, dense[i, i + 1 :], wrapped[i + 1 :])
    return band, dense


@kernel
def _back_substituted(band: Array, dense: Array) -> Array:
    """The coefficients, continued into the next period."""
    (count, order), border = band.shape, dense.shape[1] - 1
    solution = np.zeros(count + order)
    for i in range(border - 1, -1, -1):
        solution[i] = (dense[i, border] - rows.dot(dense[i, :border], solution)) / dense[i, i]
    for i in range(count - 1, border - 1, -1):
        solution[i] = (
            dense[i, border] - rows.dot(dense[i, :border], solution) - rows.dot(band[i], solution[i:])
        ) / band[i, 0]
    for i in range(count, count + order):
        solution[i] = solution[i - count]
    return solution


@kernel
def fit_periodic_spline(y: Array, breaks: Indices, order: int, start: int, length: int) -> Array:
    """The spline on the rising sample positions `breaks` that best fits `y`, at `length` samples from `start`."""
    knots = _periodic_knots(breaks, order)
    band, dense = _triangular_factor(y, breaks, knots, order)
    coefficients = _back_substituted(band, dense)
    fitted, basis, first = np.empty(length + _BLOCK), np.empty((order + _BLOCK, _BLOCK)), 0
    for t in range(0, length, _BLOCK):
        first, size = _set_basis(breaks, knots, order, start + t, first, basis)
        values = zeros(_BLOCK)
        for row in range(size):
            values = multiply_add(coefficients[first + row], load(basis, row * _BLOCK, _BLOCK), values)
        store(fitted, t, values)
    return fitted[:length]
