"""Filling and scaling the flow and the drivers."""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, nest, unnest
from hydrotune.errors import InputError
from hydrotune.forecasting.gaps import fill, fit_filler
from hydrotune.forecasting.transforms import Standard, Transform
from hydrotune.series.record import Record
from hydrotune.series.step import Seasons

_DRIVER_SCALE = Standard()


@dataclass(frozen=True)
class Scalers:
    """Gap fillers and transforms, fitted on a training period."""

    transform: Transform
    state: State

    @classmethod
    def fit(cls, transform: Transform, training: Record) -> "Scalers":
        seasons = training.seasons_at(np.arange(len(training)))
        state = nest("gaps", fit_filler(training.values, seasons))
        state |= nest("transform", transform.fit(training.values, seasons))
        for index, (name, values) in enumerate(training.drivers.items()):
            if np.isnan(values).all():
                raise InputError(
                    f"The driver {name!r} has no values up to {training.label(len(training) - 1)}. Leave it out."
                )
            state |= nest(f"driver-{index}-gaps", fit_filler(values, seasons))
            scale = transform if name in training.flow_drivers else _DRIVER_SCALE
            state |= nest(f"driver-{index}", scale.fit(values, seasons))
        return cls(transform, state)

    @property
    def is_linear(self) -> bool:
        return self.transform.is_linear(unnest("transform", self.state))

    def scale(self, flows: Array, seasons: Seasons) -> Array:
        return self.transform.apply(unnest("transform", self.state), flows, seasons)

    def unscale(self, scaled: Array, seasons: Seasons) -> Array:
        return self.transform.invert(unnest("transform", self.state), scaled, seasons)

    def signal(self, record: Record, before: int = 0) -> Array:
        """The filled and scaled flow, led by `before` steps of seasonal normals."""
        seasons = record.seasons_at(np.arange(-before, len(record)))
        filled = fill(unnest("gaps", self.state), _padded(record.values, before), seasons)
        return self.scale(filled, seasons)

    def drivers(self, record: Record, chosen: Indices, before: int = 0) -> Array:
        """The same for the drivers at the positions `chosen`: (drivers, steps)."""
        seasons = record.seasons_at(np.arange(-before, len(record)))
        columns = list(record.drivers.values())
        drivers = np.empty((len(chosen), len(seasons.index)))
        for row, index in enumerate(chosen):
            filled = fill(unnest(f"driver-{index}-gaps", self.state), _padded(columns[index], before), seasons)
            drivers[row] = self.scale_driver(index, filled, seasons)
        return drivers

    def scale_driver(self, index: int, values: Array, seasons: Seasons) -> Array:
        """A fitted transform is all in its state, so this also serves the drivers that are transformed as flows."""
        return _DRIVER_SCALE.apply(unnest(f"driver-{index}", self.state), values, seasons)


def _padded(values: Array, before: int) -> Array:
    return np.concatenate([np.full(before, np.nan), values])
