"""Forecasting with a model: from its history or newer data, under the right protocol, and with its warnings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import warn, warn_ignored, warnings_noted, whole_number
from hydrotune._support.text import number, quantity
from hydrotune.errors import ExtrapolationWarning, HydrotuneWarning, LeakageWarning, RecordWarning, WeatherWarning
from hydrotune.forecasting.blend import Blend
from hydrotune.forecasting.hindcast import observed_after, positions_after
from hydrotune.forecasting.intervals.base import with_levels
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
from hydrotune.forecasting.screening import about_missing_drivers, about_suspects
from hydrotune.forecasting.weather import coming_values
from hydrotune.models.forecast import Forecast, gauge_name
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.history import (
    append_observations,
    ending_at,
    observed_part,
    renewed_coming,
    require_same_layout,
    without_future_flows,
)
from hydrotune.models.metadata import Metadata
from hydrotune.options import IssueKeywords
from hydrotune.readers import read_like
from hydrotune.series.record import Record
from hydrotune.series.suspects import Suspect

#: Totals and chances over the horizon come from so many paths, which leaves about 0.005 of sampling error in a chance.
_PATHS = 10_000
_MOST_TRACES = 100_000


@dataclass(frozen=True, kw_only=True)
class Predictor:
    """`Model` describes the fields."""

    blend: Blend
    error_model: ErrorModel
    history: Record
    levels: Sequence[float]
    metadata: Metadata
    held: Sequence[HeldRow]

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

    def suspects_in(self, record: Record) -> list[Suspect]:
        return self.metadata.suspects_in(record, self.history)

    def hindcasts(self, record: Record, origins: Indices) -> pd.DataFrame:
        """The forecasts from each of `origins`, beside what followed."""
        distributions = self._distributions(record, origins, self.suspects_in(record))
        table = forecast_table(distributions, self.levels, protocol=CAUSAL)
        table.loc[np.repeat(record.dates_at(origins) < self._seen_until, self.blend.lead), "protocol"] = IN_SAMPLE
        return table

    def issue(
        self, record: Record, suspects: Sequence[Suspect], options: IssueKeywords
    ) -> tuple[Forecast, list[HydrotuneWarning]]:
        """From the end of `record`, with its caveats. A model gives those as warnings, and a run prints them."""
        distributions = self._distributions(record, np.array([len(record) - 1]), suspects)
        protocol = IN_SAMPLE if record.dates[-1] < self._seen_until else CAUSAL
        levels = with_levels(self.levels, options.get("levels"))
        thresholds = with_no_flow(thresholds_from(options.get("exceed"), options.get("below")), distributions)
        seed = whole_number("seed", options.get("seed", 0), least=0)
        table = forecast_table(distributions, levels, protocol=protocol, thresholds=thresholds).drop(columns="observed")
        if thresholds and distributions.lead > 1 and distributions.has_paths:
            paths = np.hstack(list(distributions.paths(_PATHS, seed)))
            for threshold in thresholds:
                by_lead = table[f"p_{threshold.name}"].to_numpy()
                table[f"p_any_{threshold.name}"] = _chances_by_then(threshold, paths, by_lead)
        total, traces = options.get("total"), options.get("traces")
        forecast = Forecast(
            gauge=gauge_name(self.history),
            unit=record.unit,
            step=record.step,
            issued=record.label(len(record) - 1),
            table=table,
            total=None if total is None else _total_table(distributions, total, seed),
            traces=None if traces is None else _trace_table(distributions, traces, seed),
            read_options=self.history.read_options,
        )
        return forecast, list(_caveats(distributions, table, levels, thresholds))

    def forecast(self, data: object, options: IssueKeywords, reading: Mapping[str, object]) -> Forecast:
        """From the history, continued with `data`, and with every warning that they and its limits call for."""
        with warnings_noted() as warnings:
            newer = self.read(data, reading)
            record = self.record_with(newer, options.get("as_of"))
            suspects = self.suspects_in(record)
            forecast, caveats = self.issue(record, suspects, options)
            _warn_about_data(record, self._trained_on(record, suspects), self.blend.lead)
            self._warn_of_suspects(record, suspects)
            self._warn_if_in_sample(record)
            for caveat in caveats:
                warn(str(caveat), type(caveat))
        return replace(forecast, warnings=warnings, data=None if data is None else newer)

    @property
    def _seen_until(self) -> np.datetime64:
        return self.metadata.seen_until(self.history)

    def _trained_on(self, record: Record, suspects: Sequence[Suspect]) -> Record:
        """What the members learned from. The `suspects` of a record that ends sooner are not all that it has."""
        training = self.metadata.training_period(self.history)
        is_covered = record.dates[-1] >= training.dates[-1]
        return self.metadata.screened(training, suspects if is_covered else self.suspects_in(training))

    def _distributions(self, record: Record, origins: Indices, suspects: Sequence[Suspect]) -> Distributions:
        in_regime = self.metadata.in_regime(record)
        distributions = distributions_from(
            self.blend,
            self.error_model,
            in_regime,
            origins - (len(record) - len(in_regime)),
            trained_on=self.metadata.steps_trained_on(in_regime, self.history),
            suspects=[*(suspects if self.metadata.sets_aside_suspects else ()), *self._held_floods(record)],
        )
        observed = observed_after(record, origins, self.blend.lead)
        return replace(distributions, hindcast=replace(distributions.hindcast, observed=observed))

    def _held_floods(self, record: Record) -> list[Suspect]:
        """The last that `update` holds back, while it may yet prove real and no flow has followed it."""
        last_flow = record.label(np.flatnonzero(~np.isnan(record.values))[-1])
        return [row.as_suspect() for row in self.held if row.may_be_flood and row.date > last_flow][-1:]

    def _warn_if_in_sample(self, record: Record) -> None:
        if record.dates[-1] < self._seen_until:
            warn(
                f"This forecast is in-sample, not a test of skill: it starts from {record.label(len(record) - 1)}, and "
                f"the model has learned from flows up to {self._seen_until.astype('M8[D]')}. "
                "The run's predictions.csv has real hindcasts.",
                LeakageWarning,
            )

    def _warn_of_suspects(self, record: Record, found: Sequence[Suspect]) -> None:
        """Those that `tune` has named are not named again, unless they are recent."""
        recent = len(record) - record.spacing.per_year
        news = [each for each in found if each.position_in(record) >= recent or each.date not in self.metadata.suspects]
        for sentence in about_suspects(news, set_aside=self.metadata.sets_aside_suspects):
            warn(sentence, RecordWarning)
        in_doubt = [each.position_in(record) for each in [*found, *self._held_floods(record)] if each.was_in_doubt]
        if len(record) - 1 in in_doubt:
            warn(
                "The intervals cover the newest flow being real and being wrong, until the next one shows which.",
                RecordWarning,
            )


def _chances_by_then(threshold: Threshold, paths: Array, by_lead: Array) -> Array:
    """Of passing it at any lead up to each. An event too rare for the paths keeps what the single leads imply."""
    counted = np.maximum.accumulate(threshold.is_passed(paths), axis=1).mean(axis=0)
    return np.clip(counted, np.maximum.accumulate(by_lead), np.cumsum(by_lead))


def _total_table(distributions: Distributions, span: Span, seed: int) -> pd.DataFrame:
    record, total = distributions.record, Total.parse(span, distributions.lead)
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


def _caveats(
    distributions: Distributions, table: pd.DataFrame, levels: Sequence[float], thresholds: Sequence[Threshold]
) -> Iterator[HydrotuneWarning]:
    record, origins = distributions.record, distributions.hindcast.origins
    missing = {name: np.isnan(coming_values(record, name, origins, distributions.lead)[0]) for name in record.known}
    if lacking := [name for name, steps in missing.items() if steps.any()]:
        lead = 1 + min(int(missing[name].argmax()) for name in lacking)
        yield WeatherWarning(
            f"Coming values of {', '.join(lacking)} are missing, first on {record.label(origins[0] + lead)}. "
            f"Climatology stands in for them, and the intervals are wider from that date on. "
            "Give them in rows after the last flow."
        )
    if np.isnan(record.values[-1]):
        flows = np.flatnonzero(~np.isnan(record.values))
        yield RecordWarning(
            f"There is no usable flow from {record.label(flows[-1] + 1 if len(flows) else 0)} on, so this forecast is "
            "issued across a gap, and its intervals are wider."
        )
    if thresholds and not distributions.has_paths:
        yield HydrotuneWarning(NO_JOINT_ERRORS)
    rarest = distributions.error_model.rarest_chance
    beyond = [f"the {level:g}% interval" for level in levels if (1 - level / 100) / 2 < rarest]
    for threshold in thresholds:
        chances = table[f"p_{threshold.name}"]
        if not threshold.means_no_flow and ((chances > 0) & (chances < rarest)).any():  # no flow is not a tail
            flow = f"{threshold.flow:g} {record.unit}".rstrip()
            beyond.append(f"the chance of a flow {'above' if threshold.is_upper else 'below'} {flow}")
    if beyond:
        yield ExtrapolationWarning(
            f"The data support chances down to about 1 in {1 / rarest:,.0f}. These rest on an extrapolated tail, and "
            f"are only a rough guide: {', '.join(beyond)}."
        )


def _warn_about_data(record: Record, seen: Record, lead: int) -> None:
    """Say if the newest data are thin, stale, or far outside the record that the model was trained on."""
    recent = record.values[-12:]
    missing = np.isnan(recent).sum()
    if missing > len(recent) / 2:
        warn(
            f"Too little recent data: {missing} of the last {len(recent)} flows are missing, so trust this forecast less."
        )
    if record.date_at(len(record) + lead + 1) < np.datetime64("now"):
        warn(
            f"The data are stale: they end on {record.label(len(record) - 1)}, so every date forecast is already past."
        )
    for sentence in about_missing_drivers(record):
        warn(sentence)
    if record.coming and not record.known:
        warn(
            "The drivers' values after the last flow are not used, since this model has none that is known ahead. "
            "Tune it with --known to use them.",
            WeatherWarning,
        )
    _warn_if_outlandish(record, seen.values)


def _warn_if_outlandish(record: Record, seen: Array) -> None:
    low, high = np.nanmin(seen), np.nanmax(seen)
    margin = (high - low) / 2
    floor = low / 3 if low > 0 else low - margin
    if odd := [value for value in record.values[-3:] if value < floor or value > high + margin]:
        warn(
            f"The recent {record.column} of {quantity(odd[-1], record.unit)} is far outside the {number(low)} to "
            f"{quantity(high, record.unit)} that the model has seen. Check its unit."
        )
