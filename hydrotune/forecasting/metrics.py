"""Scores of forecasts p against observations y. A score that is undefined is NaN."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array


def nse(y: Array, p: Array) -> float:
    """1 − Σ(p − y)² / Σ(y − ȳ)² (Nash and Sutcliffe 1970)."""
    return float(1 - np.sum((p - y) ** 2) / np.sum((y - y.mean()) ** 2)) if np.ptp(y) else math.nan


def log_nse(y: Array, p: Array) -> float:
    """The NSE of log(flow + ȳ/100), which weighs low flows (Pushpalatha and others 2012)."""
    offset = y.mean() / 100
    if min(y.min(), p.min()) + offset <= 0:
        return math.nan
    return nse(np.log(y + offset), np.log(p + offset))


def root_nse(y: Array, p: Array) -> float:
    """The NSE of the flows' square roots, which weighs high and low flows more alike."""
    return nse(np.sqrt(np.maximum(y, 0)), np.sqrt(np.maximum(p, 0)))


def correlation(y: Array, p: Array) -> float:
    return float(np.corrcoef(y, p)[0, 1]) if np.ptp(y) and np.ptp(p) else math.nan


def spread_ratio(y: Array, p: Array) -> float:
    return float(p.std() / y.std()) if np.ptp(y) else math.nan


def mean_ratio(y: Array, p: Array) -> float:
    return float(p.mean() / y.mean()) if y.mean() else math.nan


def kge(y: Array, p: Array) -> float:
    """1 − the distance of (r, σp/σy, p̄/ȳ) from (1, 1, 1) (Gupta et al. 2009)."""
    return 1 - math.hypot(correlation(y, p) - 1, spread_ratio(y, p) - 1, mean_ratio(y, p) - 1)


def percent_bias(y: Array, p: Array) -> float:
    """100·Σ(p − y) / Σy, so positive if the forecasts are too high."""
    return 100 * (mean_ratio(y, p) - 1)


def rmse(y: Array, p: Array) -> float:
    return float(np.sqrt(np.mean((p - y) ** 2)))


def mae(y: Array, p: Array) -> float:
    return float(np.mean(np.abs(p - y)))


def mape(y: Array, p: Array) -> float:
    """The mean of |p − y| / |y| in percent, leaving out zero flows."""
    return float(100 * np.mean(np.abs((p - y)[y != 0] / y[y != 0]))) if y.any() else math.nan


def r_squared(y: Array, p: Array) -> float:
    """The square of Pearson's correlation."""
    return correlation(y, p) ** 2


def qualified_rate(y: Array, p: Array) -> float:
    """The percentage of forecasts within a fifth of the flow, leaving out zero flows."""
    return float(100 * np.mean(np.abs((p - y)[y != 0] / y[y != 0]) < 0.2)) if y.any() else math.nan


def peak_error(y: Array, p: Array) -> float:
    """p − y at the largest flow, in percent of it."""
    return float(100 * (p[y.argmax()] / y.max() - 1)) if y.max() else math.nan


POINT_METRICS: dict[str, Callable[[Array, Array], float]] = {
    "nse": nse,
    "kge": kge,
    "rmse": rmse,
    "mae": mae,
    "mape": mape,
    "r2": r_squared,
    "qr": qualified_rate,
    "peak_error": peak_error,
    "pbias": percent_bias,
    "log_nse": log_nse,
    "kge_r": correlation,
    "kge_alpha": spread_ratio,
    "kge_beta": mean_ratio,
}


