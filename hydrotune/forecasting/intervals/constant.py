"""Intervals of one width at all times, from the errors in the flow's own unit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import scipy.special

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Count, State
from hydrotune.forecasting.intervals.base import Intervals, Situation, error_quantiles

#: Cross-validation looks at every pair of errors, so it takes at most this many.
_MOST_PAIRED = 1000
Kernel = Callable[[Array], Array]


@dataclass(frozen=True, kw_only=True)
class Kde(Intervals):
    """Quantiles of a Gaussian kernel density of the errors. `bandwidth` is rule-of-thumb, lscv or lscv-b."""

    name: ClassVar[str] = "kde"
    bandwidth: Literal["rule-of-thumb", "lscv", "lscv-b"] = "rule-of-thumb"

    def fit(self, observed: Array, situation: Situation) -> State:
        errors = observed - situation.forecast
        return {"errors": errors, "bandwidth": np.array(bandwidth_of(errors, self.bandwidth))}

    def quantiles(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        errors, width = state["errors"], float(state["bandwidth"])
        low = np.full(len(levels), errors.min() - 8 * width)
        high = np.full(len(levels), errors.max() + 8 * width)
        for _ in range(60):
            middle = (low + high) / 2
            under = kde_cdf(errors, width, middle) < levels
            low, high = np.where(under, middle, low), np.where(under, high, middle)
        return situation.forecast + high[:, None]

    def fit_scores(self, state: State) -> dict[str, float]:
        return density_fit(state["errors"], float(state["bandwidth"]))


@dataclass(frozen=True, kw_only=True)
class Bootstrap(Intervals):
    """The mean quantiles of seeded resamples of the errors."""

    name: ClassVar[str] = "bootstrap"
    resamples: Count = 1000

    def fit(self, observed: Array, situation: Situation) -> State:
        errors = observed - situation.forecast
        rng = np.random.default_rng(0)
        # A quantile is linear in the sorted sample, so the mean sorted resample gives the mean of every quantile.
        resampled = [np.sort(rng.choice(errors, len(errors))) for _ in range(self.resamples)]
        return {"errors": np.sum(resampled, axis=0) / self.resamples}

    def quantiles(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        errors = state["errors"]
        # NumPy's positions, but that the outermost errors leave room for a tail.
        end = 0.5 / len(errors)
        positions = np.clip(np.linspace(0, 1, len(errors)), end, 1 - end)
        return situation.forecast + error_quantiles(errors, positions, levels)[:, None]


def kde_cdf(errors: Array, bandwidth: float, at: Array) -> Array:
    blocks = np.array_split(at, math.ceil(len(at) * len(errors) / _MOST_PAIRED**2))
    return np.concatenate([scipy.special.ndtr((block[:, None] - errors) / bandwidth).mean(axis=1) for block in blocks])


def bandwidth_of(errors: Array, method: str) -> float:
    """1.06·s·n^(−1/5), or the best of 60 values from a tenth to three times that."""
    rule = float(1.06 * errors.std(ddof=1) * len(errors) ** -0.2) or 1e-12
    if method == "rule-of-thumb":
        return rule
    thinned = errors[:: math.ceil(len(errors) / _MOST_PAIRED)]
    # With tied errors the criterion falls without bound towards 0, so the search stops short of it.
    grid = rule * np.geomspace(0.1, 3, 60)
    widening = (len(errors) / len(thinned)) ** 0.2
    return float(grid[np.argmin([cross_validation(thinned, widening * h, method) for h in grid])])


def cross_validation(errors: Array, bandwidth: float, method: str) -> float:
    """∫f² less twice the mean leave-one-out density (Rudemo 1982; Bowman 1984)."""
    kernel, convolved, stretch = _CRITERIA[method]
    n, width = len(errors), stretch * bandwidth
    apart = np.abs(errors[:, None] - errors)[np.triu_indices(n, 1)] / width
    squared_density = (n * convolved(np.zeros(1))[0] + 2 * convolved(apart).sum()) / n**2
    twice_left_out = 4 * kernel(apart).sum() / (n * (n - 1))
    return float(squared_density - twice_left_out) / width


def _cubic_spline(u: Array) -> Array:
    return np.where(u < 1, 2 / 3 - u**2 + u**3 / 2, np.maximum(2 - u, 0) ** 3 / 6)


# Each is a kernel, that kernel convolved with itself, and its width for a variance of 1. The Yangtze paper's equations
# for LSCV-B could not be read; this takes its "first-order B-spline" as the triangle, at the Gaussian's variance.
_CRITERIA: dict[str, tuple[Kernel, Kernel, float]] = {
    "lscv": (
        lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi),
        lambda u: np.exp(-(u**2) / 4) / np.sqrt(4 * np.pi),
        1.0,
    ),
    "lscv-b": (lambda u: np.maximum(1 - u, 0), _cubic_spline, np.sqrt(6)),
}


def density_fit(errors: Array, bandwidth: float) -> dict[str, float]:
    """How far the density's CDF lies from the errors' own. These reward a small bandwidth, so never choose one by them."""
    empirical = np.searchsorted(np.sort(errors), errors, side="right") / len(errors)
    gaps = empirical - kde_cdf(errors, bandwidth, errors)
    return {
        "emae": float(np.abs(gaps).mean()),
        "ermse": float(np.sqrt(np.mean(gaps**2))),
        "er2": float(1 - np.mean(gaps**2) / empirical.var()) if empirical.var() else np.nan,
    }
