"""Forecasting with a model: from its history or newer data, under the right protocol, and with its warnings."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Indices
from hydrotune._support.checks import warn, warn_ignored
from hydrotune.errors import LeakageWarning, RecordWarning
from hydrotune.forecasting.forecast_tables import forecast_table
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.calibration import Calibration
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.models.about import About
from hydrotune.forecasting.models.blend import Blend
from hydrotune.forecasting.models.caveats import caveats_of
from hydrotune.forecasting.models.history import append_observations, warn_about_data
from hydrotune.forecasting.models.integrity import blaming_unchecked_file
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

    def record_with(self, data: object, **reading: object) -> Record:
        """The history, continued with `data`. Outlooks may also come alone."""
        reading = {name: value for name, value in reading.items() if value is not None}
        if data is None:
            warn_ignored(reading | {"outlooks": None}, "without data")
            if "outlooks" not in reading:
                return self.history
            data, reading = self.history, {"outlooks": reading["outlooks"]}
        return append_observations(self.history, read_like(self.history, data, **reading))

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

    def checked_forecast(self, record: Record, options: ForecastOptions) -> Issued:
        """The same, with every warning that its data and its limits call for."""
        issued = self.next_forecast(record, options)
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
        return issued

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
