"""A Gaussian process for noisy losses, some of which are wild.

The libraries' processes take the noise to be Gaussian, so one spike bends the whole fit. Here a value that its
neighbours and its repeats do not bear out gets extra noise of its own, until it counts for next to nothing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from hydrotune._support.arrays import Array, Indices

#: Losses are modelled as asinh((loss - anchor) / width). The anchor is this quantile of them, and the width is this
#: multiple of the median's distance from it. So the leaders are on a linear scale, and poor or wild values on a log.
_ANCHOR_QUANTILE, _WIDTH = 0.1, 2.0
#: A value is wild if it lies more than so many deviations from what the others predict.
_WILD = 2.5

#: Gradient steps to a fit. Later fits start where the last one ended.
_FIRST_STEPS, _LATER_STEPS = 20, 4
#: Rprop's steps, in logs: each grows while its gradient keeps its sign.
_FIRST_STEP, _LONGEST_STEP, _STEP_GROWTH, _STEP_DECAY = 0.15, 0.6, 1.3, 0.5
#: Normal priors on the log scales: the deviation of each from their mean, and of that mean from its expected value.
_SPREAD_OF_SCALES, _SPREAD_OF_MEAN_SCALE, _EXPECTED_SCALE = 0.7, 0.7, 2.0
_LEAST_LOG_SCALE, _MOST_LOG_SCALE = -4.0, 5.0
#: The variances, in this order: of the smooth part; of a bowl along each feature; of what is particular to one
#: configuration; of noise that is equal for all losses; and of noise that grows with them. Their logs have normal priors.
_EXPECTED_LOG_VARIANCES = np.array([-1.0, -1.5, -5.0, -3.0, -5.0])
_SPREAD_OF_LOG_VARIANCES = np.array([1.5, 1.5, 2.0, 2.5, 2.0])
_LEAST_LOG_VARIANCE, _MOST_LOG_VARIANCE = -14.0, 4.0
#: Keeps the covariance positive definite in spite of rounding.
_JITTER = 1e-7


@dataclass(frozen=True)
class Kernel:
    """Matérn 5/2, plus a quadratic in each feature. The quadratic carries a trend that noise hides at close range."""

    scales: Array
    smooth: float
    bowl: float

    def between(self, a: Array, b: Array) -> Array:
        return self.smooth * _matern(self.distances(a, b)) + self.bowl * _bowl_terms(a) @ _bowl_terms(b).T

    def variances(self, points: Array) -> Array:
        return self.smooth + self.bowl * (_bowl_terms(points) ** 2).sum(axis=1)

    def distances(self, a: Array, b: Array) -> Array:
        a, b = a * self.scales, b * self.scales
        return np.sqrt(np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * a @ b.T, 0))


class RobustFit:
    """What the model believes of the warped losses, less a constant."""

    def __init__(self, points: Array, groups: Indices, warped: Array, logs: Array, noise: "_Noise") -> None:
        features = points.shape[1]
        smooth, bowl, particular, level, growing = np.exp(logs[features:])
        self.kernel = Kernel(np.exp(logs[:features]), smooth, bowl)
        self.points, self._groups = points, groups
        #: The variance of what sets one configuration apart from its closest neighbours, and that of a leader's noise.
        self.particular, self.noise = particular, level + growing
        self._distances = self.kernel.distances(points, points)
        terms = _bowl_terms(points)
        same = groups[:, None] == groups
        self._parts = (smooth * _matern(self._distances), bowl * terms @ terms.T, particular * same)
        self._signal = self._parts[0] + self._parts[1] + self._parts[2]
        self._noises = (level * noise.slopes**2, np.full(len(points), growing))
        self._extra = noise.extra

        diagonal = self._noises[0] + self._noises[1] + noise.extra + _JITTER * self._signal.diagonal()
        #: W, the inverse of the Cholesky factor of the covariance C, so that C⁻¹ = WᵀW.
        self._whitener: Array = dtrtri(dpotrf(self._signal + np.diag(diagonal), lower=1)[0], lower=1)[0]
        ones = self._whitener.sum(axis=1)
        white = self._whitener @ warped
        self._constant = ones @ white / (ones @ ones)
        self._weights = (white - self._constant * ones) @ self._whitener
        #: The true value at each trial.
        self.fitted: Array = self._constant + self._signal @ self._weights

    def means(self, points: Array) -> Array:
        return self._constant + self.kernel.between(points, self.points) @ self._weights

    def explained(self, points: Array) -> Array:
        """Rows E for new configurations. The covariance of two of them, given the trials, is the kernel's less E Eᵀ."""
        return self.kernel.between(points, self.points) @ self._whitener.T

    def deviations_at(self, rows: Indices) -> Array:
        """Of `fitted`."""
        explained = self._signal[rows] @ self._whitener.T
        return np.sqrt(np.maximum(self._signal[rows, rows] - (explained**2).sum(axis=1), 0))

    def gradient(self) -> Array:
        """Of the log likelihood, by the logs. A change dC changes it by ½ tr(A dC), where A = ααᵀ − C⁻¹."""
        inner = np.outer(self._weights, self._weights) - self._whitener.T @ self._whitener
        reach = np.sqrt(5) * self._distances
        pull = inner * (self.kernel.smooth * 5 / 3 * (1 + reach) * np.exp(-reach))
        scaled = self.points * self.kernel.scales
        by_scales = (scaled * (pull @ scaled)).sum(axis=0) - pull.sum(axis=1) @ scaled**2
        by_parts = [np.vdot(inner, part) / 2 for part in self._parts]
        by_noises = [inner.diagonal() @ noise / 2 for noise in self._noises]
        return np.concatenate([by_scales, by_parts, by_noises])

    def next_noise(self, from_repeats: Array) -> "_Noise":
        """Each trial is judged by the prediction from all the others, or by its repeats if they agree better."""
        precisions = (self._whitener**2).sum(axis=0)
        misses = np.minimum(np.abs(self._weights) / precisions, from_repeats)
        expected = np.maximum(1 / precisions - self._extra, 0)
        return _Noise(_slopes(self.fitted), np.maximum(misses**2 - _WILD**2 * expected, 0))


