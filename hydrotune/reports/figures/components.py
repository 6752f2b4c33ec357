"""Figures of a decomposition."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.fft
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hydrotune._support.arrays import Array
from hydrotune._support.text import number
from hydrotune._support.time_text import duration
from hydrotune.reports.figures.date_axis import date_axis
from hydrotune.reports.figures.style import BLUE, ORANGE, PHONE_WIDTH, axes_or_new, new_figure
from hydrotune.series.step import Dates

_MOST_DRAWN = 16


def plot_component(dates: Dates, component: Array, ax: Axes | None = None) -> Axes:
    """One component against time."""
    ax = axes_or_new(ax)
    ax.plot(dates, component, color=BLUE, lw=0.6, rasterized=len(dates) > 5000)
    ax.margins(x=0.01)
    date_axis(ax, dates)
    return ax


def plot_spectrum(component: Array, ax: Axes | None = None) -> Axes:
    """A component's amplitude spectrum, without its mean, relative to its peak."""
    ax = axes_or_new(ax)
    amplitude = np.abs(scipy.fft.rfft(component - component.mean()))
    ax.plot(
        scipy.fft.rfftfreq(len(component)),
        amplitude / (amplitude.max() or 1),
        color=ORANGE,
        lw=0.7,
        rasterized=len(component) > 5000,
    )
    ax.set(xlim=(-0.01, 0.5), yticks=[])
    return ax


def components_figure(
    dates: Dates,
    components: Array,
    rows: Sequence[Mapping[str, Any]],
    label: str,
    step: str = "",
    *,
    narrow: bool = False,
) -> Figure:
    """A row for each component, or for those with the most variance. `rows` describe them."""
    shown = sorted(np.argsort(-components.var(axis=1), kind="stable")[:_MOST_DRAWN])
    figure = new_figure(PHONE_WIDTH if narrow else 9, 0.8 + 0.75 * len(shown))
    axes = figure.subplots(len(shown), 2, sharex="col", width_ratios=(2 if narrow else 3, 1), squeeze=False)
    for (left, right), k in zip(axes, shown, strict=True):
        plot_component(dates, components[k], left).yaxis.set_major_locator(MaxNLocator(2))
        left.set_ylabel(rows[k]["component"], rotation=0, ha="right", va="center", fontsize=9)
        left.tick_params(labelsize=8)
        plot_spectrum(components[k], right)
        entropy = number(round(rows[k]["sample_entropy"], 2))
        right.set_ylabel(f"entropy\n{entropy}", rotation=0, ha="left", va="center", fontsize=8)
        right.yaxis.set_label_position("right")
    axes[0, 0].set_title("components" if narrow else f"components of {label}", fontsize=10)
    axes[0, 1].set_title("spectrum", fontsize=10)
    axes[-1, 1].set_xlabel(f"cycles per {duration(step).removeprefix('one ')}", fontsize=8 if narrow else 10)
    axes[-1, 1].tick_params(labelsize=8)
    return figure
