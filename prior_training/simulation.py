"""Invented rivers: random weather on random basins of snow, soil and three stores.

The donors hold only a few dozen independent years of weather, which a network learns by heart. These never repeat.
"""

import numpy as np

from hydrotune._support.arrays import Array

_WEEKS_A_MONTH = 4
_WARM_UP_YEARS, _YEARS = 10, 52
#: From week to week: wet spells, wet years, wet decades, and warm spells.
_PERSISTENCE = np.array([0.6, 0.96, 0.997, 0.5])[:, None]
#: A river that varies more than this, relative to its mean, is one flood and nothing else.
_MOST_VARIATION = 4


def simulated_rivers(count: int, rng: np.random.Generator) -> list[Array]:
    """Monthly flows with a mean of 1. A few of the `count` are left out."""
    weather, basins = _Weather(count, rng), _Basins(count, rng)
    weeks = range((_WARM_UP_YEARS + _YEARS) * 12 * _WEEKS_A_MONTH)
    weekly = np.array([basins.flow(*weather.of_week(week)) for week in weeks])
    flows = weekly.reshape(-1, _WEEKS_A_MONTH, count).mean(axis=1)[12 * _WARM_UP_YEARS :].T
    gauging_errors = rng.standard_normal(flows.shape) * rng.uniform(0, 0.1, (count, 1))
    flows = flows * np.exp(gauging_errors)
    return [river / river.mean() for river in flows if river.std() < _MOST_VARIATION * river.mean()]


def _log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Array:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


class _Weather:
    """Precipitation in mm a week, and temperature in °C."""

    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._mean_rain = _log_uniform(rng, 8, 45, count)
        self._rain_shape = _log_uniform(rng, 0.4, 4, count)
        self._yearly_swing = 2.2 * rng.random(count) ** 1.5
        self._half_yearly_swing = rng.uniform(0, 0.4, count)
        self._phases = rng.uniform(0, 2 * np.pi, (2, count))
        self._spell_sizes = rng.uniform([[0.05], [0], [0]], [[0.45], [0.22], [0.1]], (3, count))
        self._mean_temperature = rng.uniform(-4, 22, count)
        self._temperature_swing = np.maximum(rng.uniform(8, 20, count) - 0.45 * self._mean_temperature.clip(0), 1)
        self._spells = np.zeros((len(_PERSISTENCE), count))

    def of_week(self, week: int) -> tuple[Array, Array]:
        angle = 2 * np.pi * week / (12 * _WEEKS_A_MONTH)
        news = self._rng.standard_normal(self._spells.shape)
        self._spells = _PERSISTENCE * self._spells + np.sqrt(1 - _PERSISTENCE**2) * news
        season = self._yearly_swing * np.cos(angle - self._phases[0]) - self._yearly_swing**2 / 5
        season += self._half_yearly_swing * np.cos(2 * angle - self._phases[1])
        wetness = np.exp(season + (self._spell_sizes * self._spells[:3]).sum(axis=0))
        rain = self._mean_rain * wetness * self._rng.gamma(self._rain_shape) / self._rain_shape
        return rain, self._mean_temperature - self._temperature_swing * np.cos(angle) + 2.5 * self._spells[3]


class _Basins:
    def __init__(self, count: int, rng: np.random.Generator) -> None:
        #: How much warmer than the mean each of three elevation bands is.
        self._bands = np.array([[-1], [0], [1]]) * _log_uniform(rng, 1, 8, count)
        self._melt_rate = rng.uniform(10, 35, count)
        self._capacity = _log_uniform(rng, 40, 600, count)
        self._runoff_power = _log_uniform(rng, 1, 6, count)
        fast = rng.uniform(0.15, 0.9, count)
        deep = rng.uniform(0, 0.4, count) * (rng.random(count) < 0.5)
        self._shares = np.array([fast, (1 - fast) * (1 - deep), (1 - fast) * deep])
        limits = ((0.2, 0.95), (0.01, 0.25), (0.001, 0.02))
        self._release = np.array([_log_uniform(rng, low, high, count) for low, high in limits])
        self._lake_release = np.where(rng.random(count) < 0.3, _log_uniform(rng, 0.1, 0.7, count), 1)
        self._snow, self._stores = np.zeros((3, count)), np.zeros((3, count))
        self._soil, self._lake = self._capacity / 2, np.zeros(count)

    def flow(self, precipitation: Array, temperature: Array) -> Array:
        """Advances by a week."""
        self._stores += self._shares * self._runoff(self._rain_and_melt(precipitation, temperature), temperature)
        released = self._release * self._stores
        self._stores -= released
        self._lake += released.sum(axis=0)
        flow = self._lake_release * self._lake
        self._lake -= flow
        return flow

    def _rain_and_melt(self, precipitation: Array, temperature: Array) -> Array:
        by_band = temperature + self._bands
        snowfall = precipitation * np.clip((2 - by_band) / 4, 0, 1)
        melt = np.minimum(self._snow + snowfall, self._melt_rate * by_band.clip(0))
        self._snow += snowfall - melt
        return (precipitation - snowfall + melt).mean(axis=0)

    def _runoff(self, water: Array, temperature: Array) -> Array:
        runoff = water * np.minimum((self._soil + water / 2) / self._capacity, 1) ** self._runoff_power
        soaked = self._soil + water - runoff
        evaporation = 1.2 * (temperature + 3).clip(0)
        self._soil = np.minimum(soaked, self._capacity) * np.exp(-evaporation / self._capacity)
        return runoff + (soaked - self._capacity).clip(0)
