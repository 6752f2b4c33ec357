"""A model of one objective or constraint over much of the space."""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.surrogate.gaussian_process import LocalGaussianProcess

#: Values are modelled as asinh(offset / knee), in units of the median offset: linear up to the knee, logarithmic beyond.
_KNEES = (1e2, 1.0, 0.2, 0.03, 3e-3)
#: An offset counts as at most this multiple of this quantile of them, so that a diverged run flattens nothing.
_CAP, _CAP_QUANTILE = 1e6, 0.2

#: Gradient steps to a fit. Later fits start where the last one ended.
_FIRST_STEPS, _LATER_STEPS = 20, 6
#: Rprop's steps, in logs: each grows while its gradient keeps its sign.
_FIRST_STEP, _LONGEST_STEP, _STEP_GROWTH, _STEP_DECAY = 0.15, 0.5, 1.3, 0.5
#: Normal priors on the log scales: the deviation of each from their mean, and of that mean from its expected value.
_SPREAD_OF_SCALES, _SPREAD_OF_MEAN_SCALE = 1.0, 1.0
_FIRST_LOG_NOISE, _LEAST_LOG_NOISE, _MOST_LOG_NOISE = -7.0, -18.0, 0.0
_LEAST_LOG_SCALE, _MOST_LOG_SCALE = -5.0, 3.5


@dataclass(frozen=True)
class FittedOutput:
    """`process` predicts the warped values, in which the anchor is 0."""

    process: LocalGaussianProcess
    anchor: float
    width: float

    def warped(self, value: float) -> float:
        return float(np.arcsinh((value - self.anchor) / self.width))

    def unwarped(self, warped: Array) -> Array:
        return self.anchor + self.width * np.sinh(np.clip(warped, -30, 30))


class OutputModel:
    """A length scale for each feature, a noise level and a warp, all by marginal likelihood.

    Unlike `LocalModel` it learns no rotation, which far-flung points would overfit.
    """

    def __init__(
        self, features: int, *, spread_of_scales: float = _SPREAD_OF_SCALES, steps: int = _FIRST_STEPS
    ) -> None:
        self._spread_of_scales = spread_of_scales
        self._expected_log_scale = np.log(1.5 / np.sqrt(features))
        #: The log scales, and last the log noise.
        self._logs = np.append(np.full(features, self._expected_log_scale), _FIRST_LOG_NOISE)
        self._knee = 1.0
        self._steps = steps

    def favour(self, feature: int) -> None:
        """Begin with the guess that this one matters far more than the others."""
        self._logs[:-1] -= 2
        self._logs[feature] += 3

    def fit(self, points: Array, values: Array, anchor: float) -> FittedOutput:
        """Values near `anchor` are the ones to get right: the best loss, or a constraint's limit."""
        offsets = values - anchor
        sizes = np.abs(offsets[offsets != 0]) if offsets.any() else np.ones(1)
        cap = _CAP * np.quantile(sizes, _CAP_QUANTILE)
        unit = min(float(np.median(sizes)), cap)
        offsets = np.clip(offsets, -cap, cap) / unit
        self._climb(points, np.arcsinh(offsets / self._knee))
        process = self._process(points, offsets)
        likelihoods = [process.try_warp(np.arcsinh(offsets / knee), np.hypot(offsets, knee)) for knee in _KNEES]
        self._knee = _KNEES[int(np.argmax(likelihoods))]
        process.condition(np.arcsinh(offsets / self._knee))
        return FittedOutput(process, anchor, unit * self._knee)

    def _process(self, points: Array, values: Array) -> LocalGaussianProcess:
        return LocalGaussianProcess(points, values, np.exp(self._logs[:-1]), np.exp(self._logs[-1]))

    def _climb(self, points: Array, values: Array) -> None:
        steps, before = np.full(len(self._logs), _FIRST_STEP), np.zeros(len(self._logs))
        for _ in range(self._steps):
            by_metric, by_log_noise = self._process(points, values).gradients()
            signs = np.sign(np.nan_to_num(np.append(by_metric + self._prior_slope(), by_log_noise)))
            steps = np.minimum(steps * np.where(signs * before < 0, _STEP_DECAY, _STEP_GROWTH), _LONGEST_STEP)
            self._logs += signs * steps
            self._logs[:-1] = np.clip(self._logs[:-1], _LEAST_LOG_SCALE, _MOST_LOG_SCALE)
            self._logs[-1] = np.clip(self._logs[-1], _LEAST_LOG_NOISE, _MOST_LOG_NOISE)
            before = signs
        self._steps = _LATER_STEPS

    def _prior_slope(self) -> Array:
        scales = self._logs[:-1]
        of_mean = (self._expected_log_scale - scales.mean()) / _SPREAD_OF_MEAN_SCALE**2 / len(scales)
        return (scales.mean() - scales) / self._spread_of_scales**2 + of_mean
