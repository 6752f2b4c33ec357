"""Axes for an objective's values, its errors and its parameters."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hydrotune.reports.figures.style import drawable, log_scale, wrapped
from hydrotune.search_spaces import Choice, Parameter

#: Leaves room below it for 0 and a margin, within what a float can hold.
_SMALLEST_DRAWN = 1e-250
_MOST_TICKS = 6
#: The room that a small plot has for a parameter's name, and for each of its choices.
_NAME_INCHES, _CHOICE_INCHES = 1.6, 1.2


class ErrorScale:
    """A log axis for errors. It has no place for 0, which therefore gets a labelled line of its own below the rest."""

    def __init__(self, errors: pd.Series | pd.DataFrame) -> None:
        values = errors.to_numpy(dtype=float).ravel()
        positive = np.maximum(values[values > 0], _SMALLEST_DRAWN)
        self._has_zero = bool((values == 0).any())
        self._lowest = math.floor(math.log10(positive.min())) if len(positive) else 0
        self._highest = math.ceil(math.log10(positive.max())) if len(positive) else 0
        self._stride = max(1, math.ceil((self._highest - self._lowest) / _MOST_TICKS))
        self._zero = 10.0 ** (self._lowest - min(self._stride, 25))

    def place(self, errors: pd.Series) -> pd.Series:
        return errors.clip(lower=_SMALLEST_DRAWN).mask(errors == 0, self._zero)

    def apply(self, ax: Axes, axis: str) -> None:
        """Call this after drawing."""
        log_scale(ax, axis)
        if not self._has_zero:
            return
        powers = [10.0**power for power in range(self._lowest, self._highest + 1, self._stride)]
        ticks = getattr(ax, f"{axis}axis")
        ticks.set_ticks([self._zero, *powers], ["0", *(f"{power:g}" for power in powers)])
        ticks.set_ticks([], minor=True)
        line = ax.axhline if axis == "y" else ax.axvline
        line(self._zero, color="black", linewidth=0.5, zorder=1)


def spans_decades(values: pd.Series) -> bool:
    positive = values[values > 0]
    return bool(values.min() >= 0 and len(positive) and positive.max() > 50 * positive.min())


def logarithmic_if_wide(values: pd.Series, ax: Axes, axis: str = "y") -> bool:
    wide = spans_decades(values)
    if wide:
        log_scale(ax, axis)
    return wide


def parameter_axis(name: str, parameter: Parameter, ax: Axes, axis: str) -> None:
    ticks = getattr(ax, f"{axis}axis")
    ticks.set_label_text(wrapped(drawable(name), _NAME_INCHES))
    if isinstance(parameter, Choice):
        ticks.set_ticks(range(parameter.size), [wrapped(drawable(label), _CHOICE_INCHES) for label in parameter.labels])
    elif parameter.log:
        log_scale(ax, axis)
    elif isinstance(parameter.low, int):
        ticks.set_major_locator(MaxNLocator(6, integer=True))
