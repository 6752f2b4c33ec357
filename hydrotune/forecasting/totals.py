"""The volume of flow over several steps ahead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import whole_number
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.series.record import Record
from hydrotune.series.units import flow_unit

#: Text such as "1:4", or the two leads.
Span = str | Sequence[int]
#: A total is stated as the volumes that are exceeded with these chances, in percent.
EXCEEDANCES = (90, 70, 50, 30, 10)


@dataclass(frozen=True)
class Total:
    """Over the leads from `first` to `last`."""

    first: int
    last: int

    @classmethod
    def parse(cls, span: Span, lead: int) -> "Total":
        parts = span.split(":") if isinstance(span, str) else span
        try:
            first, last = (whole_number("total", float(part), least=1) for part in parts)
        except (TypeError, ValueError):
            raise InputError(f"total takes the first and the last lead, such as 1:4, not {span!r}.") from None
        if first > last:
            raise InputError(f"The total's first lead, {first}, is after its last, {last}.")
        if last > lead:
            raise InputError(
                f"The model forecasts up to lead {lead}. For a total up to {last}, tune with --lead {last}."
            )
        return cls(first, last)

    @property
    def leads(self) -> Indices:
        return np.arange(self.first, self.last + 1)

    def of_paths(self, distributions: Distributions, count: int, seed: int) -> Array:
        """(paths, origins)."""
        record, origins = distributions.record, distributions.hindcast.origins
        volumes = np.zeros((count, len(origins)))
        for lead, flows in zip(range(1, self.last + 1), distributions.paths(count, seed), strict=False):
            if lead >= self.first:
                volumes += flows * step_lengths(record, origins + lead)
        return volumes

    def observed(self, record: Record, origins: Indices) -> Array:
        """NaN unless every flow of it is in the record."""
        volumes = np.append(record.values * step_lengths(record, np.arange(len(record))), np.full(self.last, np.nan))
        return sliding_window_view(volumes, len(self.leads)).sum(axis=1)[origins + self.first]

    def length(self, record: Record, origin: int) -> float:
        """What turns its volume into a mean flow."""
        return float(step_lengths(record, origin + self.leads).sum())

    def normal(self, record: Record) -> float:
        """From the record's end, if every step brought its season's mean flow."""
        positions = len(record) - 1 + self.leads
        means = record.seasons_at(np.arange(len(record))).means(record.values)
        return float(np.sum(means[record.seasons_at(positions).index] * step_lengths(record, positions)))


def step_lengths(record: Record, positions: Indices) -> Array:
    """What turns each step's flow into a volume. It is 1 if the unit is not known."""
    unit = flow_unit(record.unit)
    return np.ones(positions.shape) if unit is None else unit.periods_in(record.dates_at(positions), record.spacing)


def volume_unit(record: Record) -> str:
    unit = flow_unit(record.unit)
    return f"sum of {record.step} flows" if unit is None else unit.amount_name
