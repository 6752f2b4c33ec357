"""TVF-EMD's local cut-off frequency: midway between the two tones that the signal locally resembles."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.compiled import kernel
from hydrotune.decomposition.kernels.cubics import pchip
from hydrotune.decomposition.kernels.extrema import every_second, extrema, turning_points
from hydrotune.decomposition.kernels.rows import clip, derivative, largest_magnitude, running_sum

#: A cut-off that means "do not filter here".
_NO_FILTER = 1e-12


@kernel
def frequency_of(phase_steps: Array) -> Array:
    """In cycles per sample, and never negative."""
    frequency = derivative(running_sum(phase_steps))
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
    strong_slope, weak_slope, level = derivative(strong), derivative(weak), _block_means(amplitude, extrema(y)[0])
    faint, bandwidth = 0.05 * largest_magnitude(y), np.empty(len(y))
    for t in range(len(y)):
        a, b = strong[t], weak[t]
        energy = a * a + b * b
        swelling = (strong_slope[t] * strong_slope[t] + weak_slope[t] * weak_slope[t]) / energy
        beating = a * b * spacing[t] / energy
        relative = np.sqrt(swelling + beating * beating) / abs(mean[t])
        is_single = (b / a < 0.005) | (not mean[t] >= 1e-7) | (level[t] < faint) | (a * b == 0)
        bandwidth[t] = 0.0 if is_single else 1.0 if relative > 1 else relative
    return _block_means(bandwidth, every_second(turning_points(y), 0))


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
    peaks = extrema(weak)[0]
    cutoff = pchip(between, peaks, len(y)) if len(peaks) > 3 else between.copy()
    clip(cutoff, 0.5)
    bandwidth = _relative_bandwidth(y, amplitude, strong, weak, mean, spacing)
    for t in range(len(y)):
        if bandwidth[t] < threshold or cutoff[t] == 0:
            cutoff[t] = _NO_FILTER
    return cutoff, bandwidth
