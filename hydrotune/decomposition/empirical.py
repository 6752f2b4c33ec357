"""The EMD family. Modes come fastest first, and the input is divided by its standard deviation, so units do not matter."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number, whole_number
from hydrotune.decomposition.base import Decomposition, as_signal, in_own_scale
from hydrotune.decomposition.kernels.extrema import count_extrema
from hydrotune.decomposition.kernels.sifting import MAX_SIFTS, all_modes, ensemble_modes
from hydrotune.errors import InputError

MOST_MODES = 50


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
    import PyEMD

    settings = {"noise_width": real_number("noise", noise, least=0), "separate_trends": True}
    return _through_pyemd(x, lambda count: PyEMD.EEMD(count, parallel=False, **settings), trials, seed)


def ceemdan(x: ArrayLike, *, trials: int = 100, noise: float = 0.005, seed: int = 0) -> Decomposition:
    """PyEMD's CEEMDAN, whose first stage follows Torres and others (2011) and whose later ones follow the 2014 form."""
    import PyEMD

    epsilon = real_number("noise", noise, least=0)
    return _through_pyemd(x, lambda count: PyEMD.CEEMDAN(count, epsilon=epsilon, parallel=False), trials, seed)


class _PyEmdEnsemble(Protocol):
    def noise_seed(self, seed: int, /) -> None: ...

    def __call__(self, signal: Array, /) -> Array: ...


def _through_pyemd(x: ArrayLike, make: Callable[[int], _PyEmdEnsemble], trials: int, seed: int) -> Decomposition:
    method = make(whole_number("trials", trials, least=1))
    method.noise_seed(_checked_seed(seed))

    def modes(scaled: Array) -> Array:
        with np.errstate(all="ignore"):
            rows = method(scaled)[:-1] if count_extrema(scaled) >= 3 else np.empty((0, len(scaled)))
        return rows[np.isfinite(rows).all(axis=1)]

    return in_own_scale(x, modes)


def _checked_seed(seed: int) -> int:
    return whole_number("seed", seed, least=0, most=2**32 - 1)
