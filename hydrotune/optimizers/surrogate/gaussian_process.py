"""What all the models share: a Gaussian process, its posterior, and the learning of its length scales.

Libraries fit one length scale to each axis, from scratch, in about a second. A narrow valley that lies across the axes
needs a full matrix, and a few warm-started gradient steps keep a batch within milliseconds.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri

from hydrotune._support.arrays import Array

#: p in the rational quadratic kernel k = b^p, where b = 1 / (1 + r² / 2p) at a distance r. It is as smooth as the
#: Gaussian kernel near a point, and longer in its reach.
_POWER = 3
#: While rounding keeps the covariance from being positive definite, the noise is multiplied by this.
_JITTER_GROWTH = 10
#: Rprop's steps, in logs: each grows while its gradient keeps its sign.
_FIRST_STEP, _STEP_GROWTH, _STEP_DECAY = 0.15, 1.3, 0.5
#: Keeps a divisor or a logarithm's argument above 0.
TINY = 1e-300


class GaussianProcess(ABC):
    """A constant mean and a kernel, conditioned on values at some points."""

    #: In the kernel's coordinates.
    points: Array
    #: The variance of a new trial's noise, in the kernel's unit.
    noise: float

    @abstractmethod
    def kernel(self, a: Array, b: Array) -> Array:
        """Between each row of one array and each of the other."""

    def kernel_diagonal(self, points: Array) -> Array:
        return np.ones(len(points))

    def coordinates(self, features: Array) -> Array:
        return features

    @property
    def variance(self) -> float:
        """The kernel's unit."""
        return 1.0

    def factor(self, covariance: Array) -> bool:
        """Take the covariance C of the values, noise included. Returns whether it is positive definite."""
        factor, failed = dpotrf(covariance, lower=1)
        #: W, the inverse of its Cholesky factor, so that C⁻¹ = WᵀW.
        self.whitener: Array = dtrtri(factor, lower=1)[0]
        self._white_ones: Array = self.whitener.sum(axis=1)
        return not failed

    def condition(self, values: Array) -> None:
        """Take the values y, or others at the same points, without factoring again.

        The likeliest constant mean m is the least-squares fit of Wy by W1, and the misfit is the sum of the squares
        that are left. The weights of the predictions are α = C⁻¹(y − m).
        """
        ones, white = self._white_ones, self.whitener @ values
        overlap, size = ones @ white, ones @ ones
        self.constant = float(overlap / size)
        white -= ones * overlap / size
        self.misfit = float(white @ white)
        self.weights: Array = white @ self.whitener

    def predict(self, features: Array) -> Array:
        """The mean, less the constant."""
        return self.kernel(self.coordinates(features), self.points) @ self.weights

    def likelihood_slope(self) -> Array:
        """A = ααᵀ/s² − C⁻¹, for the variance s². A change dC changes the log likelihood by ½ tr(A dC)."""
        return np.outer(self.weights, self.weights) / self.variance - self.whitener.T @ self.whitener


class Posterior:
    """What a process predicts at some candidates."""

    def __init__(self, process: GaussianProcess, features: Array) -> None:
        self._process = process
        self._points = process.coordinates(features)
        cross = process.kernel(self._points, process.points)
        #: The mean, less the process's constant.
        self.lift = cross @ process.weights
        self.mean = self.lift + process.constant
        self._explained = cross @ process.whitener.T
        #: In the kernel's unit, as are the covariances.
        self.variances = process.kernel_diagonal(self._points) - (self._explained**2).sum(axis=1)

    @property
    def deviation(self) -> Array:
        return np.maximum(np.sqrt(self._process.variance * np.maximum(self.variances, 0)), TINY)

    def covariances(self, row: int) -> Array:
        """Of each candidate with this one."""
        points, explained = self._points, self._explained
        return self._process.kernel(points, points[row : row + 1])[:, 0] - explained @ explained[row]

    def assume(self, row: int) -> None:
        """What a candidate will reveal lowers the variance around it, whatever its value turns out to be.

        Conditioning on it adds one column to the Cholesky factor.
        """
        column = self.covariances(row) / np.sqrt(max(self.variances[row], 0) + self._process.noise)
        self._explained = np.column_stack([self._explained, column])
        self.variances = self.variances - column**2


