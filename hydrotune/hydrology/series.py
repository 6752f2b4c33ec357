"""Checking the daily series that users hand to the model."""

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune.errors import InputError


def complete_series(**given: ArrayLike) -> list[Array]:
    """As arrays of one length. A store would carry a missing value into every later day."""
    arrays = {name: np.ascontiguousarray(values, dtype=float) for name, values in given.items()}
    for name, values in arrays.items():
        if values.ndim != 1 or not len(values):
            raise InputError(f"{name} must be one series of daily values, not an array of the shape {values.shape}.")
        if not np.isfinite(values).all():
            raise InputError(f"{name} has no value at position {np.isfinite(values).argmin()}. Fill its gaps first.")
    if len({len(values) for values in arrays.values()}) > 1:
        raise InputError(f"{' and '.join(arrays)} must have the same length.")
    return list(arrays.values())
