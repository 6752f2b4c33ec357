"""Forecasting with a model: from its history or newer data, under the right protocol, and with its warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Indices
from hydrotune._support.checks import warn, warn_ignored, warnings_noted
from hydrotune.errors import LeakageWarning, RecordWarning
from hydrotune.forecasting.exports.forecast import Forecast, gauge_name
from hydrotune.forecasting.forecast_tables import forecast_table
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.calibration import Calibration
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.models.about import About
from hydrotune.forecasting.models.blend import Blend
from hydrotune.forecasting.models.caveats import caveats_of
from hydrotune.forecasting.models.history import (
    append_observations,
    renewed_coming,
    require_same_layout,
    warn_about_data,
)
from hydrotune.forecasting.models.integrity import blaming_unchecked_file
from hydrotune.forecasting.models.issue_date import observed_part
from hydrotune.forecasting.models.issued import ForecastOptions, Issued, issue
from hydrotune.forecasting.origins import observed_after
from hydrotune.forecasting.protocols import CAUSAL, IN_SAMPLE, OBSERVED_WEATHER
from hydrotune.forecasting.screening import about_suspects
from hydrotune.series.reading import read_like
from hydrotune.series.record import Record


@dataclass(frozen=True, kw_only=True)
class Issuer:
    """`Model` describes the fields."""

    blend: Blend
    calibration: Calibration
    history: Record
    levels: Sequence[float]
    about: About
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
            return self.history
        newer = self.history if newer is None else newer
        require_same_layout(self.history, newer)
        observed = observed_part(newer, self.history, as_of=as_of, lead=self.blend.lead, is_stored=False)
        return append_observations(self.history, observed)

    def hindcasts(self, record: Record, origins: Indices) -> pd.DataFrame:
        """The forecasts from each of `origins`, beside what followed."""
        with blaming_unchecked_file(self.unchecked_file):
            table = forecast_table(self._distributions(record, origins), self.levels, protocol=self._protocol)
        table.loc[np.repeat(record.dates_at(origins) < self._seen_until, self.blend.lead), "protocol"] = IN_SAMPLE
        return table

    def next_forecast(self, record: Record, options: ForecastOptions) -> Issued:
        """From the end of `record`, with no warning."""
        protocol = IN_SAMPLE if record.dates[-1] < self._seen_until else self._protocol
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

    @property
    def _protocol(self) -> str:
        return OBSERVED_WEATHER if self.history.known and self.calibration.outlook_doubt is None else CAUSAL

    def _distributions(self, record: Record, origins: Indices) -> Distributions:
        screened = self.about.screened(record, self.history)
        own_origins = origins - (len(record) - len(screened))
        observed = observed_after(record, origins, self.blend.lead)
        hindcast = Hindcast(own_origins, self.blend.predict(screened, own_origins), observed)
        return Distributions(self.calibration, screened, hindcast)

    def _warn_of_suspects(self, record: Record) -> None:
        """Those that `tune` has named are not named again, unless they are recent."""
        recent = len(record) - record.spacing.per_year
        found = self.about.suspects_in(record, self.history)
        news = [each for position, each in found.items() if position >= recent or each.date not in self.about.suspects]
        for sentence in about_suspects(news, set_aside=self.about.sets_aside_suspects):
            warn(sentence, RecordWarning)