class RationalQuadraticProcess(GaussianProcess):
    """Conditioned on `values` at `offsets` from a centre. `metric` maps offsets to the kernel's coordinates; see `mapped`."""

    def __init__(self, offsets: Array, values: Array, metric: Array, noise: float) -> None:
        self.metric, self.noise = metric, noise
        self.points = self.coordinates(offsets)
        self._base = _base(self.points, self.points)
        self._kernel = self._base**_POWER
        while not self.factor(self._kernel + self.noise * np.eye(len(values))):
            self.noise *= _JITTER_GROWTH
        self.condition(values)

    def kernel(self, a: Array, b: Array) -> Array:
        return _base(a, b) ** _POWER

    def coordinates(self, features: Array) -> Array:
        return mapped(features, self.metric)

    @property
    def variance(self) -> float:
        """The likeliest."""
        return max(self.misfit / len(self.points), TINY)

    def choose_knee(self, knees: Sequence[float], warp: Callable[[float], tuple[Array, Array]]) -> float:
        """Condition on the likeliest warp. For a knee, `warp` gives the warped values and the inverses of its slopes.

        The covariance is the same for every warp, which leaves −n/2 · log(variance) and the logs of the slopes.
        """
        likelihoods = []
        for warped, inverse_slopes in map(warp, knees):
            self.condition(warped)
            likelihoods.append(-np.log(inverse_slopes).sum() - len(warped) / 2 * np.log(self.variance))
        knee = knees[int(np.argmax(likelihoods))]
        self.condition(warp(knee)[0])
        return knee

    def gradients(self) -> tuple[Array, float]:
        """Of the log likelihood: for G in metric @ expm(G), at G = 0, and for the log of the noise.

        For two points that are the row d apart in the kernel's coordinates, dk = −b^(p+1) d G dᵀ. So the gradient is
        −½ Σ Pᵢⱼ dᵀd with P = A ∘ b^(p+1), and that sum over pairs is 2 ZᵀLZ, for the points Z and the graph Laplacian L
        of P. A diagonal metric gets its diagonal.
        """
        inner = self.likelihood_slope()
        pull = inner * self._kernel * self._base
        laplacian = np.diag(pull.sum(axis=1)) - pull
        pulled = -self.points.T @ laplacian
        by_metric = pulled @ self.points if self.metric.ndim == 2 else (pulled * self.points.T).sum(axis=1)
        return by_metric, 0.5 * self.noise * inner.trace()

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
        apart = self.coordinates(offset) - self.points
        base = 1 / (1 + (apart**2).sum(axis=1) / (2 * _POWER))
        return apart, base, self.weights * base ** (_POWER + 1)


class ScaleModel:
    """A length scale for each feature, and some variances. Their logs have normal priors, and are learned by Rprop."""

    #: The expected scale, times the root of the number of features.
    expected_scale: float
    #: The deviation of each log scale from their mean, and of that mean from its expected value.
    spread_of_scales: float
    spread_of_mean_scale: float
    log_scale_limits: tuple[float, float]
    expected_log_variances: tuple[float, ...]
    spread_of_log_variances: tuple[float, ...]
    log_variance_limits: tuple[float, float]
    #: Gradient steps to the next fit, and to those after it, which start where the last one ended.
    steps = 20
    later_steps: int
    longest_step: float

    def __init__(self, features: int) -> None:
        self._expected_log_scale = np.log(self.expected_scale / np.sqrt(features))
        #: A scale is the inverse of a length.
        self.log_scales: Array = np.full(features, self._expected_log_scale)
        self.log_variances: Array = np.array(self.expected_log_variances)

    def climb(self, gradient: Callable[[], Array]) -> None:
        """`gradient` is that of the log likelihood as things stand, by the log scales and then the log variances."""
        features = len(self.log_scales)
        before = np.zeros(features + len(self.log_variances))
        steps = before + _FIRST_STEP
        for _ in range(self.steps):
            signs = np.sign(np.nan_to_num(gradient() + self._slope_of_priors()))
            steps = np.minimum(steps * np.where(signs * before < 0, _STEP_DECAY, _STEP_GROWTH), self.longest_step)
            moves, before = signs * steps, signs
            self.log_scales = np.clip(self.log_scales + moves[:features], *self.log_scale_limits)
            self.log_variances = np.clip(self.log_variances + moves[features:], *self.log_variance_limits)
        self.steps = self.later_steps

    def _slope_of_priors(self) -> Array:
        mean = self.log_scales.mean()
        of_mean = (self._expected_log_scale - mean) / self.spread_of_mean_scale**2 / len(self.log_scales)
        of_variances = (self.expected_log_variances - self.log_variances) / np.square(self.spread_of_log_variances)
        return np.append((mean - self.log_scales) / self.spread_of_scales**2 + of_mean, of_variances)


def mapped(offsets: Array, metric: Array) -> Array:
    """A metric is a matrix, or only the diagonal of one."""
    return offsets @ metric if metric.ndim == 2 else offsets * metric


def squared_distances(a: Array, b: Array) -> Array:
    return np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0)


def _base(a: Array, b: Array) -> Array:
    """The rational quadratic kernel before it is raised to its power."""
    return 1 / (1 + squared_distances(a, b) / (2 * _POWER))
