"""GR4J (Perrin, Michel and Andréassian 2003): a soil store, two unit hydrographs and a routing store."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import positive_number, real_number
from hydrotune._support.internals.numba import inner_kernel, kernel
from hydrotune.hydrology.weather import complete_series

#: How full the stores are on the first day, as in airGR.
_FIRST_SOIL = 0.3
_FIRST_ROUTING = 0.5


def gr4j(precip: ArrayLike, pet: ArrayLike, x1: float, x2: float, x3: float, x4: float) -> Array:
    """The daily flow in mm, from precipitation and potential evaporation. Its first year is a warm-up.

    Args:
        x1: The soil store's capacity, in mm.
        x2: The gain from groundwater, in mm a day. A loss is negative.
        x3: The routing store's scale, in mm.
        x4: The unit hydrograph's time, from 0.5 to 20 days.
    """
    return RunoffModel.checked(x1, x2, x3, x4).run(*complete_series(precip=precip, pet=pet)).flow


@dataclass(frozen=True)
class RunoffRun:
    """Each is (days,), or (starts, days). The stores are those at the day's end."""

    #: The water that leaves the soil for the river.
    effective_rain: Array
    soil: Array
    flow: Array
    routing: Array


@dataclass(frozen=True)
class RunoffModel:
    x1: float
    x2: float
    x3: float
    x4: float

    @classmethod
    def checked(cls, x1: float, x2: float, x3: float, x4: float) -> "RunoffModel":
        time = real_number("x4", x4, least=0.5, most=20)
        return cls(positive_number("x1", x1), real_number("x2", x2), positive_number("x3", x3), time)

    def run(self, water: Array, pet: Array) -> RunoffRun:
        soil, routing = np.array([_FIRST_SOIL * self.x1]), np.array([_FIRST_ROUTING * self.x3])
        return RunoffRun(*self._from(soil, routing, np.zeros((1, self._delay)), water[None], pet[None])[:, 0])

    def continued(self, past: RunoffRun, starts: Indices, water: Array, pet: Array) -> RunoffRun:
        """From the end of each of the days `starts`, under that row of the weather."""
        on_its_way = sliding_window_view(np.pad(past.effective_rain, (self._delay, 0)), self._delay)[starts + 1]
        return RunoffRun(*self._from(past.soil[starts], past.routing[starts], on_its_way, water, pet))

    @property
    def _delay(self) -> int:
        """How many earlier days' rain the unit hydrographs still hold."""
        return math.ceil(2 * self.x4) - 1

    def _from(self, soil: Array, routing: Array, on_its_way: Array, water: Array, pet: Array) -> Array:
        """The soil never reads the routing store, so it can run first."""
        drained = _soil(soil, np.ascontiguousarray(water - pet), self.x1)
        routed = _routing(routing, np.hstack([on_its_way, drained[0]]), self._unit_hydrographs(), self.x2, self.x3)
        return np.concatenate([drained, routed])

    def _unit_hydrographs(self) -> Array:
        """The share of a day's effective rain that reaches the routing store, and the river directly, on each day."""
        u = np.arange(self._delay + 2) / self.x4
        to_store = np.minimum(u, 1) ** 2.5
        direct = np.where(u <= 1, u**2.5 / 2, 1 - np.maximum(2 - u, 0) ** 2.5 / 2)
        return np.diff([0.9 * to_store, 0.1 * direct])


@inner_kernel
def _outflow(store: float, scale: float) -> float:
    return store * (1 - 1 / math.sqrt(math.sqrt(1 + (store / scale) ** 4)))


@kernel
def _soil(stores: Array, net_rain: Array, x1: float) -> Array:
    """The effective rain and the store: (2, starts, days)."""
    run = np.empty((2, *net_rain.shape))
    for row in range(net_rain.shape[0]):
        store = stores[row]
        for day in range(net_rain.shape[1]):
            net, fullness = net_rain[row, day], store / x1
            rate = math.tanh(abs(net) / x1)
            if net > 0:
                gain = x1 * (1 - fullness**2) * rate / (1 + fullness * rate)
                passing = net - gain
            else:
                gain = -store * (2 - fullness) * rate / (1 + (1 - fullness) * rate)
                passing = 0.0
            store = max(store + gain, 0.0)
            percolation = _outflow(store, 9 * x1 / 4)
            store -= percolation
            run[0, row, day] = passing + percolation
            run[1, row, day] = store
    return run


@kernel
def _routing(stores: Array, effective_rain: Array, hydrographs: Array, x2: float, x3: float) -> Array:
    """The flow and the store: (2, starts, days). `effective_rain` is led by the days that the hydrographs still hold."""
    delay = hydrographs.shape[1] - 1
    run = np.empty((2, len(stores), effective_rain.shape[1] - delay))
    for row in range(run.shape[1]):
        store = stores[row]
        for day in range(run.shape[2]):
            to_store = direct = 0.0
            for age in range(delay + 1):
                to_store += hydrographs[0, age] * effective_rain[row, day + delay - age]
                direct += hydrographs[1, age] * effective_rain[row, day + delay - age]
            exchange = x2 * (store / x3) ** 3 * math.sqrt(store / x3)
            store = max(store + to_store + exchange, 0.0)
            released = _outflow(store, x3)
            store -= released
            run[0, row, day] = released + max(direct + exchange, 0.0)
            run[1, row, day] = store
    return run
