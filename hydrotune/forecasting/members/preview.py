"""What a pipeline would forecast if its learner stopped training now."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.features.fitted import FittedFeatures
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.learners.base import Samples
from hydrotune.forecasting.learners.pausing import Predict
from hydrotune.forecasting.members.back_transform import fit_back_transform, to_flows
from hydrotune.forecasting.members.weather_correction import corrected, fit_correction, needs_correction
from hydrotune.forecasting.origins import observed_after, seasons_after, usable_origins
from hydrotune.series.record import Record
from hydrotune.series.step import Seasons

#: About so many training errors are enough for the back-transform.
_MOST_ERRORS = 700


@dataclass(frozen=True)
class _Period:
    origins: Indices
    samples: Samples
    seasons: Seasons
    observed: Array


@dataclass(frozen=True, eq=False)
class Preview:
    """Forecasts all of `record` after the steps that the learner is trained on. Its inputs are made only once."""

    features: FittedFeatures
    record: Record
    trained_on: int
    lead: int

    def hindcast(self, predict: Predict) -> Hindcast:
        seen, rest, scalers = self._seen, self._rest, self.features.scalers
        targets, fitted = scalers.scale(seen.observed, seen.seasons), predict(seen.samples)
        correction = fit_correction(seen.samples, fitted, targets) if self._corrects(seen.samples) else {}
        back = fit_back_transform(targets - corrected(correction, seen.samples, fitted), seen.seasons, self._past)
        scaled, damped = corrected(correction, rest.samples, predict(rest.samples)), rest.samples.coming is not None
        return Hindcast(
            rest.origins, to_flows(back, scalers, scaled, self.record, rest.origins, damped=damped), rest.observed
        )

    def _corrects(self, samples: Samples) -> bool:
        return needs_correction(self.features.pipeline.learner, samples)

    @functools.cached_property
    def _past(self) -> Record:
        return self.record.head(self.trained_on)

    @functools.cached_property
    def _seen(self) -> _Period:
        origins = usable_origins(self._past, self.lead)
        is_corrected = self._corrects(self._rest.samples)  # that regression needs every storm
        return self._period(self._past, origins if is_corrected else origins[:: math.ceil(len(origins) / _MOST_ERRORS)])

    @functools.cached_property
    def _rest(self) -> _Period:
        return self._period(self.record, np.arange(self.trained_on - 1, len(self.record) - 1))

    def _period(self, record: Record, origins: Indices) -> _Period:
        samples = self.features.samples(record, origins, self.lead).at_lags(self.features.lags_of(0))
        seasons, observed = seasons_after(record, origins, self.lead), observed_after(record, origins, self.lead)
        return _Period(origins, samples, seasons, observed)
