"""Potential evaporation from temperature (Oudin and others 2005)."""

import numpy as np
from numpy.typing import ArrayLike

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number

#: The yearly mean temperature falls from the equator's with about the square of the latitude.
_EQUATOR_TEMPERATURE = 27.0
_FALL_PER_SQUARE_DEGREE = 0.0085
_HIGHEST_GUESS = 65.0


def oudin(temperature: ArrayLike, day_of_year: ArrayLike, latitude: float) -> Array:
    """In mm a day. `day_of_year` counts from 1, and `latitude` is in degrees north."""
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
