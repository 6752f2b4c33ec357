"""One forecast as it is handed to a user: its table, and the total and traces that were asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.checks import whole_number
from hydrotune.forecasting.hindcast import positions_after
from hydrotune.forecasting.intervals.base import Numbers, with_levels
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.tables import (
    EXCEEDANCES,
    Span,
    Threshold,
    Total,
    forecast_table,
    thresholds_from,
    volume_unit,
    with_no_flow,
)
from hydrotune.series import Record

#: Totals and chances over the horizon come from so many paths, which leaves about 0.005 of sampling error in a chance.
_PATHS = 10_000
_MOST_TRACES = 100_000


@dataclass(frozen=True, kw_only=True)
class ForecastOptions:
    """As the user gave them. `Model.forecast` describes each."""

    levels: Numbers = None
    exceed: Numbers = None
    below: Numbers = None
    total: Span | None = None
    traces: int | None = None
    seed: int = 0
    as_of: object = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Issued:
    #: A row for each lead.
    table: pd.DataFrame
    distributions: Distributions
    levels: Sequence[float]
    thresholds: Sequence[Threshold]
    #: A row for each of `EXCEEDANCES`.
    total: pd.DataFrame | None
    #: A row for each date, and a column for each trace.
    traces: pd.DataFrame | None


def issue(distributions: Distributions, options: ForecastOptions, *, levels: Sequence[float], protocol: str) -> Issued:
    """From one origin. `levels` are those that every forecast of the model has."""
    levels, asked = with_levels(levels, options.levels), thresholds_from(options.exceed, options.below)
    thresholds = with_no_flow(asked, distributions)
    seed = whole_number("seed", options.seed, least=0)
    table = forecast_table(distributions, levels, protocol=protocol, thresholds=asked).drop(columns="observed")
    for unasked in thresholds[len(asked) :]:  # last, so that no other column moves
        table[f"p_{unasked.name}"] = unasked.chances(distributions)[0]
    if thresholds and distributions.lead > 1 and distributions.has_paths:
        paths = np.hstack(list(distributions.paths(_PATHS, seed)))
        for threshold in thresholds:
            by_lead = table[f"p_{threshold.name}"].to_numpy()
            table[f"p_any_{threshold.name}"] = _chances_by_then(threshold, paths, by_lead)
    total = None if options.total is None else Total.parse(options.total, distributions.lead)
    return Issued(
        table=table,
        distributions=distributions,
        levels=levels,
        thresholds=thresholds,
        total=None if total is None else _total_table(distributions, total, seed),
        traces=None if options.traces is None else _trace_table(distributions, options.traces, seed),
    )


def _chances_by_then(threshold: Threshold, paths: Array, by_lead: Array) -> Array:
    """Of passing it at any lead up to each. An event too rare for the paths keeps what the single leads imply."""
    counted = np.maximum.accumulate(threshold.is_passed(paths), axis=1).mean(axis=0)
    return np.clip(counted, np.maximum.accumulate(by_lead), np.cumsum(by_lead))


def _total_table(distributions: Distributions, total: Total, seed: int) -> pd.DataFrame:
    record = distributions.record
    origin = len(record) - 1
    volumes = np.quantile(total.of_paths(distributions, _PATHS, seed), 1 - np.array(EXCEEDANCES) / 100)
    normal = total.normal(record)
    return pd.DataFrame(
        {
            "first_lead": total.first,
            "last_lead": total.last,
            "start": record.label(origin + total.first),
            "end": _last_moment(record, origin + total.last),
            "exceeded": EXCEEDANCES,
            "volume": volumes,
            "unit": volume_unit(record),
            "mean_flow": volumes / total.length(record, origin),
            "normal": normal,
            "percent_of_normal": 100 * volumes / normal if normal > 0 else np.nan,
        }
    )


def _last_moment(record: Record, position: int) -> str:
    """The last day of a step, so that a total "to" a month is seen to include it."""
    return record.spacing.labels(record.dates_at(np.array([position + 1])) - np.timedelta64(1, "s"))[0]


def _trace_table(distributions: Distributions, count: int, seed: int) -> pd.DataFrame:
    count = whole_number("The number of traces", count, least=1, most=_MOST_TRACES)
    dates = distributions.record.dates_at(positions_after(distributions.hindcast.origins, distributions.lead)[0])
    return pd.DataFrame(
        np.hstack(list(distributions.paths(count, seed))).T,
        index=pd.DatetimeIndex(dates, name="date"),
        columns=[f"trace_{number}" for number in range(1, count + 1)],
    )
