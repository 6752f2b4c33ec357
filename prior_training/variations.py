"""Random changes that make a river into another that could exist: drier, dammed, drifting, or with gaps."""

from collections.abc import Callable

import numpy as np
import scipy.signal
from numpy.random import Generator

from hydrotune._support.arrays import Array


def varied(draw_river: Callable[[], Array], rng: Generator) -> Array:
    flows = draw_river()
    if rng.random() < 0.3:
        flows = _joined(flows, draw_river(), rng)
    for chance, change in _CHANGES:
        if rng.random() < chance and not np.isnan(flows).all():
            flows = change(flows, rng)
    return flows


def _joined(first: Array, second: Array, rng: Generator) -> Array:
    """As below a confluence."""
    length = min(len(first), len(second))
    one, other = (river[rng.integers(len(river) - length + 1) :][:length] for river in (first, second))
    return one + rng.uniform(0.2, 0.8) * (other - one)


def _wave(length: int, period: int, size: float, rng: Generator) -> Array:
    return rng.normal(0, size) * np.sin(2 * np.pi * (np.arange(length) / period + rng.random()))


def _other_seasons(flows: Array, rng: Generator) -> Array:
    return flows * np.exp(_wave(len(flows), 12, 0.5, rng) + _wave(len(flows), 6, 0.2, rng))


def _other_skew(flows: Array, rng: Generator) -> Array:
    return flows ** np.exp(rng.normal(0.05, 0.25))


def _drifting(flows: Array, rng: Generator) -> Array:
    return flows * np.exp(np.cumsum(rng.normal(0, rng.uniform(0, 0.035), len(flows))))


def _stepped(flows: Array, rng: Generator) -> Array:
    return flows * np.exp(rng.normal(0, 0.45) * (np.arange(len(flows)) > rng.integers(len(flows))))


def _withdrawn(flows: Array, rng: Generator) -> Array:
    """Users take a growing share of the water, up to what their works can carry."""
    length = len(flows)
    growth = np.clip((np.arange(length) - rng.integers(length) + length // 4) / rng.uniform(24, 400), 0, 1)
    capacity = np.nanmean(flows) * np.exp(rng.uniform(-1, 2.5))
    return flows - growth * rng.uniform(0.1, 0.7) * np.minimum(flows, capacity)


def _dammed(flows: Array, rng: Generator) -> Array:
    """A reservoir smooths part of the flow, and releases it by seasons of its own. Half are there from the start."""
    length, mean, release = len(flows), np.nanmean(flows), rng.uniform(0.06, 0.42)
    smoothed = mean + scipy.signal.lfilter([release], [1, release - 1], np.nan_to_num(flows - mean))
    released = smoothed * np.exp(_wave(length, 12, 0.3, rng) + rng.normal(0, rng.uniform(0, 0.2), length))
    is_built = np.arange(length) >= rng.integers(length) * rng.integers(2)
    return np.where(is_built, released + rng.uniform(0, 0.6) * (flows - released), flows)


def _without_memory(flows: Array, rng: Generator) -> Array:
    """Each month comes from a random year, and sometimes from a random season too. Nothing then foretells it."""
    length = len(flows)
    if rng.random() < 0.4:
        return rng.permutation(flows)
    return flows[12 * rng.integers(length // 12, size=length) + np.arange(length) % 12]


def _intermittent(flows: Array, rng: Generator) -> Array:
    return np.maximum(flows - np.nanquantile(flows, rng.uniform(0.02, 0.85)), 0)


def _spring_fed(flows: Array, rng: Generator) -> Array:
    return flows + np.nanmean(flows) * np.exp(rng.uniform(-2, 2))


def _with_gaps(flows: Array, rng: Generator) -> Array:
    missing = rng.random(len(flows)) < rng.uniform(0, 0.1)
    for start in rng.integers(len(flows), size=rng.integers(1, 6)):
        missing[start : start + int(np.exp(rng.uniform(0, 3.5)))] = True
    return np.where(missing, np.nan, flows)


#: In the order in which they are applied, each with its chance.
_CHANGES = (
    (0.3, _other_seasons),
    (0.5, _other_skew),
    (0.15, _drifting),
    (0.2, _withdrawn),
    (0.15, _stepped),
    (0.12, _dammed),
    (0.05, _without_memory),
    (0.07, _spring_fed),
    (0.17, _intermittent),
    (0.15, _with_gaps),
)
