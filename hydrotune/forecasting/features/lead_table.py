"""Inputs that differ from lead to lead: each is a series that runs on from the origin to the date forecast."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hydrotune._support.arrays import Array, Indices


def moving_average(channels: Array, span: int) -> Array:
    """Exponential, along the last axis, with a time constant of `span` steps."""
    import scipy.signal

    return scipy.signal.lfilter([1 / span], [1, 1 / span - 1], channels)


def recent_values(past: Array, ahead: Array, origins: Indices, count: int) -> list[Array]:
    """The series on each date forecast, a step before it, and so on: `count` arrays like `ahead`, (origins, lead)."""
    lead = ahead.shape[1]
    before = sliding_window_view(np.pad(past, (count - 1, 0), mode="edge"), count)[origins]
    joined = np.hstack([before, ahead])
    return [joined[:, count - age : count - age + lead] for age in range(count)]


def averages_ahead(past: Array, ahead: Array, origins: Indices, span: int) -> Array:
    """The series' `moving_average` on each date forecast."""
    fading = (1 - 1 / span) ** np.arange(1, ahead.shape[1] + 1)
    return moving_average(past, span)[origins, None] * fading + moving_average(ahead, span)


def at_every_lead(past: Array, origins: Indices, lead: int) -> Array:
    """The series' value at the origin."""
    return np.repeat(past[origins, None], lead, axis=1)
