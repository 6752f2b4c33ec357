"""A blend's own intervals pooled with the river prior's, which was calibrated on hundreds of rivers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.river_prior.network import PriorForecast
from hydrotune.series.record import Record

_MOST_RECENTRING = 2.0


class Prior(Protocol):
    """What intervals need of that member."""

    def distributions(self, record: Record, origins: Indices) -> list[PriorForecast]:
        """For each lead."""


@dataclass(frozen=True)
class PriorShare:
    """The river prior, and how much of the distribution it supplies at each lead."""

    member: Prior
    shares: Array


def recentred(prior: PriorForecast, forecast: Array, levels: Sequence[float] | Array) -> Array:
    """The prior's quantiles, stretched so that they lie around the blend's `forecast`: (levels, origins)."""
    zero = prior.frame.zero
    ratio = np.divide(forecast - zero, prior.mean - zero, out=np.ones_like(forecast), where=prior.mean > zero)
    return zero + (prior.quantiles(levels) - zero) * np.clip(ratio, 1 / _MOST_RECENTRING, _MOST_RECENTRING)


def pooled(
    parts: Sequence[Array] | Array, shares: Sequence[float] | Array, given: Array, levels: Sequence[float] | Array
) -> Array:
    """The quantiles at `levels` of a mixture of distributions.

    Each part is (levels, origins), at the levels `given`. Chances are averaged, not flows, so that of no flow is too.
    """
    columns = []
    for of_origin in np.transpose(parts, (2, 0, 1)):
        flows = np.unique(of_origin)
        chances = sum(share * np.interp(flows, own, given) for own, share in zip(of_origin, shares, strict=True))
        columns.append(np.interp(levels, chances, flows))
    return np.column_stack(columns)
