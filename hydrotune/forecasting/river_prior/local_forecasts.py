"""Simple forecasts from a river's own earlier years. They are inputs of the network, which learns how far to trust them."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.forecasting.river_prior.history import LONG, History, by_year

_MONTHS_APART = np.minimum(np.arange(12), 12 - np.arange(12))
#: For each regression, the weight of origins in each calendar month, and a ridge penalty.
_SEASONS = (
    (_MONTHS_APART == 0, 3),
    (np.exp(-0.5 * (_MONTHS_APART / 0.5) ** 2) + 0.01, 8),
    (np.exp(-0.5 * (_MONTHS_APART / 1.3) ** 2) + 0.03, 15),
    (np.ones(12), 20),
)
#: Predictors are mean anomalies from one month before the origin up to another. A smaller factor shrinks one more.
_SPANS = ((0, 1, 1.0), (1, 2, 0.6), (2, 5, 0.7), (5, 12, 0.7), (12, 48, 0.7))


class LocalForecasts:
    def __init__(self, history: History) -> None:
        self._history = history
        anomalies = history.root.anomalies
        months = anomalies.shape[1]
        sums = np.cumsum(np.pad(anomalies, ((0, 0), (1, _SPANS[-1][1]))), axis=1)
        means = [
            factor * (sums[:, end : end + months] - sums[:, start : start + months]) / (end - start)
            for start, end, factor in _SPANS
        ]
        #: As they stood in each earlier month: (origins, months before, predictors).
        self.predictors = np.stack([*means, 0.4 * history.linear.anomalies], axis=-1)

    def at_lead(self, lead: int) -> list[Array]:
        history = self._history
        was_seen = _later(history.known, lead) * history.known
        weights = by_year(was_seen) * history.weights[LONG, :, None]
        followed = np.stack([_later(series.anomalies, lead) for series in (history.root, history.linear)], axis=-1)
        spread = history.root.spreads[:, -lead % 12]
        columns = []
        for season, penalty in _SEASONS:
            columns += self._regression(followed, (weights * season).reshape(was_seen.shape), penalty, spread)
        return columns + self._analogues(followed[:, ::12], weights[:, :, 0])

    def _regression(self, followed: Array, weights: Array, penalty: float, spread: Array) -> list[Array]:
        """Its forecasts of both kinds of anomaly, the correlations behind them, and the share that it explains."""
        weighted = (self.predictors * weights[..., None]).transpose(0, 2, 1)
        products = weighted @ followed
        slopes = np.linalg.solve(weighted @ self.predictors + penalty * np.eye(weighted.shape[1]), products)
        now = self.predictors[:, 0]
        forecasts = (now[:, :, None] * slopes).sum(axis=1)
        correlations = products[:, :, 0] / (weights.sum(axis=1, keepdims=True) + 2)
        return [
            1.5 * forecasts,
            2 * forecasts[:, 0] * spread,
            2 * correlations[:, :4],
            2 * correlations[:, 0] * now[:, 0],
            3 * (slopes[:, :, 0] * correlations).sum(axis=1),
        ]

    def _analogues(self, followed: Array, weights: Array) -> list[Array]:
        """What followed this calendar month in the years that stood as this one does, and how many there were."""
        squares = (self.predictors[:, ::12] - self.predictors[:, :1]) ** 2
        by_latest = 1.5 * squares[:, :, 0]
        by_year_past = (squares[:, :, :4] * [0.8, 1.4, 1, 1]).sum(axis=2)
        columns = []
        for distances in (by_latest, by_year_past):
            likeness = weights * np.exp(-distances)
            count = likeness.sum(axis=1, keepdims=True) + 2
            columns += [2 * (likeness[..., None] * followed).sum(axis=1) / count, np.log(count) - 1]
        return columns


def _later(values: Array, lead: int) -> Array:
    """For each month before the origin, the value `lead` months later. 0 where that lies after the origin."""
    return np.pad(values, ((0, 0), (lead, 0)))[:, : values.shape[1]]
