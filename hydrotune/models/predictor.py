"""Forecasting with a model: from its history or newer data, under the right protocol, and with its warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import warn, warn_ignored, warnings_noted, whole_number
from hydrotune.errors import ExtrapolationWarning, HydrotuneWarning, LeakageWarning, RecordWarning, WeatherWarning
from hydrotune.forecasting.blend import Blend
from hydrotune.forecasting.hindcast import observed_after, positions_after
from hydrotune.forecasting.intervals.base import Numbers, with_levels
from hydrotune.forecasting.intervals.distributions import NO_JOINT_ERRORS, Distributions
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.readings import distributions_from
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
from hydrotune.forecasting.protocols import CAUSAL, IN_SAMPLE
from hydrotune.forecasting.screening import about_suspects
from hydrotune.forecasting.weather import coming_values
from hydrotune.models.forecast import Forecast, gauge_name
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.history import (
    append_observations,
    ending_at,
    observed_part,
    renewed_coming,
    require_same_layout,
    warn_about_data,
    without_future_flows,
)
from hydrotune.models.integrity import blaming_unchecked_file
from hydrotune.models.metadata import About
from hydrotune.readers import read_like
from hydrotune.series.record import Record
from hydrotune.series.suspects import Suspect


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


@dataclass(frozen=True, kw_only=True)
class Issuer:
    """`Model` describes the fields."""

    blend: Blend
    calibration: ErrorModel
    history: Record
    levels: Sequence[float]
    about: About
    held: Sequence[HeldRow]
    unchecked_file: Path | None

    def read(self, data: object, reading: Mapping[str, object]) -> Record | None:
        """None without data. Outlooks may also come alone."""
        given = {name: value for name, value in reading.items() if value is not None}
        if data is not None:
            return read_like(self.history, data, **given)
        warn_ignored(given | {"outlooks": None}, "without data")
        if "outlooks" not in given:
            return None
        record = read_like(self.history, self.history, outlooks=given["outlooks"])
        return replace(record, coming=renewed_coming(self.history, record.outlooks))

    def record_with(self, newer: Record | None, as_of: object = None) -> Record:
        """The history, continued with `newer` up to its issue date."""
        if newer is None and as_of is None:
            ends = [each.position_in(self.history) + 1 for each in self._held_floods(self.history)]
            return ending_at(self.history, max([len(self.history), *ends]))
        newer = self.history if newer is None else newer
        require_same_layout(self.history, newer)
        newer = without_future_flows(newer, self.history)
        observed = observed_part(newer, self.history, as_of=as_of, lead=self.blend.lead, is_stored=False)
        return append_observations(self.history, observed)

    def hindcasts(self, record: Record, origins: Indices) -> pd.DataFrame:
        """The forecasts from each of `origins`, beside what followed."""
        with blaming_unchecked_file(self.unchecked_file):
            table = forecast_table(self._distributions(record, origins), self.levels, protocol=CAUSAL)
        table.loc[np.repeat(record.dates_at(origins) < self._seen_until, self.blend.lead), "protocol"] = IN_SAMPLE
        return table

    def next_forecast(self, record: Record, options: ForecastOptions) -> Issued:
        """From the end of `record`, with no warning."""
        protocol = IN_SAMPLE if record.dates[-1] < self._seen_until else CAUSAL
        with blaming_unchecked_file(self.unchecked_file):
            distributions = self._distributions(record, np.array([len(record) - 1]))
            return issue(distributions, options, levels=self.levels, protocol=protocol)

    def forecast(self, data: object, options: ForecastOptions, reading: Mapping[str, object]) -> Forecast:
        """From the history, continued with `data`, and with every warning that they and its limits call for."""
        with warnings_noted() as warnings:
            newer = self.read(data, reading)
            record = self.record_with(newer, options.as_of)
            issued = self.next_forecast(record, options)
            self._warn_of_limits(record, issued)
        return Forecast(
            gauge=gauge_name(self.history),
            unit=record.unit,
            step=record.step,
            issued=record.label(len(record) - 1),
            table=issued.table,
            total=issued.total,
            traces=issued.traces,
            warnings=warnings,
            data=None if data is None else newer,
            read_options=self.history.read_options,
        )

    def _warn_of_limits(self, record: Record, issued: Issued) -> None:
        seen = self.about.screened(self.about.training_period(self.history), self.history)
        warn_about_data(record, seen, self.blend.lead)
        self._warn_of_suspects(record)
        if record.dates[-1] < self._seen_until:
            warn(
                f"This forecast is in-sample, not a test of skill: it starts from {record.label(len(record) - 1)}, and "
                f"the model has learned from flows up to {self._seen_until.astype('M8[D]')}. "
                "The run's predictions.csv has real hindcasts.",
                LeakageWarning,
            )
        for caveat in caveats_of(issued):
            warn(str(caveat), type(caveat))

    @property
    def _seen_until(self) -> np.datetime64:
        return self.about.seen_until(self.history)

    def _distributions(self, record: Record, origins: Indices) -> Distributions:
        suspects = self.about.suspects_in(record, self.history) if self.about.sets_aside_suspects else []
        in_regime = self.about.in_regime(record)
        distributions = distributions_from(
            self.blend,
            self.calibration,
            in_regime,
            origins - (len(record) - len(in_regime)),
            trained_on=self.about.steps_trained_on(in_regime, self.history),
            suspects=[*suspects, *self._held_floods(record)],
        )
        observed = observed_after(record, origins, self.blend.lead)
        return replace(distributions, hindcast=replace(distributions.hindcast, observed=observed))

    def _held_floods(self, record: Record) -> list[Suspect]:
        """The last that `update` holds back, while it may yet prove real and no flow has followed it."""
        last_flow = record.label(np.flatnonzero(~np.isnan(record.values))[-1])
        return [row.as_suspect() for row in self.held if row.may_be_flood and row.date > last_flow][-1:]

    def _warn_of_suspects(self, record: Record) -> None:
        """Those that `tune` has named are not named again, unless they are recent."""
        recent = len(record) - record.spacing.per_year
        found = self.about.suspects_in(record, self.history)
        news = [each for each in found if each.position_in(record) >= recent or each.date not in self.about.suspects]
        for sentence in about_suspects(news, set_aside=self.about.sets_aside_suspects):
            warn(sentence, RecordWarning)
        if any(
            each.was_in_doubt and each.position_in(record) == len(record) - 1
            for each in [*found, *self._held_floods(record)]
        ):
            warn(
                "The intervals cover the newest flow being real and being wrong, until the next one shows which.",
                RecordWarning,
            )


# FOLD One forecast as it is handed to a user: its table, and the total and traces that were asked for.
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


# FOLD What a forecast must say of its own limits.
def caveats_of(issued: Issued) -> list[HydrotuneWarning]:
    """A model gives them as warnings, and a run prints them under its next forecast."""
    caveats: list[HydrotuneWarning] = [WeatherWarning(text) for text in _of_weather(issued.distributions)]
    caveats += [RecordWarning(text) for text in _of_gap(issued.distributions.record)]
    if issued.thresholds and not issued.distributions.has_paths:
        caveats.append(HydrotuneWarning(NO_JOINT_ERRORS))
    return caveats + [ExtrapolationWarning(text) for text in _of_tails(issued)]


def _of_gap(record: Record) -> list[str]:
    if not np.isnan(record.values[-1]):
        return []
    flows = np.flatnonzero(~np.isnan(record.values))
    since = record.label(flows[-1] + 1 if len(flows) else 0)
    return [
        f"There is no usable flow from {since} on, so this forecast is issued across a gap, and its intervals are "
        "wider."
    ]


def _of_weather(distributions: Distributions) -> list[str]:
    """Of a forecast from one origin."""
    record, origins = distributions.record, distributions.hindcast.origins
    caveats = []
    missing = {name: np.isnan(coming_values(record, name, origins, distributions.lead)[0]) for name in record.known}
    if lacking := [name for name, steps in missing.items() if steps.any()]:
        lead = 1 + min(int(missing[name].argmax()) for name in lacking)
        caveats.append(
            f"Coming values of {', '.join(lacking)} are missing, first on {record.label(origins[0] + lead)}. "
            f"Climatology stands in for them, and the intervals are wider from that date on. "
            "Give them in rows after the last flow."
        )
    return caveats


def _of_tails(issued: Issued) -> list[str]:
    rarest = issued.distributions.calibration.rarest_chance
    beyond = [f"the {level:g}% interval" for level in issued.levels if (1 - level / 100) / 2 < rarest]
    for threshold in issued.thresholds:
        if threshold.means_no_flow:  # not a tail
            continue
        chances = issued.table[f"p_{threshold.name}"]
        if ((chances > 0) & (chances < rarest)).any():
            flow = f"{threshold.flow:g} {issued.distributions.record.unit}".rstrip()
            beyond.append(f"the chance of a flow {'above' if threshold.is_upper else 'below'} {flow}")
    if not beyond:
        return []
    return [
        f"The data support chances down to about 1 in {1 / rarest:,.0f}. These rest on an extrapolated tail, and "
        f"are only a rough guide: {', '.join(beyond)}."
    ]
