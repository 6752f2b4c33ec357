"""A Gaussian process for noisy losses, some of which are wild.

The libraries' processes take the noise to be Gaussian, so one spike bends the whole fit. Here a value that its
neighbours and its repeats do not bear out gets extra noise of its own, until it counts for next to nothing.
"""

from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.optimizers.surrogate.gaussian_process import GaussianProcess, ScaleModel, squared_distances

#: Losses are modelled as asinh((loss - anchor) / width). The anchor is this quantile of them, and the width is this
#: multiple of the median's distance from it. So the leaders are on a linear scale, and poor or wild values on a log.
_ANCHOR_QUANTILE, _WIDTH = 0.1, 2.0
#: A value is wild if it lies more than so many deviations from what the others predict.
_WILD = 2.5
#: Keeps the covariance positive definite in spite of rounding.
_JITTER = 1e-7


class TrialNoise(NamedTuple):
    #: Of the warp at each trial's true value. Where that is flat, it shrinks the noise.
    slopes: Array
    #: The variance that is added to a wild one.
    extra: Array


class RobustProcess(GaussianProcess):
    """Matérn 5/2, plus a quadratic in each feature. The quadratic carries a trend that noise hides at close range."""

    def __init__(self, points: Array, groups: Indices, warped: Array, model: ScaleModel, noise: TrialNoise) -> None:
        self.points, self._scales = points, np.exp(model.log_scales)
        self._smooth, self._bowl, particular, level, growing = np.exp(model.log_variances)
        # What is particular to a configuration counts as noise. As a prospect, it would hold the search beside the leader.
        self.noise = level + growing + particular
        self._reach = self._reach_between(points, points)
        terms = _bowl_terms(points)
        same = groups[:, None] == groups
        self._parts = (self._smooth * _matern(self._reach), self._bowl * terms @ terms.T, particular * same)
        self._signal = self._parts[0] + self._parts[1] + self._parts[2]
        self._noises = (level * noise.slopes**2, np.full(len(points), growing))
        self._extra = noise.extra
        diagonal = self._noises[0] + self._noises[1] + noise.extra + _JITTER * self._signal.diagonal()
        self.factor(self._signal + np.diag(diagonal))
        self.condition(warped)
        #: The true value at each trial.
        self.fitted: Array = self.constant + self._signal @ self.weights

    def kernel(self, a: Array, b: Array) -> Array:
        return self._smooth * _matern(self._reach_between(a, b)) + self._bowl * _bowl_terms(a) @ _bowl_terms(b).T

    def kernel_diagonal(self, points: Array) -> Array:
        return self._smooth + self._bowl * (_bowl_terms(points) ** 2).sum(axis=1)

    def deviations_at(self, rows: Indices) -> Array:
        """Of `fitted`."""
        explained = self._signal[rows] @ self.whitener.T
        return np.sqrt(np.maximum(self._signal[rows, rows] - (explained**2).sum(axis=1), 0))

    def gradient(self) -> Array:
        """Of the log likelihood, by the log scales and the log variances."""
        inner = self.likelihood_slope()
        pull = inner * (self._smooth * 5 / 3 * (1 + self._reach) * np.exp(-self._reach))
        scaled = self.points * self._scales
        by_scales = (scaled * (pull @ scaled)).sum(axis=0) - pull.sum(axis=1) @ scaled**2
        by_parts = [np.vdot(inner, part) / 2 for part in self._parts]
        by_noises = [inner.diagonal() @ noise / 2 for noise in self._noises]
        return np.concatenate([by_scales, by_parts, by_noises])

    def next_noise(self, from_repeats: Array) -> TrialNoise:
        """Each trial is judged by the prediction from all the others, or by its repeats if they agree better."""
        precisions = (self.whitener**2).sum(axis=0)
        misses = np.minimum(np.abs(self.weights) / precisions, from_repeats)
        expected = np.maximum(1 / precisions - self._extra, 0)
        return TrialNoise(_slopes(self.fitted), np.maximum(misses**2 - _WILD**2 * expected, 0))

    def _reach_between(self, a: Array, b: Array) -> Array:
        return np.sqrt(5) * np.sqrt(squared_distances(a * self._scales, b * self._scales))


class RobustModel(ScaleModel):
    expected_scale, spread_of_scales, spread_of_mean_scale, log_scale_limits = 2.0, 0.7, 0.7, (-4.0, 5.0)
    #: The variances, in this order: of the smooth part; of a bowl along each feature; of what is particular to one
    #: configuration; of noise that is equal for all losses; and of noise that grows with them.
    expected_log_variances = (-1.0, -1.5, -5.0, -3.0, -5.0)
    spread_of_log_variances, log_variance_limits = (1.5, 1.5, 2.0, 2.5, 2.0), (-14.0, 4.0)
    later_steps, longest_step = 4, 0.6

    def __init__(self, features: int) -> None:
        super().__init__(features)
        #: By trial, the extra variance that the last fit gave it.
        self._extra: dict[int, float] = {}

    def fit(self, rows: Indices, points: Array, groups: Indices, losses: Array, *, learns: bool) -> RobustProcess:
        """`rows` name the trials from one fit to the next. Unless it `learns`, the settings stay as they are."""
        warped = _warped(losses)
        from_repeats = _distances_from_repeats(warped, groups)
        extra = np.array([self._extra.get(row, 0.0) for row in rows.tolist()])
        process = RobustProcess(points, groups, warped, self, TrialNoise(_slopes(np.maximum(warped, 0)), extra))

        def gradient() -> Array:
            # New trials are judged before the settings move, or those would bend to explain a spike.
            nonlocal process
            process = RobustProcess(points, groups, warped, self, process.next_noise(from_repeats))
            return process.gradient()

        if learns:
            self.climb(gradient)
        noise = process.next_noise(from_repeats)
        self._extra |= zip(rows.tolist(), noise.extra.tolist(), strict=True)
        return RobustProcess(points, groups, warped, self, noise)


def _warped(losses: Array) -> Array:
    offsets = losses - np.quantile(losses, _ANCHOR_QUANTILE)
    sizes = np.abs(offsets[offsets != 0])
    return np.arcsinh(offsets / (_WIDTH * np.median(sizes))) if len(sizes) else offsets


def _slopes(warped: Array) -> Array:
    return 1 / np.cosh(np.clip(warped, 0, 30))


def _distances_from_repeats(values: Array, groups: Indices) -> Array:
    """From the median of each one's group, or from the other of a pair. Infinite for a trial without repeats."""
    distances = np.full(len(values), np.inf)
    for group in np.flatnonzero(np.bincount(groups) > 1):
        own = values[groups == group]
        distances[groups == group] = np.ptp(own) if len(own) == 2 else np.abs(own - np.median(own))
    return distances


def _matern(reach: Array) -> Array:
    return (1 + reach + reach**2 / 3) * np.exp(-reach)


def _bowl_terms(points: Array) -> Array:
    return np.hstack([points, points**2])
