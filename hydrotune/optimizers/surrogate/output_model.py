"""A model of one objective or constraint over much of the space."""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.surrogate.gaussian_process import RationalQuadraticProcess, ScaleModel

#: Values are modelled as asinh(offset / knee), in units of the median offset: linear up to the knee, logarithmic beyond.
_KNEES = (1e2, 1.0, 0.2, 0.03, 3e-3)
#: An offset counts as at most this multiple of this quantile of them, so that a diverged run flattens nothing.
_CAP, _CAP_QUANTILE = 1e6, 0.2


@dataclass(frozen=True)
class FittedOutput:
    """`process` predicts the warped values, in which the anchor is 0."""

    process: RationalQuadraticProcess
    anchor: float
    width: float

    def warped(self, value: float) -> float:
        return float(np.arcsinh((value - self.anchor) / self.width))

    def unwarped(self, warped: Array) -> Array:
        return self.anchor + self.width * np.sinh(np.clip(warped, -30, 30))


class OutputModel(ScaleModel):
    """A length scale for each feature, a noise level and a warp, all by marginal likelihood.

    Unlike `LocalModel` it learns no rotation, which far-flung points would overfit.
    """

    expected_scale, spread_of_scales, spread_of_mean_scale, log_scale_limits = 1.5, 1.0, 1.0, (-5.0, 3.5)
    #: The one variance is the noise, which starts low and is then free.
    expected_log_variances, spread_of_log_variances, log_variance_limits = (-7.0,), (np.inf,), (-18.0, 0.0)
    later_steps, longest_step = 6, 0.5

    def __init__(
        self, features: int, *, spread_of_scales: float = spread_of_scales, steps: int = ScaleModel.steps
    ) -> None:
        super().__init__(features)
        self.spread_of_scales, self.steps = spread_of_scales, steps
        self._knee = 1.0

    def favour(self, feature: int) -> None:
        """Begin with the guess that this one matters far more than the others."""
        self.log_scales -= 2
        self.log_scales[feature] += 3

    def fit(self, points: Array, values: Array, anchor: float) -> FittedOutput:
        """Values near `anchor` are the ones to get right: the best loss, or a constraint's limit. NaNs are left out."""
        known = ~np.isnan(values)
        points, offsets = points[known], values[known] - anchor
        sizes = np.abs(offsets[offsets != 0]) if offsets.any() else np.ones(1)
        cap = _CAP * np.quantile(sizes, _CAP_QUANTILE)
        unit = min(float(np.median(sizes)), cap)
        offsets = np.clip(offsets, -cap, cap) / unit
        warped = np.arcsinh(offsets / self._knee)

        def process() -> RationalQuadraticProcess:
            return RationalQuadraticProcess(points, warped, np.exp(self.log_scales), np.exp(self.log_variances[0]))

        self.climb(lambda: np.append(*process().gradients()))
        fitted = process()
        self._knee = fitted.choose_knee(_KNEES, lambda knee: (np.arcsinh(offsets / knee), np.hypot(offsets, knee)))
        return FittedOutput(fitted, anchor, unit * self._knee)
