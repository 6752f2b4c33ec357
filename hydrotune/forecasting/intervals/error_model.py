"""What a blend's validation taught of its errors: an interval method fitted for each lead, and their correlations."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np
import scipy.special
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State, build_named, nest, unnest
from hydrotune._support.reproducibility import one_thread
from hydrotune.errors import InputError
from hydrotune.forecasting.climatology import fit_filler
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals import INTERVALS, Intervals, Situation
from hydrotune.forecasting.intervals.base import GRID
from hydrotune.series.record import Record, flow_floor

_FEWEST_ERRORS = 10
_RANK_LEVELS = ((np.arange(200) + 0.5) / 200).tolist()
#: From this share of zero flows on, every forecast states the chance of another.
_LEAST_DRY_SHARE = 0.01
_MONTHS = 12
#: Neighbouring months share their errors over this many months.
_BLUR = 0.6
#: The weight of the whole year's correlations in a month's, in errors' worth.
_POOLING = 4.0
#: The weight of the typical correlations beside a river's own, in errors' worth.
_TYPICAL_WORTH = 24


class OwnDistribution(ABC):
    """A member that gives a distribution of its own, as one that has seen hundreds of rivers can."""

    #: The least that it supports.
    rarest_chance: ClassVar[float]

    @abstractmethod
    def quantiles(self, record: Record, hindcast: Hindcast, h: int, levels: Sequence[float] | Array) -> Array:
        """(levels, origins), stretched so that they lie around the blend's forecasts of the lead `h`, counted from 0."""


class Pooling(NamedTuple):
    member: OwnDistribution
    #: How much of the distribution it supplies at each lead.
    shares: Array


@dataclass(frozen=True)
class ErrorModel:
    method: Intervals
    state: State
    #: The blend's own member, if the state gives it a share.
    pooled_with: OwnDistribution | None = None

    @classmethod
    def fit(
        cls, method: Intervals, validation: Hindcast, training: Record, pooling: Pooling | None = None
    ) -> "ErrorModel":
        known = ~np.isnan(validation.observed)
        floor, zeros = flow_floor(training), np.count_nonzero(training.values == 0)
        state = {"floor": floor, "count": known.sum(axis=0).min()}
        if floor == 0 and zeros >= _LEAST_DRY_SHARE * training.count:
            state["runs_dry"] = np.array(True)
        if pooling is not None:
            state["pooled_shares"] = pooling.shares
        for h, rows in enumerate(known.T):
            if pooling is not None and pooling.shares[h] == 1:
                continue
            if rows.sum() < _FEWEST_ERRORS:
                raise InputError(
                    f"Too little is left between the gaps to fit intervals at lead {h + 1}. Shorten the lead."
                )
            state |= nest(str(h), method.fit(validation.observed[rows, h], _situation(training, validation, h, rows)))
        return cls(method, state, None if pooling is None else pooling.member)

    @classmethod
    def load(cls, method: JsonObject, state: State, members: Iterable[object]) -> "ErrorModel":
        """`method` is from `Intervals.to_stored`, and `members` are the blend's."""
        givers = (member for member in members if isinstance(member, OwnDistribution) and "pooled_shares" in state)
        return cls(build_named(INTERVALS, method, ""), state, next(givers, None))

    def with_joint_errors(self, validation: Hindcast, training: Record) -> "ErrorModel":
        if validation.forecast.shape[1] == 1:
            return self
        ranks = np.empty_like(validation.observed)
        for h, observed in enumerate(validation.observed.T):
            flows = self.quantiles(training, validation, h, _RANK_LEVELS)
            # A dry day ties with many quantiles, and takes their middle.
            under = ((flows < observed).sum(axis=0) + (flows <= observed).sum(axis=0)) / 2
            ranks[:, h] = np.where(np.isnan(observed), np.nan, (under + 0.5) / (len(flows) + 1))
        correlations = fit_correlations(ranks, months_of(training, validation.origins))
        if self.pooled_with is not None:
            correlations = _towards_typical(correlations, training, int(self.state["count"]))
        return replace(self, state=self.state | {"correlations": correlations})

    def with_fallback(self, fallback: "ErrorModel") -> "ErrorModel":
        return replace(self, state=self.state | nest("fallback", fallback.state))

    def with_outlook_doubt(self, doubt: Array) -> "ErrorModel":
        return replace(self, state=self.state | {"outlook_doubt": doubt})

    @property
    def correlations(self) -> Array | None:
        """(months, lead, lead). None at one lead, and until `with_joint_errors`."""
        return self.state.get("correlations")

    @property
    def fallback(self) -> "ErrorModel":
        """For forecasts that lack their coming weather. Only a model with known drivers has one."""
        return replace(self, state=unnest("fallback", self.state))

    @property
    def outlook_doubt(self) -> Array | None:
        """At each lead, how far the outlooks' errors move the intervals towards the fallback's, which is at 1.

        None if there were no outlooks to learn it from.
        """
        return self.state.get("outlook_doubt")

    @property
    def runs_dry(self) -> bool:
        return "runs_dry" in self.state

    @property
    def rarest_chance(self) -> float:
        """The least that its errors, or the pooled member's quantiles, support."""
        own = 1 / (float(self.state["count"]) + 1)
        return own if self.pooled_with is None else min(own, self.pooled_with.rarest_chance)

    def state_at(self, lead: int) -> State:
        """What the method learned for one lead, counted from 1."""
        return unnest(str(lead - 1), self.state)

    def quantiles(self, record: Record, hindcast: Hindcast, h: int, levels: Sequence[float]) -> Array:
        """Of the lead `h`, counted from 0: (levels, origins)."""
        situation = _situation(record, hindcast, h, slice(None))

        def own(wanted: Sequence[float]) -> Array:
            return np.maximum(self.method.quantiles(self.state_at(h + 1), situation, wanted), self.state["floor"])

        if self.pooled_with is None:
            return own(levels)
        if (share := self.state["pooled_shares"][h]) == 1:
            flows = self.pooled_with.quantiles(record, hindcast, h, levels)
        else:
            parts = [self.pooled_with.quantiles(record, hindcast, h, GRID), own(GRID.tolist())]
            flows = pooled(parts, [share, 1 - share], levels)
        return np.maximum(flows, self.state["floor"])


