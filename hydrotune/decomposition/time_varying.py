"""Time-varying-filter EMD (Li, Li and Mo 2017, Signal Processing 138, 146-158).

Written from a description of the reference code's behaviour. Its Python port is GPL, slow, and unsound at high orders.
"""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number, whole_number
from hydrotune.decomposition.base import Decomposition, in_own_scale
from hydrotune.decomposition.kernels.cutoff import cutoff_and_bandwidth, frequency_of, two_tones
from hydrotune.decomposition.kernels.extrema import extrema, turning_points
from hydrotune.decomposition.kernels.periodic_spline import fit_periodic_spline
from hydrotune.decomposition.kernels.realignment import realigned
from hydrotune.decomposition.kernels.rows import reflected, running_sum

_MOST_SIFTS = 5


def tvf_emd(x: ArrayLike, *, bandwidth: float = 0.1, order: int = 26, max_modes: int = 49) -> Decomposition:
    """Modes, fastest first, each sifted by a low-pass spline whose cut-off follows the signal.

    A mode is done when its relative bandwidth is under `bandwidth`. `order` is the spline's degree plus one.
    """
    bandwidth = real_number("bandwidth", bandwidth, least=0, most=1)
    order = whole_number("order", order, least=2, most=64)
    most = whole_number("max_modes", max_modes, least=1)

    def modes(rest: Array) -> Array:
        found: list[Array] = []
        while len(found) < most and len(turning_points(rest)) >= 4:
            found.append(_sift(rest, bandwidth, order, is_first=not found))
            rest = rest - found[-1]
        return np.array(found).reshape(-1, len(rest))

    return in_own_scale(x, modes)


def _sift(h: Array, threshold: float, order: int, *, is_first: bool) -> Array:
    n, pad = len(h), round(len(h) / 2)
    centre = slice(pad, pad + n)
    inner = slice(max(round(0.1 * n) - 1, 0), n - round(0.1 * n))
    for sift in range(1, _MOST_SIFTS + 1):
        y = reflected(h, pad)
        analytic = _analytic(y)
        amplitude = np.abs(analytic)
        amplitude[0], amplitude[-1] = amplitude[1], amplitude[-2]
        peaks, troughs = extrema(amplitude**2)
        if min(len(peaks), len(troughs)) < 2:
            break
        strong, weak, between, mean, beat = two_tones(amplitude, _frequency(analytic), peaks, troughs)
        spacing = _frequency(_analytic(beat))
        cutoff, bandwidth = cutoff_and_bandwidth(y, amplitude, strong, weak, between, mean, spacing, threshold)
        widths = bandwidth[centre][max(round(0.05 * n) - 1, 0) : round(0.95 * n)]
        narrow = widths.mean() < threshold * (1 + sift / 4) and not (is_first and sift == 1)
        if narrow or np.count_nonzero(widths > threshold) < 0.2 * n:
            break
        for _ in range(2):
            cutoff = reflected(realigned(cutoff, y, pad)[centre], pad)
        knots = turning_points(np.cos(2 * np.pi * running_sum(cutoff[:-1])))
        if len(knots) < 3:
            break
        local_mean = fit_periodic_spline(y, knots, order, pad, n)
        # Beyond its knots a spline of high order can explode, which would give two huge modes that cancel.
        if not np.abs(local_mean).max() < 5 * np.abs(y).max():
            break
        sifted = h - local_mean
        peak = amplitude[centre].max()
        if abs(local_mean[inner].max()) < 0.035 * peak or abs(sifted[inner].max()) < 0.01 * peak:
            break
        if np.abs(sifted).max() < 0.001 * np.abs(local_mean).min():
            break
        h = sifted
    return h


def _analytic(y: Array) -> NDArray[np.complex128]:
    spectrum = np.zeros(len(y), np.complex128)
    spectrum[: len(y) // 2 + 1] = scipy.fft.rfft(y)
    spectrum[1 : (len(y) + 1) // 2] *= 2
    return scipy.fft.ifft(spectrum, overwrite_x=True)


def _frequency(analytic: NDArray[np.complex128]) -> Array:
    return frequency_of(np.angle(analytic[1:] * analytic[:-1].conj()))
