"""CemaNeige with one elevation band and no hysteresis (Valéry, Andréassian and Perrin 2014)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import real_number
from hydrotune._support.compiled import kernel
from hydrotune.hydrology.series import complete_series


class Snow(NamedTuple):
    """In mm."""

    #: What reaches the ground each day.
    rain_and_melt: Array
    #: At the day's end.
    snowpack: Array


def cemaneige(
    precip: ArrayLike, temperature: ArrayLike, inertia: float, melt: float, full_cover: float | None = None
) -> Snow:
    """The daily rain and melt, and the snowpack, from a start without snow.

    Args:
        inertia: Of the pack's temperature, from 0 to 1.
        melt: In mm a day for each degree above freezing.
        full_cover: The pack that covers the whole basin. By default it comes from all the days given, and so looks ahead.
    """
    precip, temperature = complete_series(precip=precip, temperature=temperature)
    model = SnowModel(
        real_number("inertia", inertia, least=0, most=1),
        real_number("melt", melt, least=0),
        full_cover_of(precip, temperature) if full_cover is None else real_number("full_cover", full_cover, least=0),
    )
    run = model.run(precip, temperature)
    return Snow(run.water, run.pack)


def full_cover_of(precip: Array, temperature: Array) -> float:
    """Nine tenths of a mean year's snowfall."""
    return float(0.9 * 365.25 * np.mean(_snow_share(temperature) * precip))


@dataclass(frozen=True)
class SnowRun:
    """Each is (days,), or (starts, days). The states are those at the day's end."""

    water: Array
    pack: Array
    pack_temperature: Array


@dataclass(frozen=True)
class SnowModel:
    inertia: float
    melt: float
    full_cover: float

    def run(self, precip: Array, temperature: Array) -> SnowRun:
        return SnowRun(*self._from(np.zeros(1), np.zeros(1), precip[None], temperature[None])[:, 0])

    def continued(self, past: SnowRun, starts: Indices, precip: Array, temperature: Array) -> SnowRun:
        """From the end of each of the days `starts`, under that row of the weather."""
        return SnowRun(*self._from(past.pack[starts], past.pack_temperature[starts], precip, temperature))

    def _from(self, pack: Array, pack_temperature: Array, precip: Array, temperature: Array) -> Array:
        snowfall = np.ascontiguousarray(_snow_share(temperature) * precip)
        rain, temperature = np.ascontiguousarray(precip - snowfall), np.ascontiguousarray(temperature)
        return _melting(pack, pack_temperature, rain, snowfall, temperature, self.inertia, self.melt, self.full_cover)


def _snow_share(temperature: Array) -> Array:
    return np.clip((3 - temperature) / 4, 0, 1)


@kernel
def _melting(
    packs: Array,
    pack_temperatures: Array,
    rain: Array,
    snowfall: Array,
    temperature: Array,
    inertia: float,
    melt: float,
    full_cover: float,
) -> Array:
    """The fields of `SnowRun`: (3, starts, days)."""
    run = np.empty((3, *rain.shape))
    for row in range(rain.shape[0]):
        pack, cold = packs[row], pack_temperatures[row]
        for day in range(rain.shape[1]):
            air = temperature[row, day]
            pack += snowfall[row, day]
            cold = min(0.0, inertia * cold + (1 - inertia) * air)
            possible = min(pack, melt * air) if cold == 0 and air > 0 else 0.0
            cover = pack / full_cover if pack < full_cover else 1.0
            melted = (0.1 + 0.9 * cover) * possible
            pack -= melted
            run[0, row, day] = rain[row, day] + melted
            run[1, row, day] = pack
            run[2, row, day] = cold
    return run
