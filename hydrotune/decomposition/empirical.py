"""The EMD family. Modes come fastest first, and the input is divided by its standard deviation, so units do not matter.

TVF-EMD is written from a description of the reference code's behaviour. Its Python port is GPL, slow, and unsound at
high orders.
"""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number, whole_number
from hydrotune.decomposition.base import Decomposition, as_signal, in_own_scale
from hydrotune.decomposition.kernels import filtering
from hydrotune.decomposition.kernels.rows import count_extrema, extrema, reflected, running_sum, turning_points
from hydrotune.decomposition.kernels.sifting import MAX_SIFTS, all_modes, ensemble_modes
from hydrotune.errors import InputError

MOST_MODES = 50
_MOST_FILTERINGS = 5


def emd(x: ArrayLike, *, max_modes: int = MOST_MODES) -> Decomposition:
    """Empirical mode decomposition (Huang and others 1998), equal to PyEMD's on standardised input."""
    most = whole_number("max_modes", max_modes, least=1)
    return in_own_scale(x, lambda scaled: all_modes(scaled, most, MAX_SIFTS))


def iceemdan(
    x: ArrayLike,
    *,
    trials: int = 100,
    noise: float = 0.2,
    seed: int = 0,
    max_modes: int = MOST_MODES,
    max_sifts: int = MAX_SIFTS,
    realisations: ArrayLike | None = None,
) -> Decomposition:
    """Improved complete ensemble EMD with adaptive noise (Colominas, Schlotthauer and Torres 2014).

    This is the 2014 form, in which every stage averages local means and the noise fades from stage to stage. It sifts
    as `emd` does. `realisations`, of the shape (trials, len(x)), replaces the seeded standard normal noise.
    """
    length = len(as_signal(x))
    noises = white_noise(trials, length, seed) if realisations is None else np.array(realisations, dtype=float)
    if noises.ndim != 2 or noises.shape[1] != length or not noises.size or not np.isfinite(noises).all():
        raise InputError(f"realisations must be finite, and of the shape (trials, {length}).")
    return iceemdan_with(x, noise_modes(noises), noise, max_modes, max_sifts)


def white_noise(trials: int, length: int, seed: int) -> Array:
    # RandomState's stream is frozen, so a saved model meets the same noise in every NumPy.
    return np.random.RandomState(_checked_seed(seed)).normal(size=(whole_number("trials", trials, least=1), length))


def noise_modes(noises: Array) -> Array:
    """(stages, realisations, samples): each noise's modes and then its residue, with the first stage at unit variance."""
    each = [all_modes(row, MOST_MODES, MAX_SIFTS) for row in noises]
    stacked = np.zeros((max(map(len, each)) + 1, *noises.shape))
    for index, modes in enumerate(each):
        stacked[: len(modes), index] = modes
        stacked[len(modes), index] = noises[index] - modes.sum(axis=0)
    if noises.shape[1] > 1:
        deviations = stacked[0].std(axis=1, ddof=1, keepdims=True)
        stacked[0] /= np.where(deviations > 0, deviations, 1)
    return stacked


def iceemdan_with(x: ArrayLike, prepared: Array, noise: float, max_modes: int, max_sifts: int) -> Decomposition:
    strength = real_number("noise", noise, least=0)
    most = whole_number("max_modes", max_modes, least=1)
    sifts = whole_number("max_sifts", max_sifts, least=1)

    def modes(scaled: Array) -> Array:
        deviation = scaled.std(ddof=1)
        return ensemble_modes(scaled / deviation, prepared, strength, most, sifts) * deviation

    return in_own_scale(x, modes)


def eemd(x: ArrayLike, *, trials: int = 100, noise: float = 0.05, seed: int = 0) -> Decomposition:
    """Ensemble EMD (Wu and Huang 2009), through PyEMD. `noise` is a share of the range, and its mean stays in the residual."""
    return _through_pyemd(
        x, "EEMD", trials, seed, noise_width=real_number("noise", noise, least=0), separate_trends=True
    )


def ceemdan(x: ArrayLike, *, trials: int = 100, noise: float = 0.005, seed: int = 0) -> Decomposition:
    """PyEMD's CEEMDAN, whose first stage follows Torres and others (2011) and whose later ones follow the 2014 form."""
    return _through_pyemd(x, "CEEMDAN", trials, seed, epsilon=real_number("noise", noise, least=0))


def _through_pyemd(x: ArrayLike, name: str, trials: int, seed: int, **settings: float) -> Decomposition:
    import PyEMD

    method = getattr(PyEMD, name)(whole_number("trials", trials, least=1), parallel=False, **settings)
    method.noise_seed(_checked_seed(seed))

    def modes(scaled: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = method(scaled)[:-1] if count_extrema(scaled) >= 3 else np.empty((0, len(scaled)))
        return rows[np.isfinite(rows).all(axis=1)]

    return in_own_scale(x, modes)


def _checked_seed(seed: int) -> int:
    return whole_number("seed", seed, least=0, most=2**32 - 1)


def tvf_emd(x: ArrayLike, *, bandwidth: float = 0.1, order: int = 26, max_modes: int = 49) -> Decomposition:
    """Time-varying-filter EMD (Li, Li and Mo 2017, Signal Processing 138, 146-158).

    Each mode is sifted by a low-pass spline whose cut-off follows the signal. A mode is done when its relative bandwidth
    is under `bandwidth`. `order` is the spline's degree plus one.
    """
    bandwidth = real_number("bandwidth", bandwidth, least=0, most=1)
    order = whole_number("order", order, least=2, most=64)
    most = whole_number("max_modes", max_modes, least=1)

    def modes(rest: Array) -> Array:
        found: list[Array] = []
        while len(found) < most and len(turning_points(rest)) >= 4:
            found.append(_filtered_mode(rest, bandwidth, order, is_first=not found))
            rest = rest - found[-1]
        return np.array(found).reshape(-1, len(rest))

    return in_own_scale(x, modes)


def _filtered_mode(h: Array, threshold: float, order: int, *, is_first: bool) -> Array:
    n, pad = len(h), round(len(h) / 2)
    centre = slice(pad, pad + n)
    inner = slice(max(round(0.1 * n) - 1, 0), n - round(0.1 * n))
    for sift in range(1, _MOST_FILTERINGS + 1):
        y = reflected(h, pad)
        analytic = _analytic(y)
        amplitude = np.abs(analytic)
        amplitude[0], amplitude[-1] = amplitude[1], amplitude[-2]
        peaks, troughs = extrema(amplitude**2)
        if min(len(peaks), len(troughs)) < 2:
            break
        strong, weak, between, mean, beat = filtering.two_tones(amplitude, _frequency(analytic), peaks, troughs)
        spacing = _frequency(_analytic(beat))
        cutoff, bandwidth = filtering.cutoff_and_bandwidth(
            y, amplitude, strong, weak, between, mean, spacing, threshold
        )
        widths = bandwidth[centre][max(round(0.05 * n) - 1, 0) : round(0.95 * n)]
        narrow = widths.mean() < threshold * (1 + sift / 4) and not (is_first and sift == 1)
        if narrow or np.count_nonzero(widths > threshold) < 0.2 * n:
            break
        for _ in range(2):
            cutoff = reflected(filtering.realigned(cutoff, y, pad)[centre], pad)
        knots = turning_points(np.cos(2 * np.pi * running_sum(cutoff[:-1])))
        if len(knots) < 3:
            break
        local_mean = filtering.fit_periodic_spline(y, knots, order, pad, n)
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
    return filtering.frequency_of(np.angle(analytic[1:] * analytic[:-1].conj()))
