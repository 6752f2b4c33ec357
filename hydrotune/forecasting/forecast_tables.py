"""Forecasts with their distributions as tables: a row for each origin and lead."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.levels import Numbers, numbers_from
from hydrotune.forecasting.origins import positions_after
from hydrotune.forecasting.weather import lacks_weather

#: In the column `weather`: every known driver was given up to the date forecast, or normals stood in for some.
GIVEN, CLIMATOLOGY = "given", "climatology"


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

    def chances(self, distributions: Distributions) -> Array:
        if self.means_no_flow:
            return distributions.chance_of_no_flow()
        return distributions.chance_above(self.flow) if self.is_upper else distributions.chance_below(self.flow)


NO_FLOW = Threshold(0.0, is_upper=False, label="no_flow")


def with_no_flow(thresholds: Sequence[Threshold], distributions: Distributions) -> Sequence[Threshold]:
    """On a river that runs dry, that chance is given unasked."""
    is_wanted = distributions.calibration.runs_dry and not any(each.means_no_flow for each in thresholds)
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
        table[f"p_{threshold.name}"] = threshold.chances(distributions)
    rows = pd.DataFrame({name: column.ravel() for name, column in table.items()}).assign(protocol=protocol)
    if record.known:
        lacking = lacks_weather(record, hindcast.origins, distributions.lead)
        rows["weather"] = np.where(lacking, CLIMATOLOGY, GIVEN).ravel()
    return rows
