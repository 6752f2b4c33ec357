"""From the weather to what a runoff model takes: the water that reaches the ground, and potential evaporation.

Snow is CemaNeige's, with one elevation band and no hysteresis (Valéry, Andréassian and Perrin 2014).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import real_number
from hydrotune._support.internals.numba import kernel
from hydrotune.errors import InputError

#: The yearly mean temperature falls from the equator's with about the square of the latitude.
_EQUATOR_TEMPERATURE = 27.0
_FALL_PER_SQUARE_DEGREE = 0.0085
_HIGHEST_GUESS = 65.0


def complete_series(**given: ArrayLike) -> list[Array]:
    """As arrays of one length. A store would carry a missing value into every later day."""
    arrays = {name: np.ascontiguousarray(values, dtype=float) for name, values in given.items()}
    for name, values in arrays.items():
        if values.ndim != 1 or not len(values):
            raise InputError(f"{name} must be one series of daily values, not an array of the shape {values.shape}.")
        if not np.isfinite(values).all():
            raise InputError(f"{name} has no value at position {np.isfinite(values).argmin()}. Fill its gaps first.")
    if len({len(values) for values in arrays.values()}) > 1:
        raise InputError(f"{' and '.join(arrays)} must have the same length.")
    return list(arrays.values())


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
        snowfall = _snow_share(temperature) * precip
        # Another layout, or a read-only array from pandas, would make numba compile the kernel again.
        rain, snowfall, temperature = np.array([precip - snowfall, snowfall, temperature])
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


def oudin(temperature: ArrayLike, day_of_year: ArrayLike, latitude: float) -> Array:
    """Potential evaporation from the temperature, in mm a day (Oudin and others 2005).

    `day_of_year` counts from 1, and `latitude` is in degrees north.
    """
    latitude = real_number("latitude", latitude, least=-90, most=90)
    radiation = _radiation(np.asarray(day_of_year, dtype=float), np.radians(latitude))
    return np.maximum(radiation * (np.asarray(temperature, dtype=float) + 5) / 100, 0)


def latitude_of_climate(temperature: Array, day_of_year: Array) -> float:
    """A guess: the side of the equator from the warm season, and the distance from the mean temperature."""
    mean = np.nanmean(temperature)
    is_northern = np.nanmean((temperature - mean) * np.cos(2 * np.pi * (day_of_year - 200) / 365.25)) >= 0
    distance = min(np.sqrt(max(_EQUATOR_TEMPERATURE - mean, 0) / _FALL_PER_SQUARE_DEGREE), _HIGHEST_GUESS)
    return float(distance if is_northern else -distance)


def _radiation(day: Array, latitude: float) -> Array:
    """At the top of the atmosphere, as the mm a day that it would evaporate. The constants are airGR's."""
    declination = 0.4093 * np.sin(day / 58.1 - 1.405)
    noon_height = np.maximum(np.cos(latitude - declination), 0.001)
    swing = np.cos(latitude) * np.cos(declination)
    half_day = np.arccos(np.clip(1 - noon_height / swing, -1, 1))
    mean_height = np.maximum(noon_height + swing * (np.sin(half_day) / half_day - 1), 0.001)
    return 446 * half_day * mean_height * (1 + np.cos(day / 58.1) / 30) / 28.5
