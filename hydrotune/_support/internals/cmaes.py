"""What we change in the cmaes package."""

import cmaes
import numpy as np

from hydrotune._support.arrays import Array


class QuickCMA(cmaes.CMA):  # type: ignore[misc]
    """Draws the very points that `CMA` does, which multiplies two whole matrices for each, up to 101 times a trial."""

    _axes: Array | None = None
    _scaled_axes: Array

    def _sample_solution(self) -> Array:
        axes, lengths = self._eigen_decomposition()
        if axes is not self._axes:
            self._axes, self._scaled_axes = axes, np.ascontiguousarray(axes * lengths)
        return self._mean + self._sigma * self._scaled_axes.dot(self._rng.randn(self._n_dim))
