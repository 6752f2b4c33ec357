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
        errors = scalers.scale(seen.observed, seen.seasons) - predict(seen.samples)
        back = fit_back_transform(errors, seen.seasons, self._past)
        return Hindcast(
            rest.origins, to_flows(back, scalers, predict(rest.samples), self.record, rest.origins), rest.observed
        )

    @functools.cached_property
    def _past(self) -> Record:
        return self.record.head(self.trained_on)

    @functools.cached_property
    def _seen(self) -> _Period:
        origins = usable_origins(self._past, self.lead)
        return self._period(self._past, origins[:: math.ceil(len(origins) / _MOST_ERRORS)])

    @functools.cached_property
    def _rest(self) -> _Period:
        return self._period(self.record, np.arange(self.trained_on - 1, len(self.record) - 1))

    def _period(self, record: Record, origins: Indices) -> _Period:
        samples = self.features.samples(record, origins, self.lead).at_lags(self.features.lags_of(0))
        seasons, observed = seasons_after(record, origins, self.lead), observed_after(record, origins, self.lead)
        return _Period(origins, samples, seasons, observed)
