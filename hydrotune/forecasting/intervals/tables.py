"""What is asked of distributions: a table with a row for each origin and lead, the chances of thresholds, and totals."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import whole_number
from hydrotune.errors import InputError
from hydrotune.forecasting.hindcast import positions_after
from hydrotune.forecasting.intervals.base import Numbers, numbers_from
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.weather import lacks_weather
from hydrotune.series.record import Record
from hydrotune.series.units import flow_unit

#: In the column `weather`: every known driver was given up to the date forecast, or normals stood in for some.
GIVEN, CLIMATOLOGY = "given", "climatology"
#: Text such as "1:4", or the two leads.
Span = str | Sequence[int]
#: A total is stated as the volumes that are exceeded with these chances, in percent.
EXCEEDANCES = (90, 70, 50, 30, 10)


@dataclass(frozen=True)
class Threshold:
    """The event that the flow is above, or below, a value. Below 0 stands for no flow."""

    flow: float
    is_upper: bool
    #: Its name in a table, if not the usual one.
    label: str = ""

    @property
    def name(self) -> str:
        return self.label or f"{'exceed' if self.is_upper else 'below'}_{self.flow:.12g}"

    @property
    def means_no_flow(self) -> bool:
        return self.flow == 0 and not self.is_upper

    def is_passed(self, flows: Array) -> Array:
        """1 or 0, and NaN for a missing flow."""
        is_under = flows <= 0 if self.means_no_flow else flows < self.flow
        return np.where(np.isnan(flows), np.nan, flows > self.flow if self.is_upper else is_under)


NO_FLOW = Threshold(0.0, is_upper=False, label="no_flow")


def with_no_flow(thresholds: Sequence[Threshold], distributions: Distributions) -> Sequence[Threshold]:
    """On a river that runs dry, that chance is given unasked."""
    is_wanted = distributions.error_model.runs_dry and not any(each.means_no_flow for each in thresholds)
    return [*thresholds, NO_FLOW] if is_wanted else thresholds


def thresholds_from(exceed: Numbers, below: Numbers) -> tuple[Threshold, ...]:
    uppers = [Threshold(flow, is_upper=True) for flow in numbers_from("exceed", exceed)]
    return tuple(dict.fromkeys([*uppers, *(Threshold(flow, is_upper=False) for flow in numbers_from("below", below))]))


def forecast_table(
    distributions: Distributions, levels: Sequence[float], *, protocol: str, thresholds: Sequence[Threshold] = ()
) -> pd.DataFrame:
    """`levels` are in percent."""
    record, hindcast = distributions.record, distributions.hindcast
    forecast = hindcast.forecast
    positions = positions_after(hindcast.origins, distributions.lead)
    lead = positions - hindcast.origins[:, None]
    table = {"date": record.dates_at(positions), "lead": lead, "observed": hindcast.observed, "forecast": forecast}
    for level in levels:
        lower, upper = distributions.bounds(level)
        table[f"lower_{level:g}"] = np.minimum(lower, forecast)
        table[f"upper_{level:g}"] = np.maximum(upper, forecast)
    for threshold in thresholds:
        table[f"p_{threshold.name}"] = distributions.chance_beyond(threshold.flow, is_upper=threshold.is_upper)
    rows = pd.DataFrame({name: column.ravel() for name, column in table.items()}).assign(protocol=protocol)
    if record.known:
        lacking = lacks_weather(record, hindcast.origins, distributions.lead)
        rows["weather"] = np.where(lacking, CLIMATOLOGY, GIVEN).ravel()
    return rows


@dataclass(frozen=True)
class Total:
    """The volume of flow over the leads from `first` to `last`."""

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