def point_scores(observed: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
    """Every point metric, over the times that have an observation."""
    y, p = _observed_only(observed, forecast)
    scores = {name: metric(y, p) if len(y) else math.nan for name, metric in POINT_METRICS.items()}
    return scores | {"count": len(y), "zero_flows": int(np.sum(y == 0))}


def interval_scores(observed: ArrayLike, lower: ArrayLike, upper: ArrayLike, level: float) -> dict[str, float]:
    """For an interval of `level` percent: the share covered, the mean width over the flows' range, their harmonic mean
    F = 2·PICP / (1 + PICP·PINAW), and Winkler's (1972) score, which adds a penalty for each miss to the width.
    """
    y, low, high = _observed_only(observed, lower, upper)
    if not len(y):
        return dict.fromkeys(("picp", "pinaw", "f", "winkler"), math.nan)
    picp = float(np.mean((low <= y) & (y <= high)))
    pinaw = float(np.mean(high - low) / (np.ptp(y) or math.nan))
    winkler = np.mean(high - low + 2 / (1 - level / 100) * (np.maximum(low - y, 0) + np.maximum(y - high, 0)))
    return {"picp": picp, "pinaw": pinaw, "f": 2 * picp / (1 + picp * pinaw), "winkler": float(winkler)}


def coverage_when_high(observed: ArrayLike, forecast: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """The share inside the interval, on the tenth of the dates with the highest forecasts.

    Choosing dates by the observed flow would find misses even in a perfect interval.
    """
    y, p, low, high = _observed_only(observed, forecast, lower, upper)
    return float(np.mean(((low <= y) & (y <= high))[p >= np.quantile(p, 0.9)])) if len(y) else math.nan


def crps(observed: ArrayLike, ensembles: ArrayLike) -> Array:
    """The continuous ranked probability score of each ensemble X, E|X − y| − E|X − X′| / 2, in the flow's unit.

    The members of an ensemble lie along the last axis.
    """
    members = np.sort(np.asarray(ensembles, dtype=float), axis=-1)
    count = members.shape[-1]
    half_spread = (members * (2 * np.arange(count) + 1 - count)).sum(axis=-1) / count**2
    return np.abs(members - np.asarray(observed, dtype=float)[..., None]).mean(axis=-1) - half_spread


def brier_score(happened: ArrayLike, chances: ArrayLike) -> float:
    """The mean squared error of the chances, against 1 where the event happened and 0 where it did not."""
    y, p = _observed_only(happened, chances)
    return float(np.mean((p - y) ** 2)) if len(y) else math.nan


def skill(score: float, reference: float) -> float:
    """The share of the reference's error that is gone: 1 is perfect, and 0 is no gain."""
    return 1 - score / reference if reference else math.nan


def largest_peaks(observed: Array, count: int, apart: int) -> list[int]:
    """The positions of the highest flows that lie more than `apart` steps from any higher one, highest first."""
    peaks: list[int] = []
    highest_first = np.argsort(-observed, kind="stable")[: np.count_nonzero(~np.isnan(observed))]
    for position in highest_first.tolist():
        if len(peaks) >= count:
            break
        neighbours = observed[max(position - apart, 0) : position + apart + 1]
        # Of equal flows close together, only the first is a peak.
        if observed[position] >= np.nanmax(neighbours) and all(abs(position - peak) > apart for peak in peaks):
            peaks.append(position)
    return peaks


def diebold_mariano(differences: Array, lead: int) -> tuple[float, float]:
    """The statistic and its two-sided p-value, with the correction of Harvey, Leybourne and Newbold (1997).

    `differences` are the first forecaster's losses less the second's, so a negative statistic favours the first.
    """
    import scipy.stats

    d = differences[~np.isnan(differences)]
    n = len(d)
    if n <= lead or not np.ptp(d):
        return math.nan, math.nan
    covariances = np.array([np.sum((d[k:] - d.mean()) * (d[: n - k] - d.mean())) / n for k in range(lead)])
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:
        variance = 2 * (covariances * (1 - np.arange(lead) / lead)).sum() - covariances[0]
    statistic = d.mean() / np.sqrt(variance / n) * np.sqrt((n + 1 - 2 * lead + lead * (lead - 1) / n) / n)
    return float(statistic), float(2 * scipy.stats.t.sf(abs(statistic), n - 1))


def _observed_only(observed: ArrayLike, *others: ArrayLike) -> list[Array]:
    known = ~np.isnan(np.asarray(observed, dtype=float))
    return [np.asarray(values, dtype=float)[known] for values in (observed, *others)]
