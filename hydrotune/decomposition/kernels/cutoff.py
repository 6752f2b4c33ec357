"""TVF-EMD's local cut-off frequency: midway between the two tones that the signal locally resembles."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.decomposition.kernels.compiled import kernel
from hydrotune.decomposition.kernels.cubics import pchip
from hydrotune.decomposition.kernels.extrema import extrema, turning_points

#: A cut-off that means "do not filter here".
_NO_FILTER = 1e-12


@kernel
def reflected(v: Array, pad: int) -> Array:
    """Mirrored at both ends, without repeating the end samples."""
    period = max(2 * len(v) - 2, 1)
    index = np.arange(-pad, len(v) + pad) % period
    return v[np.minimum(index, period - index)]


@kernel
def derivative(v: Array) -> Array:
    slope = np.empty(len(v))
    slope[1:-1] = (v[2:] - v[:-2]) / 2
    slope[0], slope[-1] = slope[1], slope[-2]
    return slope


@kernel
def _block_means(v: Array, marks: Indices) -> Array:
    out = v.copy()
    for j in range(len(marks) - 1):
        out[marks[j] : marks[j + 1] + 1] = v[marks[j] : marks[j + 1] + 1].mean()
    return out


@kernel
def two_tones(
    amplitude: Array, frequency: Array, peaks: Indices, troughs: Indices
) -> tuple[Array, Array, Array, Array, Array]:
    """The tones' amplitudes, the frequency between them, their mean frequency, and the cosine of their beat."""
    n, power = len(amplitude), amplitude**2
    high, low = pchip(amplitude, peaks, n), pchip(amplitude, troughs, n)
    strong, weak = (high + low) / 2, (high - low) / 2
    energy, cross = strong**2 + weak**2, 2 * strong * weak
    fast, slow = pchip(frequency * power, peaks, n), pchip(frequency * power, troughs, n)
    between = np.where(cross == 0, 0.0, (fast - slow) / (2 * cross))
    beat = np.where(cross == 0, 0.0, (power - energy) / cross)
    return strong, weak, between, (fast + slow) / (2 * energy), np.where(np.abs(beat) > 1.2, np.sign(beat), beat)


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
    energy = strong**2 + weak**2
    spread = np.sqrt(
        (derivative(strong) ** 2 + derivative(weak) ** 2) / energy + (strong * weak * spacing / energy) ** 2
    )
    peaks = extrema(weak)[0]
    cutoff = np.clip(pchip(between, peaks, len(y)) if len(peaks) > 3 else between, 0, 0.5)
    faint = _block_means(amplitude, extrema(y)[0]) < 0.05 * np.abs(y).max()
    single = (weak / strong < 0.005) | ~(mean >= 1e-7) | faint | (strong * weak == 0)
    bandwidth = _block_means(
        np.where(single, 0.0, np.minimum(1.0, spread / np.abs(mean))), turning_points(y)[::2].copy()
    )
    return np.where((bandwidth < threshold) | (cutoff == 0), _NO_FILTER, cutoff), bandwidth


@kernel
def _jumps(span: Array) -> bool:
    return (span.max() - span.min()) / span.min() > 0.25


@kernel
def realigned(cutoff: Array, y: Array, pad: int) -> Array:
    """Carry the higher cut-off across jumps, so that an intermittent tone stays in one mode."""
    n, peaks, kept = len(y) - 2 * pad, extrema(y)[0], cutoff.copy()
    for i in range(len(peaks) - 2):
        if _jumps(cutoff[peaks[i] : peaks[i + 2] + 1]):
            kept[peaks[i] : peaks[i + 2] + 1] = 0.0
    at = np.array([i for i in range(len(peaks) - 1) if _jumps(kept[peaks[i] : peaks[i + 1] + 1])], dtype=np.int64)
    edges, rises = peaks[at], kept[peaks[at + 1]] - kept[peaks[at]]
    for i in range(1, len(edges) - 1):
        if rises[i] > 0:
            kept[edges[i - 1] : edges[i] + 1] = 0.0
        elif rises[i] < 0:
            kept[edges[i] : edges[i + 1] + 1] = 0.0
    kept[kept < 1e-9] = 0.0

    first, last = pad + round(0.1 * n), pad + round(0.9 * n) - 2
    if last <= first:
        return cutoff
    # Numbering the reflected core from 0 moves it left by a tenth. That looks unintended, but the reference code does it.
    core = reflected(kept[first : last + 1], pad)
    survivors = kept[kept != 0] if kept[first : last + 1].any() else kept
    core[0], core[-1] = survivors[0], survivors[-1]
    if np.count_nonzero(core) < 2:
        return cutoff
    smooth = pchip(core, np.flatnonzero(core), len(y))
    if not (((edges >= first) & (edges <= last)).any() and core[first : last + 1].any()):
        patched = cutoff.copy()
        patched[0], patched[-1] = smooth[0], smooth[-1]
        known = np.flatnonzero(patched >= 1e-9)
        smooth = pchip(patched, known, len(y)) if len(known) >= 2 else cutoff
    return np.clip(smooth, 0, 0.45)
