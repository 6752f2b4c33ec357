"""The built-in interval methods.

Two widen and narrow with the flow and the season. `Kde` and `Bootstrap` have one width, from errors in the flow's unit.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
import scipy.special

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Count, State, nest, unnest
from hydrotune._support.reproducibility import one_thread
from hydrotune.forecasting.intervals.base import Intervals, Situation, error_quantiles, weibull_positions
from hydrotune.forecasting.transforms import Standard
from hydrotune.series.step import Seasons

_HARMONICS = 3
#: The width's response to the forecast may change at these quantiles of the forecasts.
_KNOTS = (0.5, 0.9)
#: Ordinary, high and very high forecasts each have errors of their own shape, around these quantiles.
_ANCHORS = (0.4, 0.8, 0.97)
#: The weight of all errors in each of those shapes, in errors' worth.
_POOLING = 40.0
_EVEN_LEVELS = ((np.arange(100) + 0.5) / 100).tolist()
_MOST_RECENTRING = 1.25
#: It takes so many dry steps, and so many with flow, to model each kind by itself.
_FEWEST_DRY, _FEWEST_FLOWING = 5, 10
_LEAST_DRY_SHARE = 0.05
_SUREST = 0.9999
#: Cross-validation looks at every pair of errors, so it takes at most this many.
_MOST_PAIRED = 1000
Kernel = Callable[[Array], Array]


@dataclass(frozen=True, kw_only=True)
class SeasonalQuantiles(Intervals):
    """Quantiles of the errors in a root of the flow, whose size is regressed on the season and the flow."""

    name: ClassVar[str] = "seasonal-quantiles"
    _scale: ClassVar[Standard] = Standard(power=0.3)
    #: The ridge penalty, in errors' worth of evidence.
    _penalty: ClassVar[float] = 20.0

    def fit(self, observed: Array, situation: Situation) -> State:
        state = self._scale.fit(observed, situation.seasons)
        errors = self._scale.apply(state, observed, situation.seasons) - self._centres(state, situation)
        # A dry river forecast dry says nothing of an error's size, and would close the interval in that season.
        wet = (errors != 0) if errors.any() else np.full(len(errors), True)
        state |= self._fit_design(state, situation)
        design = self._design(state, situation)[wet]
        weights = _size_regression(design, np.abs(errors[wet]) + 1e-9, self._penalty)
        relative = errors[wet] / np.exp((design * weights).sum(axis=1))
        return state | {"weights": weights} | self._fit_shape(relative, _log_flows(state, situation)[0, wet])

    def quantiles(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = self._flows_at(state, situation, levels)
        # Rounding must not lift a bound of zero above a dry river.
        return np.where(np.abs(flows) < 1e-3 * state["offset"], 0.0, flows)

    def _flows_at(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        spread = np.exp((self._design(state, situation) * state["weights"]).sum(axis=1))
        errors = self._relative_errors(state, situation, levels) * spread
        return self._scale.invert(state, self._centres(state, situation) + errors, situation.seasons)

    def _centres(self, state: State, situation: Situation) -> Array:
        return self._scale.apply(state, situation.forecast, situation.seasons)

    def _fit_shape(self, errors: Array, forecasts: Array) -> State:
        """`errors` are relative to their expected size."""
        return {"errors": np.sort(errors)}

    def _relative_errors(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        return error_quantiles(state["errors"], weibull_positions(len(state["errors"])), levels)[:, None]

    def _fit_design(self, state: State, situation: Situation) -> State:
        flows = _log_flows(state, situation)
        return {
            "flow_range": np.array([flows.min(), flows.max()]),
            "flow_moments": np.array([flows.mean(), flows.std() or 1]),
        }

    def _design(self, state: State, situation: Situation) -> Array:
        waves = _waves(situation.seasons, _HARMONICS)
        return np.column_stack([np.ones(len(situation.forecast)), *waves, *_standard_flows(state, situation)])


def _waves(seasons: Seasons, harmonics: int) -> list[Array]:
    return [wave(k * seasons.angle) / k for k in range(1, harmonics + 1) for wave in (np.cos, np.sin)]


def _log_flows(state: State, situation: Situation) -> Array:
    """The forecast and the latest flow, on a log scale unless the record has negative values."""
    flows = np.array([situation.forecast, situation.latest])
    return flows if state["power"] == 1 else np.log(np.maximum(flows, 0) + state["offset"])


def _standard_flows(state: State, situation: Situation) -> Array:
    """The same, standardised. Beyond the flows seen in fitting, the relative width stays as it is at their ends."""
    mean, deviation = state["flow_moments"]
    return (np.clip(_log_flows(state, situation), *state["flow_range"]) - mean) / deviation


def _size_regression(design: Array, sizes: Array, penalty: float) -> Array:
    """Fisher scoring for a gamma regression with a log link. Clipping keeps one flood from setting a season's width."""
    ridge = np.diag([0, *[penalty] * (design.shape[1] - 1)])
    weights = np.append(np.log(sizes.mean()), np.zeros(design.shape[1] - 1))
    with one_thread():
        for _ in range(40):
            score = design.T @ np.minimum(sizes / np.exp(design @ weights) - 1, 5) - ridge @ weights
            weights += 0.5 * np.linalg.solve(design.T @ design + ridge, score)
    return weights


