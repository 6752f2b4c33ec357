"""Turning a record into a learner's inputs. The sample at time t holds nothing from after t."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._parts import State, nest, unnest
from hydrotune.decomposition.windows import cached_tails
from hydrotune.errors import InputError
from hydrotune.forecasting.gaps import fill, fit_filler
from hydrotune.forecasting.learners import Samples
from hydrotune.forecasting.pipeline import Pipeline
from hydrotune.forecasting.transforms import Standard
from hydrotune.series.record import Array, Record
from hydrotune.series.step import Indices, Seasons

_DRIVER_SCALE = Standard()


@dataclass(frozen=True)
class Preparation:
    """The gap fillers and scalers of a pipeline, fitted on a training period and frozen."""

    pipeline: Pipeline
    state: State

    @classmethod
    def fit(cls, pipeline: Pipeline, training: Record) -> "Preparation":
        seasons = training.seasons_at(np.arange(len(training)))
        state = nest("gaps", fit_filler(training.values, seasons))
        state |= nest("transform", pipeline.transform.fit(training.values, seasons))
        for index, (name, values) in enumerate(training.drivers.items()):
            if np.isnan(values).all():
                raise InputError(
                    f"The driver {name!r} has no values up to {training.label(len(training) - 1)}. Leave it out."
                )
            state |= nest(f"driver-{index}-gaps", fit_filler(values, seasons))
            state |= nest(f"driver-{index}", _DRIVER_SCALE.fit(values, seasons))
        return cls(pipeline, state)

    def scale(self, flows: Array, seasons: Seasons) -> Array:
        return self.pipeline.transform.apply(unnest("transform", self.state), flows, seasons)

    def unscale(self, scaled: Array, seasons: Seasons) -> Array:
        return self.pipeline.transform.invert(unnest("transform", self.state), scaled, seasons)

    def signal(self, record: Record, before: int = 0) -> Array:
        """The filled and scaled flow, led by `before` steps of seasonal normals."""
        seasons = record.seasons_at(np.arange(-before, len(record)))
        return self.scale(fill(unnest("gaps", self.state), _padded(record.values, before), seasons), seasons)

    def samples(self, record: Record, origins: Indices) -> Samples:
        """One sample for each of the rising positions `origins`."""
        decomposer, lags = self.pipeline.decomposition, self.pipeline.inputs.lags
        # Normals stand in for the time before the record, so that its first years can be used too.
        signal = self.signal(record, before=decomposer.window - 1)
        first, last = int(origins[0]), int(origins[-1])
        components = cached_tails(decomposer, signal[first : last + decomposer.window], lags)[origins - first]

        seasons = record.seasons_at(np.arange(1 - lags, len(record)))
        drivers = np.empty((len(record.drivers), len(seasons.index)))
        for index, values in enumerate(record.drivers.values()):
            filled = fill(unnest(f"driver-{index}-gaps", self.state), _padded(values, lags - 1), seasons)
            drivers[index] = _DRIVER_SCALE.apply(unnest(f"driver-{index}", self.state), filled, seasons)
        calendar = np.array([np.cos(seasons.angle), np.sin(seasons.angle)])[: 2 * self.pipeline.inputs.calendar]
        return Samples(components, _lagged(drivers, lags, origins), _lagged(calendar, lags, origins))


def _padded(values: Array, before: int) -> Array:
    return np.concatenate([np.full(before, np.nan), values])


def _lagged(channels: Array, lags: int, origins: Indices) -> Array:
    return sliding_window_view(channels, lags, axis=1).transpose(1, 0, 2)[origins]
