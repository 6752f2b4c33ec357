"""Forecasting with a model: from its history or newer data, under the right protocol, and with its warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Indices
from hydrotune._support.checks import warn, warn_ignored, warnings_noted
from hydrotune.errors import LeakageWarning, RecordWarning
from hydrotune.forecasting.blend import Blend
from hydrotune.forecasting.hindcast import observed_after
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.readings import distributions_from
from hydrotune.forecasting.intervals.tables import forecast_table
from hydrotune.forecasting.protocols import CAUSAL, IN_SAMPLE
from hydrotune.forecasting.screening import about_suspects
from hydrotune.models.about import About
from hydrotune.models.caveats import caveats_of
from hydrotune.models.exports.forecast import Forecast, gauge_name
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.history import (
    append_observations,
    renewed_coming,
    require_same_layout,
    warn_about_data,
)
from hydrotune.models.integrity import blaming_unchecked_file
from hydrotune.models.issue_date import ending_at, observed_part, without_future_flows
from hydrotune.models.issued import ForecastOptions, Issued, issue
from hydrotune.readers import read_like
from hydrotune.series.record import Record
from hydrotune.series.suspects import Suspect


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
