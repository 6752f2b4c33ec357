"""What all decompositions take and give."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune.decomposition.kernels.rows import deviation
from hydrotune.errors import InputError


@dataclass(frozen=True, eq=False)
class Decomposition:
    """Modes, one to a row, and the residual that makes them sum to the series."""

    #: (modes, samples).
    modes: Array
    #: The series less its modes.
    residual: Array

    @property
    def components(self) -> Array:
        """The modes, then the residual."""
        return np.vstack([self.modes, self.residual])


def as_signal(x: ArrayLike) -> Array:
    """A list, array, record or pandas object as contiguous finite floats. The result may share memory with `x`."""
    try:
        signal = np.asarray(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series must hold numbers only ({error}).") from error
    if signal.ndim == 2 and signal.shape[1] == 1:
        signal = signal[:, 0]
    if signal.ndim != 1 or signal.size == 0:
        raise InputError(f"The series must be one non-empty column of numbers, not of shape {signal.shape}.")
    if not np.isfinite(signal).all():
        position = int(np.argmin(np.isfinite(signal)))
        found = "NaN" if np.isnan(signal[position]) else "an infinity"
        raise InputError(f"The series has {found} at position {position}. Fill or cut its gaps first.")
    # A read-only array would make numba compile every kernel a second time.
    return np.require(signal, requirements=["C", "W"])


def in_own_scale(x: ArrayLike, modes_of: Callable[[Array], Array]) -> Decomposition:
    """Decompose `x` divided by its standard deviation, and scale back. A constant is its own residual."""
    signal = as_signal(x)
    scale = deviation(signal)
    if scale == 0:
        return Decomposition(np.empty((0, len(signal))), signal.copy())
    modes = scale * modes_of(signal / scale)
    return Decomposition(modes, signal - modes.sum(axis=0))