def _situation(record: Record, hindcast: Hindcast, h: int, rows: NDArray[np.bool_] | slice) -> Situation:
    origins = hindcast.origins[rows]
    return Situation(hindcast.forecast[rows, h], record.seasons_at(origins + h + 1), record.latest_flows()[origins])


def pooled(parts: Sequence[Array] | Array, shares: Sequence[float] | Array, levels: Sequence[float] | Array) -> Array:
    """The quantiles at `levels` of a mixture of distributions.

    Each part is (levels, origins), at the levels of `GRID`. Chances are averaged, not flows, so that of no flow is too.
    """
    columns = []
    for of_origin in np.transpose(parts, (2, 0, 1)):
        flows = np.unique(of_origin)
        chances = sum(share * np.interp(flows, own, GRID) for own, share in zip(of_origin, shares, strict=True))
        columns.append(np.interp(levels, chances, flows))
    return np.column_stack(columns)


def months_of(record: Record, origins: Indices) -> Indices:
    return record.dates_at(origins).astype("M8[M]").astype(np.int64) % _MONTHS


def fit_correlations(ranks: Array, months: Indices) -> Array:
    """A Gaussian copula for each month of issue, (months, lead, lead), from the probability below each observed flow.

    Early melt makes one month's flow high and a later one's low, while a dry summer's errors all agree.
    `ranks` is (origins, lead), with NaN in gaps.
    """
    known = ~np.isnan(ranks)
    scores = scipy.special.ndtri(ranks)
    scores = np.where(known, scores - np.nansum(scores, axis=0) / np.maximum(known.sum(axis=0), 1), 0)
    correlations = []
    with one_thread():
        for month in range(_MONTHS):
            apart = np.minimum((months - month) % _MONTHS, (month - months) % _MONTHS)
            weights = np.exp(-0.5 * (apart / _BLUR) ** 2) + _POOLING / len(months)
            products = (scores.T * weights) @ scores
            # Each pair of leads is judged on the origins that have both.
            squares = (scores.T**2 * weights) @ known
            correlations.append(products / np.maximum(np.sqrt(squares * squares.T), 1e-12))
    return np.maximum(correlations, 2 * np.eye(ranks.shape[1]) - 1)


def _towards_typical(correlations: Array, training: Record, count: int) -> Array:
    """Those from few errors, `count`, move to the ones that an autoregression with the river's memory would have."""
    memory = min(float(fit_filler(training.values, training.seasons_at(np.arange(len(training))))["memory"]), 0.99)
    leads = np.arange(1, correlations.shape[1] + 1)
    earlier, later = np.minimum.outer(leads, leads), np.maximum.outer(leads, leads)
    typical = memory ** (later - earlier) * np.sqrt((1 - memory ** (2 * earlier)) / (1 - memory ** (2 * later)))
    return (count * correlations + _TYPICAL_WORTH * typical) / (count + _TYPICAL_WORTH)


def path_ranks(correlation: Array, normals: Array) -> Indices:
    """Each path's rank among all at each lead, from independent `normals`. Both are (paths, lead)."""
    with one_thread():
        values, vectors = np.linalg.eigh(correlation)
        # This root does not depend on the signs of the vectors, which differ between libraries.
        root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return np.argsort(np.argsort(normals @ root, axis=0), axis=0)
