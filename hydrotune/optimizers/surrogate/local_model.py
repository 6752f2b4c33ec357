"""The settings of a descent's model, learned a little further with each batch."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.surrogate.gaussian_process import RationalQuadraticProcess, mapped

#: Losses are modelled as log(1 + excess / knee), with the excess over the best in units of its median. The largest
#: knee leaves them all but linear, and the smallest all but logarithmic.
_KNEES = (1e3, 1.0, 0.15, 0.02, 2e-3, 2e-4)
#: An excess counts as at most this multiple of this quantile of the positive ones.
_EXCESS_CAP, _EXCESS_CAP_QUANTILE = 1e8, 0.2

#: Gradient steps to a batch. Few are enough, as each batch starts where the last one ended.
_STEPS = 2
_SHAPE_RATE, _SHAPE_MOMENTUM = 0.3, 0.5
#: The pull of the metric back to a sphere, for each feature and point. It keeps few points from overfitting it.
_SHRINKAGE = 0.3
#: Beyond so many features that pull leaves nothing of a shape, even with the most points, so none is learned.
_MOST_SHAPED = 433
#: No direction is stretched or squeezed more than about a hundredfold.
_LOG_STRETCH = np.log(100)

#: The scale is the kernel's distance to the median point, so it need not be learned again as the region shrinks.
_LEAST_SCALE, _MOST_SCALE = 0.05, 8
_SCALE_RATE, _LONGEST_LOG_SCALE_STEP = 0.7, 0.4
#: Points nearer than this coincide but for rounding.
_LEAST_REACH = 1e-14

#: The noise is a share of the signal's variance: 0.25% at first, and from 1e-10 to all of it.
_FIRST_LOG_NOISE, _LEAST_LOG_NOISE, _MOST_LOG_NOISE = -6.0, -23.0, 0
_LONGEST_LOG_NOISE_STEP = 1.5


class LocalModel:
    """A metric, a length scale, a noise level and a warp of the losses, all by marginal likelihood."""

    def __init__(self, features: int) -> None:
        #: The metric with its determinant scaled to 1. Distances and radii are measured with it.
        self.shape: Array = np.eye(features) if features <= _MOST_SHAPED else np.ones(features)
        self.log_noise = _FIRST_LOG_NOISE
        self._scale = 1.0
        self._knee = 1.0
        self._velocity: Array = np.zeros_like(self.shape)

    def fit(self, offsets: Array, losses: Array) -> RationalQuadraticProcess:
        reach = max(float(np.median(np.linalg.norm(mapped(offsets, self.shape), axis=1))), _LEAST_REACH)
        excess = _excess(losses)

        def process() -> RationalQuadraticProcess:
            metric = self.shape * self._scale / reach
            return RationalQuadraticProcess(offsets, np.log1p(excess / self._knee), metric, np.exp(self.log_noise))

        for _ in range(_STEPS):
            by_metric, by_log_noise = process().gradients()
            if self.shape.ndim == 2:
                self._step_shape(by_metric, len(losses))
                by_metric = by_metric.diagonal()
            self._step_scale(by_metric.sum(), len(losses))
            self._step_noise(by_log_noise)
        fitted = process()
        self._knee = fitted.choose_knee(_KNEES, lambda knee: (np.log1p(excess / knee), excess + knee))
        return fitted

    def _step_shape(self, gradient: Array, points: int) -> None:
        """det(expm(G)) = exp(tr G), so the part of the gradient without a trace changes the shape and not the scale."""
        features = len(gradient)
        turn = gradient - gradient.trace() / features * np.eye(features)
        # The gradient grows with the points to a feature. Whatever it is, no step has a norm above 1.
        divisor = max(points / features / 2, float(np.linalg.svd(turn, compute_uv=False)[0]))
        self._velocity = _SHAPE_MOMENTUM * self._velocity + turn / divisor
        exponents, axes = np.linalg.eigh(_SHAPE_RATE * self._velocity)
        moved = self.shape @ (axes * np.exp(exponents)) @ axes.T  # shape @ expm(step)

        left, stretch, right = np.linalg.svd(moved)
        kept = max(1 - _SHRINKAGE * features / points, 0)
        logs = np.log(stretch)
        logs = (kept * (logs - logs.mean())).clip(-_LOG_STRETCH, _LOG_STRETCH)
        self.shape = (left * np.exp(logs - logs.mean())) @ right

    def _step_scale(self, by_log_scale: float, points: int) -> None:
        step = _within(_SCALE_RATE * by_log_scale / points, -_LONGEST_LOG_SCALE_STEP, _LONGEST_LOG_SCALE_STEP)
        self._scale = _within(self._scale * np.exp(step), _LEAST_SCALE, _MOST_SCALE)

    def _step_noise(self, gradient: float) -> None:
        # The likelihood is nearly flat in a small noise, so small gradients are enlarged.
        enlarged = max(abs(gradient), np.sqrt(abs(gradient)))
        step = np.sign(gradient) * min(enlarged, _LONGEST_LOG_NOISE_STEP)
        self.log_noise = _within(self.log_noise + step, _LEAST_LOG_NOISE, _MOST_LOG_NOISE)


def _within(value: float, least: float, most: float) -> float:
    """On one number, `np.clip` takes ten times as long."""
    return float(min(max(value, least), most))


def _excess(losses: Array) -> Array:
    excess = losses - losses.min()
    positive = excess[excess > 0]
    # A diverged training run must not flatten the differences among the rest, even if most runs diverge.
    if positive.max() > _EXCESS_CAP * positive.min():  # a quantile is slow, and seldom needed
        excess = np.minimum(excess, _EXCESS_CAP * np.quantile(positive, _EXCESS_CAP_QUANTILE))
    return excess / (np.median(excess) or excess.max())