@dataclass(frozen=True, kw_only=True)
class FlowQuantiles(SeasonalQuantiles):
    """seasonal-quantiles in which high and rising forecasts have errors of their own size and shape (the default).

    On a river that is often dry, they are the errors of the steps with flow, beside a chance of none.
    """

    name: ClassVar[str] = "flow-quantiles"
    pools_with_prior: ClassVar[bool] = True
    _scale: ClassVar[Standard] = Standard(power=0.5)
    _penalty: ClassVar[float] = 200.0

    def fit(self, observed: Array, situation: Situation) -> State:
        if not _is_often_dry(observed):
            return super().fit(observed, situation)
        wet, seasons = observed > 0, situation.seasons
        flowing = Situation(situation.forecast[wet], Seasons(seasons.index[wet], seasons.count), situation.latest[wet])
        return super().fit(observed[wet], flowing) | nest("dry", _fit_dry_chance(observed, situation))

    def _flows_at(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = self._as_fitted(state, situation, levels)
        if state["power"] == 1:
            return flows
        # The forecast is a mean, learned from twice the years that the errors' bias is. They meet halfway.
        mean = self._as_fitted(state, situation, _EVEN_LEVELS).mean(axis=0)
        ratio = (np.maximum(situation.forecast, 0) + state["offset"]) / (mean + state["offset"])
        return flows * np.clip(np.sqrt(ratio), 1 / _MOST_RECENTRING, _MOST_RECENTRING)

    def _as_fitted(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        flows = super()._flows_at(state, situation, levels)
        if dry := unnest("dry", state):
            return np.where(_levels_of_flow(state, situation, levels) > 0, np.maximum(flows, dry["least_flow"]), 0)
        return flows

    def _fit_shape(self, errors: Array, forecasts: Array) -> State:
        """The sorted errors, and for each anchor their probabilities when those of forecasts near it count most."""
        anchors, order = np.unique(np.quantile(forecasts, _ANCHORS)), np.argsort(errors, kind="stable")
        weights = _shares(anchors, forecasts[order]) + _POOLING / len(errors)
        total = weights.sum(axis=1, keepdims=True)
        # With equal weights, these are Weibull's positions.
        newcomer = (weights**2).sum(axis=1, keepdims=True) / total
        positions = (np.cumsum(weights, axis=1) - weights / 2 + newcomer / 2) / (total + newcomer)
        return {"errors": errors[order], "anchors": anchors, "positions": positions}

    def _relative_errors(self, state: State, situation: Situation, levels: Sequence[float]) -> Array:
        shares = _shares(state["anchors"], _log_flows(state, situation)[0])
        wanted = _levels_of_flow(state, situation, levels)
        shapes = [error_quantiles(state["errors"], positions, wanted) for positions in state["positions"]]
        return np.sum([shape * share for shape, share in zip(shapes, shares, strict=True)], axis=0)

    def _fit_design(self, state: State, situation: Situation) -> State:
        fitted = super()._fit_design(state, situation)
        flows = _standard_flows(state | fitted, situation)
        rises = _rise(flows)
        return fitted | {"knots": np.quantile(flows[0], _KNOTS), "rise": np.array([rises.max(), rises.std() or 1])}

    def _design(self, state: State, situation: Situation) -> Array:
        flows = _standard_flows(state, situation)
        steepest, usual = state["rise"]
        bends = [np.maximum(flows[0] - knot, 0) for knot in state["knots"]]
        return np.column_stack([super()._design(state, situation), *bends, np.minimum(_rise(flows), steepest) / usual])


def _levels_of_flow(state: State, situation: Situation, levels: Sequence[float]) -> Array:
    """The levels among the steps with flow alone: (levels, forecasts or 1). At 0 and below, the river is dry."""
    chance = _dry_chance(dry, situation) if (dry := unnest("dry", state)) else 0.0
    return (np.asarray(levels)[:, None] - chance) / (1 - chance)


def _shares(anchors: Array, forecasts: Array) -> Array:
    """How much each forecast belongs to each anchor: (anchors, forecasts)."""
    return np.array([np.interp(forecasts, anchors, own) for own in np.eye(len(anchors))])


def _rise(flows: Array) -> Array:
    return np.sqrt(np.maximum(flows[0] - flows[1], 0))


def _is_often_dry(observed: Array) -> bool:
    dry = np.count_nonzero(observed == 0)
    has_both = dry >= max(_FEWEST_DRY, _LEAST_DRY_SHARE * len(observed)) and len(observed) - dry >= _FEWEST_FLOWING
    return bool(has_both and observed.min() == 0)


def _fit_dry_chance(observed: Array, situation: Situation) -> State:
    """A logistic regression on the forecast, the latest flow and the season."""
    from sklearn.linear_model import LogisticRegression

    state = {"mean_flow": np.array(observed.mean()), "least_flow": np.array(observed[observed > 0].min())}
    with one_thread():
        fitted = LogisticRegression(solver="newton-cholesky").fit(_dry_design(state, situation), observed == 0)
    return state | {"slopes": fitted.coef_[0], "bias": np.array(fitted.intercept_[0])}


def _dry_chance(state: State, situation: Situation) -> Array:
    log_odds = (_dry_design(state, situation) * state["slopes"]).sum(axis=1) + state["bias"]
    return np.minimum(scipy.special.expit(log_odds), _SUREST)


def _dry_design(state: State, situation: Situation) -> Array:
    flows = np.maximum([situation.forecast, situation.latest], 0) / state["mean_flow"]
    return np.column_stack([*np.log(flows + 1e-3), 2 * (situation.latest == 0), *_waves(situation.seasons, 2)])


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
