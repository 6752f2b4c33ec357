"""Variational mode decomposition (Dragomiretskiy and Zosso 2014, IEEE Trans. Signal Processing 62(3), 531-544).

Written here because vmdpy is far too slow for a decomposition at every time step, keeps every sweep in memory, drops
the newest sample of an odd-length series, and stops by a rule that depends on the unit.

The reference code mirrors the series and iterates on its complex half spectrum. That spectrum is the DCT-II times a
fixed phase, and every update multiplies by a real gain, so the same iteration runs here on N real numbers. As in the
reference, the gain is 1/(1 + α(f − ω)²), with α where the paper has 2α. There is no dual ascent (τ = 0).
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.checks import positive_number, real_number, whole_number
from hydrotune._support.internals.numba import inner_kernel, kernel
from hydrotune.decomposition.base import Decomposition, as_signal
from hydrotune.decomposition.kernels.lanes import WIDTH, load, multiply_add, store, total, zeros
from hydrotune.decomposition.kernels.rows import deviation, dot

TOLERANCE = 1e-7
MAX_SWEEPS = 499
_WINDOWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class VmdResult(Decomposition):
    #: Centre frequencies in cycles per sample, rising.
    centres: Array
    sweeps: int


def vmd(x: ArrayLike, modes: int, alpha: float, *, tol: float = TOLERANCE, max_sweeps: int = MAX_SWEEPS) -> VmdResult:
    """Variational mode decomposition: `modes` narrow bands, slowest first. A larger `alpha` makes them narrower.

    `tol` applies to the series divided by its standard deviation, so the unit does not matter; 0 runs every sweep.
    The residual is not small, so keep it.
    """
    signal = as_signal(x)
    modes, alpha, tol, max_sweeps = _checked_settings(modes, alpha, tol, max_sweeps)
    scale = deviation(signal)
    if scale == 0:
        found = np.zeros((modes, len(signal)))
        found[0] = signal
        return VmdResult(found, np.zeros_like(signal), 0.5 * np.arange(modes) / modes, 0)
    spectra, centres, sweeps = _solve(scipy.fft.dct(signal / scale), modes, alpha, tol, max_sweeps)
    order = np.argsort(centres, kind="stable")
    found = scipy.fft.idct(spectra[order, : len(signal)], overwrite_x=True)
    found *= scale
    return VmdResult(found, signal - found.sum(axis=0), centres[order], sweeps)


def vmd_windows(
    x: ArrayLike,
    modes: int,
    alpha: float,
    *,
    window: int,
    tail: int = 1,
    tol: float = TOLERANCE,
    max_sweeps: int = MAX_SWEEPS,
) -> Array:
    """The causal form: decompose every run of `window` samples by itself, and keep its last `tail` samples.

    Returns the shape (len(x) − window + 1, modes + 1, tail), with the residual as the last component. Entry i comes
    from x[i : i + window] alone, and is the same to the last bit however many windows are computed with it.
    """
    signal = as_signal(x)
    modes, alpha, tol, max_sweeps = _checked_settings(modes, alpha, tol, max_sweeps)
    window = whole_number("window", window, least=1, most=len(signal))
    tail = whole_number("tail", tail, least=1, most=window)
    # The last rows of the inverse DCT, so that only the samples kept are computed.
    inverse = np.cos(np.pi * np.outer(np.arange(window - tail, window) + 0.5, np.arange(window)) / window) / window
    inverse[:, 0] /= 2
    windows = sliding_window_view(signal, window)
    tails = np.zeros((len(windows), modes + 1, tail))
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        block = np.array(windows[start : start + _WINDOWS_AT_ONCE])
        out = tails[start : start + _WINDOWS_AT_ONCE]
        scales = np.array([deviation(row) for row in block])
        constant = scales == 0
        transforms = scipy.fft.dct(block / np.where(constant, 1, scales)[:, None])
        _solve_windows(transforms, inverse, out, alpha, tol, max_sweeps)
        out *= scales[:, None, None]
        out[constant, 0] = block[constant, -tail:]
        out[:, -1] = block[:, -tail:] - out[:, :-1].cumsum(axis=1)[:, -1]
    return tails


def _checked_settings(modes: int, alpha: float, tol: float, max_sweeps: int) -> tuple[int, float, float, int]:
    return (
        whole_number("modes", modes, least=1),
        positive_number("alpha", alpha),
        real_number("tol", tol, least=0),
        whole_number("max_sweeps", max_sweeps, least=1),
    )


@inner_kernel
def _update(spectrum: Array, remainder: Array, frequencies: Array, centre: float, alpha: float) -> tuple[float, float]:
    """Refilter one mode. Returns its new centre, and the energy of its change."""
    energy = moment = change = zeros(WIDTH)
    for j in range(0, len(spectrum), WIDTH):
        old, frequency = load(spectrum, j, WIDTH), load(frequencies, j, WIDTH)
        available, offset = load(remainder, j, WIDTH) + old, frequency - centre
        new = available / multiply_add(alpha * offset, offset, 1.0)
        store(spectrum, j, new)
        store(remainder, j, available - new)
        power, step = new * new, new - old
        energy = energy + power
        moment = multiply_add(frequency, power, moment)
        change = multiply_add(step, step, change)
    return total(moment) / total(energy) if total(energy) > 0 else centre, total(change)


@kernel
def _solve(transform: Array, modes: int, alpha: float, tol: float, max_sweeps: int) -> tuple[Array, Array, int]:
    """Share a DCT among the modes. Returns their spectra, padded with zeros, their centres, and the sweeps made."""
    n = len(transform)
    padded = n + -n % WIDTH  # whole lanes: the zeros that are added stay zero
    spectra, centres = np.zeros((modes, padded)), np.empty(modes)
    remainder, frequencies = np.zeros(padded), np.zeros(padded)
    for j in range(n):
        remainder[j], frequencies[j] = transform[j], j / (2 * n)
    for k in range(modes):
        centres[k] = 0.5 * k / modes
    for sweep in range(max_sweeps):
        change = 0.0
        for k in range(modes):
            centres[k], own_change = _update(spectra[k], remainder, frequencies, centres[k], alpha)
            change += own_change
        if tol > 0 and change <= tol * 2 * n:
            return spectra, centres, sweep + 1
    return spectra, centres, max_sweeps


@kernel
def _solve_windows(transforms: Array, inverse: Array, out: Array, alpha: float, tol: float, max_sweeps: int) -> None:
    for w in range(len(transforms)):
        # Every window starts from nothing. A warm start would make a forecast depend on where the record begins.
        spectra, centres, _ = _solve(transforms[w], out.shape[1] - 1, alpha, tol, max_sweeps)
        for rank, k in enumerate(np.argsort(centres, kind="mergesort")):
            for t in range(len(inverse)):
                out[w, rank, t] = dot(inverse[t], spectra[k])
