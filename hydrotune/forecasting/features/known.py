"""A learner's inputs from the drivers that are known ahead."""

from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State, nest, unnest
from hydrotune.forecasting.features.lead_table import averages_ahead, recent_values
from hydrotune.forecasting.features.scalers import Scalers
from hydrotune.forecasting.normals import filled_ahead, fit_normals
from hydrotune.forecasting.origins import seasons_after
from hydrotune.series.record import Record

_RECENT_STEPS = 4
_SPANS = (3, 10)


@dataclass(frozen=True)
class KnownInputs:
    #: Empty if no driver is known.
    state: State

    @classmethod
    def fit(cls, training: Record) -> "KnownInputs":
        state: State = {}
        for index, name in enumerate(training.drivers):
            if name in training.known:
                state |= nest(str(index), fit_normals(training, name))
        return cls(state)

    def columns(self, scalers: Scalers, record: Record, origins: Indices, lead: int) -> list[Array]:
        """Each is (origins, lead), and holds nothing from after its date forecast."""
        columns = []
        for index, name in enumerate(record.drivers):
            if not (normals := unnest(str(index), self.state)):
                continue
            past = scalers.drivers(record, np.array([index]))[0]
            values = filled_ahead(normals, record, name, origins, lead)
            ahead = scalers.scale_driver(index, values, seasons_after(record, origins, lead))
            columns += recent_values(past, ahead, origins, _RECENT_STEPS)
            columns.append(np.cumsum(ahead, axis=1) / np.arange(1, lead + 1))
            columns += [averages_ahead(past, ahead, origins, span) for span in _SPANS]
        return columns