@dataclass(frozen=True)
class _Noise:
    """For each trial."""

    #: Of the warp at its true value. Where that is flat, it shrinks the noise.
    slopes: Array
    #: The variance that is added to a wild one.
    extra: Array


class RobustModel:
    """A length scale for each feature and the variances, by marginal likelihood."""

    def __init__(self, features: int) -> None:
        self._features = features
        self._expected_log_scale = np.log(_EXPECTED_SCALE / np.sqrt(features))
        self._logs = np.append(np.full(features, self._expected_log_scale), _EXPECTED_LOG_VARIANCES)
        self._steps = _FIRST_STEPS
        #: By trial, the extra variance that the last fit gave it.
        self._extra: dict[int, float] = {}

    @property
    def scales(self) -> Array:
        """For each feature, the inverse of its length scale."""
        return np.exp(self._logs[: self._features])

    def fit(self, rows: Indices, points: Array, groups: Indices, losses: Array, *, learns: bool) -> RobustFit:
        """`rows` name the trials from one fit to the next. Unless it `learns`, the settings stay as they are."""
        warped = _warped(losses)
        from_repeats = _distances_from_repeats(warped, groups)
        noise = _Noise(_slopes(np.maximum(warped, 0)), np.array([self._extra.get(row, 0.0) for row in rows.tolist()]))
        fit = RobustFit(points, groups, warped, self._logs, noise)
        steps, before = np.full(len(self._logs), _FIRST_STEP), np.zeros(len(self._logs))
        for _ in range(self._steps if learns else 0):
            # New trials are judged before the settings move, or those would bend to explain a spike.
            noise = fit.next_noise(from_repeats)
            fit = RobustFit(points, groups, warped, self._logs, noise)
            signs = np.sign(np.nan_to_num(fit.gradient() + self._prior_slope()))
            steps = np.minimum(steps * np.where(signs * before < 0, _STEP_DECAY, _STEP_GROWTH), _LONGEST_STEP)
            self._move(signs * steps)
            before = signs
            self._steps = _LATER_STEPS
        noise = fit.next_noise(from_repeats)
        self._extra |= zip(rows.tolist(), noise.extra.tolist(), strict=True)
        return RobustFit(points, groups, warped, self._logs, noise)

    def _move(self, steps: Array) -> None:
        scales, variances = np.split(self._logs + steps, [self._features])
        scales = np.clip(scales, _LEAST_LOG_SCALE, _MOST_LOG_SCALE)
        self._logs = np.append(scales, np.clip(variances, _LEAST_LOG_VARIANCE, _MOST_LOG_VARIANCE))

    def _prior_slope(self) -> Array:
        scales, variances = np.split(self._logs, [self._features])
        of_mean = (self._expected_log_scale - scales.mean()) / _SPREAD_OF_MEAN_SCALE**2 / len(scales)
        of_scales = (scales.mean() - scales) / _SPREAD_OF_SCALES**2 + of_mean
        return np.append(of_scales, (_EXPECTED_LOG_VARIANCES - variances) / _SPREAD_OF_LOG_VARIANCES**2)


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


def _matern(distances: Array) -> Array:
    reach = np.sqrt(5) * distances
    return (1 + reach + reach**2 / 3) * np.exp(-reach)


def _bowl_terms(points: Array) -> Array:
    return np.hstack([points, points**2])
