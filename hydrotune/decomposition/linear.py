"""Singular spectrum analysis, and STL."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.checks import whole_number
from hydrotune._support.reproducibility import one_thread
from hydrotune.decomposition.base import Decomposition, as_signal, in_own_scale


def ssa(x: ArrayLike, window: int) -> Decomposition:
    """Singular spectrum analysis (Golyandina and others 2001): `window` elementary components, strongest first.

    They sum to the uncentred series. A series shorter than the window has fewer, and the rest are zero.
    """
    window = whole_number("window", window, least=2)
    signal = as_signal(x)
    rows = min(window, len(signal))
    scale = np.abs(signal).max() or 1.0
    trajectory = sliding_window_view(signal / scale, len(signal) - rows + 1)
    with one_thread():
        left, strengths, right = np.linalg.svd(trajectory, full_matrices=False)
    counts = np.convolve(np.ones(rows), np.ones(trajectory.shape[1]))
    modes = np.zeros((window, len(signal)))
    for k, strength in enumerate(strengths):
        modes[k] = scale * strength * np.convolve(left[:, k], right[k]) / counts
    return Decomposition(modes, signal - modes.sum(axis=0))


def stl(
    x: ArrayLike, period: int, *, seasonal: int = 7, trend: int | None = None, robust: bool = False
) -> Decomposition:
    """The trend and the seasonal part, by loess (Cleveland and others 1990), through statsmodels.

    `seasonal` and `trend` are the smoothers' lengths, raised to the next odd number and `trend` to above the period.
    A series of fewer than two periods has no seasonal part, and is its own trend.
    """
    from statsmodels.tsa.seasonal import STL

    period = whole_number("period", period, least=2)
    seasonal = whole_number("seasonal", seasonal, least=3) | 1
    if trend is not None:
        trend = max(whole_number("trend", trend, least=3), period + 1) | 1
    signal = as_signal(x)
    if len(signal) < 2 * period or np.ptp(signal) == 0:
        return Decomposition(np.array([signal, np.zeros_like(signal)]), np.zeros_like(signal))

    def modes(scaled: Array) -> Array:
        fitted = STL(scaled, period, seasonal=seasonal, trend=trend, robust=robust).fit()
        return np.array([fitted.trend, fitted.seasonal])

    return in_own_scale(signal, modes)
