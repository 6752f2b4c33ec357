"""TVF-EMD's guard against mode mixing: the cut-off is erased where it jumps, and filled in again."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.compiled import inner_kernel, kernel
from hydrotune.decomposition.kernels.cubics import pchip
from hydrotune.decomposition.kernels.extrema import extrema
from hydrotune.decomposition.kernels.rows import clip, extremes, reflected

#: A cut-off under this counts as erased.
_LEAST_CUTOFF = 1e-9


@inner_kernel
def _jumps(span: Array) -> bool:
    low, high = extremes(span)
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
    kept, edges = _without_jumps(cutoff, extrema(y)[0])
    # Numbering the reflected core from 0 moves it left by a tenth. That looks unintended, but the reference code does it.
    core, survivors = reflected(kept[first : last + 1], pad), _surviving(kept)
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
    clip(smooth, 0.45)
    return smooth
