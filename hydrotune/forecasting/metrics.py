"""Scores of forecasts p against observations y. A score that is undefined is NaN."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from hydrotune.series.record import Array


def nse(y: Array, p: Array) -> float:
    """1 − Σ(p − y)² / Σ(y − ȳ)² (Nash and Sutcliffe 1970)."""
    return float(1 - np.sum((p - y) ** 2) / np.sum((y - y.mean()) ** 2)) if np.ptp(y) else math.nan


def correlation(y: Array, p: Array) -> float:
    return float(np.corrcoef(y, p)[0, 1]) if np.ptp(y) and np.ptp(p) else math.nan


def kge(y: Array, p: Array) -> float:
    """1 − the distance of (r, σp/σy, p̄/ȳ) from (1, 1, 1) (Gupta et al. 2009)."""
    if y.mean() == 0 or not np.ptp(y):
        return math.nan
    return 1 - math.hypot(correlation(y, p) - 1, p.std() / y.std() - 1, p.mean() / y.mean() - 1)


def rmse(y: Array, p: Array) -> float:
    return float(np.sqrt(np.mean((p - y) ** 2)))


def mae(y: Array, p: Array) -> float:
    return float(np.mean(np.abs(p - y)))


def mape(y: Array, p: Array) -> float:
    """The mean of |p − y| / |y| in percent, leaving out zero flows."""
    return float(100 * np.mean(np.abs((p - y)[y != 0] / y[y != 0]))) if y.any() else math.nan


POINT_METRICS: dict[str, Callable[[Array, Array], float]] = {
    "nse": nse,
    "kge": kge,
    "rmse": rmse,
    "mae": mae,
    "mape": mape,
}


def point_scores(observed: ArrayLike, forecast: ArrayLike) -> dict[str, float]:
    """Every point metric, over the times that have an observation."""
    y, p = _observed_only(observed, forecast)
    scores = {name: metric(y, p) if len(y) else math.nan for name, metric in POINT_METRICS.items()}
    return scores | {"count": len(y), "zero_flows": int(np.sum(y == 0))}


def interval_scores(observed: ArrayLike, lower: ArrayLike, upper: ArrayLike, level: float) -> dict[str, float]:
    """The share covered (PICP) by an interval of `level` percent."""
    y, low, high = _observed_only(observed, lower, upper)
    return {"picp": float(np.mean((low <= y) & (y <= high))) if len(y) else math.nan}


def _observed_only(observed: ArrayLike, *others: ArrayLike) -> list[Array]:
    known = ~np.isnan(np.asarray(observed, dtype=float))
    return [np.asarray(values, dtype=float)[known] for values in (observed, *others)]
