"""A Gaussian process on a few nearby points, with a full learned metric.

Libraries fit one length scale to each axis, from scratch, in about a second. A narrow valley that lies across the axes
needs a full matrix, and a few warm-started gradient steps keep a batch within milliseconds.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

from hydrotune._support.arrays import Array

#: p in the rational quadratic kernel k = b^p, where b = 1 / (1 + r² / 2p) at a distance r. It is as smooth as the
#: Gaussian kernel near a point, and longer in its reach.
_POWER = 3
#: While rounding keeps the covariance from being positive definite, the noise is multiplied by this.
_JITTER_GROWTH = 10
#: A pick rules out the candidates nearer to it than this share of its own distance from the centre.
_EXCLUSION = 0.2
#: Keeps a divisor or a logarithm's argument above 0.
TINY = 1e-300


class LocalGaussianProcess:
    """Conditioned on `values` at `offsets` from a centre. `metric` maps offsets to the kernel's coordinates; see `mapped`.

    `noise` is relative to the signal's variance. That variance and the mean have closed forms.
    """

    def __init__(self, offsets: Array, values: Array, metric: Array, noise: float) -> None:
        self.metric = metric
        self._points = mapped(offsets, metric)
        self._base = _base(self._points, self._points)
        self._kernel = self._base**_POWER
        while True:
            factor, failed = dpotrf(self._kernel + noise * np.eye(len(values)), lower=1)
            if not failed:
                break
            noise *= _JITTER_GROWTH
        self._noise = noise
        #: W, the inverse of the Cholesky factor of the covariance C = K + noise·I, so that C⁻¹ = WᵀW.
        self._whitener: Array = dtrtri(factor, lower=1)[0]
        self.condition(values)

    def condition(self, values: Array) -> None:
        """Take other values y at the same points, without factoring again.

        The likeliest constant mean m is the least-squares fit of Wy by W1. The likeliest signal variance s² is the mean
        square of what is left, and the weights of the predictions are α = C⁻¹(y − m).
        """
        ones = self._whitener.sum(axis=1)
        white = self._whitener @ values
        self.constant = float(ones @ white / (ones @ ones))
        white -= ones * (ones @ white) / (ones @ ones)
        self.variance = max(float(white @ white) / len(values), TINY)
        self._weights = white @ self._whitener

    def try_warp(self, warped: Array, inverse_slopes: Array) -> float:
        """Condition on warped values, and return the log likelihood of the values before the warp, less a constant.

        The covariance is the same for every warp, which leaves −n/2 · log(variance) and the log of the warp's slope at
        each point.
        """
        self.condition(warped)
        log_slopes = -np.log(inverse_slopes).sum()
        return float(log_slopes - len(warped) / 2 * np.log(self.variance))

    def gradients(self) -> tuple[Array, float]:
        """Of the log likelihood: for G in metric @ expm(G), at G = 0, and for the log of the noise.

        A change dC changes it by ½ tr(A dC), where A = ααᵀ/s² − C⁻¹. For two points that are the row d apart in the
        kernel's coordinates, dk = −b^(p+1) d G dᵀ. So the gradient is −½ Σ Pᵢⱼ dᵀd with P = A ∘ b^(p+1), and that sum
        over pairs is 2 ZᵀLZ, for the points Z and the graph Laplacian L of P. A diagonal metric gets its diagonal.
        """
        inner = np.outer(self._weights, self._weights) / self.variance - self._whitener.T @ self._whitener
        pull = inner * self._kernel * self._base
        laplacian = np.diag(pull.sum(axis=1)) - pull
        pulled = -self._points.T @ laplacian
        by_metric = pulled @ self._points if self.metric.ndim == 2 else (pulled * self._points.T).sum(axis=1)
        by_log_noise = 0.5 * self._noise * inner.trace()
        return by_metric, by_log_noise

    def predict(self, offsets: Array) -> Array:
        """The mean, less a constant."""
        return _base(mapped(offsets, self.metric), self._points) ** _POWER @ self._weights

    def local_quadratic(self, offset: Array, free: NDArray[np.bool_]) -> tuple[Array, Array, Array]:
        """The mean's slope and curvature along orthonormal directions of the kernel's coordinates, and those as offsets.

        The mean is Σ α b^p. Since ∇b = −b² d / p, its slope is −Σ α b^(p+1) d, and its curvature is
        Σ α b^(p+1) ((1 + 1/p) b dᵀd − I). The directions move only the `free` features. Under a diagonal metric they are
        those towards the points, since the mean has no slope along any other.
        """
        apart, base, first = self._terms_at(offset)
        second = first * base * (1 + 1 / _POWER)
        is_full = self.metric.ndim == 2
        basis = np.linalg.qr((self.metric[free] if is_full else apart * free).T)[0]
        along = apart @ basis
        curvature = (along.T * second) @ along - first.sum() * np.eye(basis.shape[1])
        return -first @ along, curvature, np.linalg.solve(self.metric.T, basis).T if is_full else basis.T / self.metric

    def slope(self, offset: Array) -> Array:
        """Of the mean, by each feature."""
        apart, _, first = self._terms_at(offset)
        return mapped(-first @ apart, self.metric.T)

    def _terms_at(self, offset: Array) -> tuple[Array, Array, Array]:
        """For each point: d, b and α b^(p+1)."""
        apart = mapped(offset, self.metric) - self._points
        base = 1 / (1 + (apart**2).sum(axis=1) / (2 * _POWER))
        return apart, base, self._weights * base ** (_POWER + 1)

    def choose(self, offsets: Array, boldness: Sequence[float], taken: Array) -> list[int]:
        """For each boldness, the candidate whose mean less so many deviations is lowest, given the earlier picks.

        Those begin with the offsets that are `taken` by running trials.
        """
        count, offsets = len(offsets), np.vstack([offsets, taken])
        posterior = Posterior(self, offsets)
        mean = posterior.lift

        def take(pick: int) -> None:
            posterior.assume(pick)
            distances = np.abs(offsets - offsets[pick]).max(axis=1)
            mean[distances <= _EXCLUSION * np.abs(offsets[pick]).max()] = np.inf

        for running in range(count, len(offsets)):
            take(running)
        picks: list[int] = []
        for bold in boldness:
            pick = int((mean - bold * posterior.deviation).argmin())
            if mean[pick] == np.inf:  # all are ruled out
                break
            picks.append(pick)
            take(pick)
        return picks


class Posterior:
    """What a process predicts at some candidates."""

    def __init__(self, process: LocalGaussianProcess, offsets: Array) -> None:
        self._process = process
        self._points = mapped(offsets, process.metric)
        cross = _base(self._points, process._points) ** _POWER
        #: The mean, less the process's constant.
        self.lift = cross @ process._weights
        self.mean = self.lift + process.constant
        self._explained = cross @ process._whitener.T
        self._variance = 1 - (self._explained**2).sum(axis=1)  # as a share of the signal's

    @property
    def deviation(self) -> Array:
        return np.maximum(np.sqrt(self._process.variance * np.maximum(self._variance, 0)), TINY)

    def assume(self, pick: int) -> None:
        """What a candidate will reveal lowers the variance around it, whatever its value turns out to be.

        Conditioning on it adds one column to the Cholesky factor.
        """
        points, explained = self._points, self._explained
        covariance = _base(points, points[pick : pick + 1])[:, 0] ** _POWER - explained @ explained[pick]
        column = covariance / np.sqrt(max(self._variance[pick], 0) + self._process._noise)
        self._explained = np.column_stack([explained, column])
        self._variance = self._variance - column**2


def mapped(offsets: Array, metric: Array) -> Array:
    """A metric is a matrix, or only the diagonal of one."""
    return offsets @ metric if metric.ndim == 2 else offsets * metric


def _base(a: Array, b: Array) -> Array:
    """The kernel before it is raised to its power, between each row of one array and each of the other."""
    squared = (a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T
    return 1 / (1 + np.maximum(squared, 0) / (2 * _POWER))
