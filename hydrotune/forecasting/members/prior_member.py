"""The river prior as a member of a blend."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import State
from hydrotune._support.threads import one_thread
from hydrotune.forecasting.members.base import FitOptions
from hydrotune.forecasting.river_prior.history import flows_before
from hydrotune.forecasting.river_prior.network import PriorForecast, forecasts_from, shipped_weights
from hydrotune.series.record import Record

RIVER_PRIOR = "river-prior"


@dataclass(frozen=True, eq=False)
class RiverPrior:
    """It has nothing to fit, since it describes the river afresh at each origin. So it is also its own `MemberSpec`."""

    folds: ClassVar[int] = 1
    #: Its forecasts are cheap, so a blend's fit to the training period is still scored.
    learns: ClassVar[bool] = True
    lead: int
    weights: State = field(default_factory=shipped_weights, repr=False)
    #: Each bound, chance and path asks again for the forecasts of the last call.
    _latest: dict[tuple[bytes, bytes], list[PriorForecast]] = field(default_factory=dict, init=False, repr=False)

    @property
    def spec(self) -> "RiverPrior":
        return self

    def trainer(self, training: Record, options: FitOptions) -> Callable[[Record], "RiverPrior"]:
        return lambda _: self

    def refitted(self, record: Record, options: FitOptions) -> "RiverPrior":
        return self

    def predict(self, record: Record, origins: Indices) -> Array:
        return np.column_stack([forecast.mean for forecast in self.distributions(record, origins)])

    def distributions(self, record: Record, origins: Indices) -> list[PriorForecast]:
        """For each lead."""
        key = (record.values.tobytes(), origins.tobytes())
        if (found := self._latest.get(key)) is None:
            with one_thread():
                found = forecasts_from(self.weights, flows_before(record.values, origins), range(1, self.lead + 1))
            self._latest.clear()
            self._latest[key] = found
        return found

    def unused_settings(self) -> list[str]:
        return []

    def to_json(self) -> JsonObject:
        return {"kind": RIVER_PRIOR}

    def arrays(self) -> State:
        return self.weights
