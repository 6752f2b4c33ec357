"""The origins that forecasts are issued from, and forecasts of the past beside what followed."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.errors import InputError
from hydrotune.forecasting.metrics import diebold_mariano
from hydrotune.series.record import Record
from hydrotune.series.step import Seasons

_FEWEST_SAMPLES = 12


def usable_origins(training: Record, lead: int) -> Indices:
    """The positions that have a flow, and a later flow to learn from."""
    origins = np.arange(len(training) - 1)
    known = ~np.isnan(observed_after(training, origins, lead)) & ~np.isnan(training.values[origins, None])
    fewest = known.sum(axis=0).min()
    if fewest < _FEWEST_SAMPLES:
        raise InputError(
            f"Too little is left between the gaps: only {fewest} training samples up to "
            f"{training.label(len(training) - 1)}. Use a more complete stretch of the record, or a coarser step."
        )
    return origins[known.any(axis=1)]


def fold_spans(training: Record, folds: int) -> list[tuple[int, int]]:
    """Folds hold equal numbers of flows, so that a long gap cannot empty one."""
    present = np.flatnonzero(~np.isnan(training.values))
    edges = present[np.linspace(len(present) // 2, len(present), folds + 1).astype(int) - 1] + 1
    return list(itertools.pairwise(edges.tolist()))


def positions_after(origins: Indices, lead: int) -> Indices:
    """The positions forecast from each origin: (origins, lead)."""
    return origins[:, None] + np.arange(1, lead + 1)


def seasons_after(record: Record, origins: Indices, lead: int) -> Seasons:
    return record.seasons_at(positions_after(origins, lead))


def observed_after(record: Record, origins: Indices, lead: int) -> Array:
    """The flows that followed each origin. NaN in gaps and past the record's end."""
    return np.append(record.values, np.full(lead, np.nan))[positions_after(origins, lead)]


class Forecaster(Protocol):
    """A member, or a blend of several."""

    @property
    def lead(self) -> int: ...

    def predict(self, record: Record, origins: Indices) -> Array:
        """The forecasts issued at each of `origins`, in the record's unit: (origins, lead)."""


@dataclass(frozen=True)
class Hindcast:
    """Both arrays are (origins, lead). `observed` is NaN where unknown."""

    origins: Indices
    forecast: Array
    observed: Array

    @classmethod
    def at(cls, forecaster: Forecaster, record: Record, origins: Indices) -> "Hindcast":
        return cls(origins, forecaster.predict(record, origins), observed_after(record, origins, forecaster.lead))

    @classmethod
    def of(cls, forecaster: Forecaster, record: Record, trained_on: int) -> "Hindcast":
        """Forecast the rest of `record`. An earlier origin would use a model that has seen what follows it."""
        return cls.at(forecaster, record, np.arange(trained_on - 1, len(record) - 1))

    @classmethod
    def joined(cls, parts: Iterable["Hindcast"]) -> "Hindcast":
        parts = list(parts)
        return cls(
            np.concatenate([part.origins for part in parts]),
            np.concatenate([part.forecast for part in parts]),
            np.concatenate([part.observed for part in parts]),
        )

    def rmse(self) -> float:
        """Over all leads."""
        return float(np.sqrt(np.nanmean((self.forecast - self.observed) ** 2)))

    def p_value_against(self, other: "Hindcast") -> float:
        """Of the Diebold-Mariano test that both have the same squared error, summed over the leads."""
        own, others = (np.nansum((each.forecast - each.observed) ** 2, axis=1) for each in (self, other))
        return diebold_mariano(own - others, self.forecast.shape[1])[1]
