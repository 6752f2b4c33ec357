"""The objective over a space of two parameters."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import scipy.interpolate
import scipy.spatial
import seaborn
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from hydrotune._support.arrays import Array
from hydrotune._support.text import number
from hydrotune.errors import InputError
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.layouts import Grid
from hydrotune.reports.figures.scales import parameter_axis
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import ORANGE, axes_or_new
from hydrotune.search_spaces import Float, Int
from hydrotune.studies import Result
from hydrotune.studies.trials_table import parameter_column

#: Along each axis of the search's own box, where both have one scale.
_NODES = np.linspace(-1, 1, 120)
#: Colour reaches this far from a trial, which is a twentieth of a range.
_REACH = 0.1
_MOST_POINTS = 6000


def plot_landscape(studies: Studies, ax: Axes | None = None, *, algo: str | None = None, colorbar: bool = True) -> Axes:
    """Two parameters: the objective interpolated near the trials, and the points of `algo`'s first repeat."""
    ax = axes_or_new(ax)
    first = numbers.any_of(studies)
    if not numbers.has_landscape(first):
        raise InputError("A landscape needs a space of exactly two numeric parameters, and one objective.")
    x, y = (each for each in first.space.parameters.values() if isinstance(each, Float | Int))
    x_name, y_name = (parameter_column(name, first.settings) for name in first.space.parameters)
    trials = numbers.visited(studies)
    trials = trials.assign(x=trials[x_name], y=trials[y_name])
    surface = _surface(trials, x, y)
    levels = np.unique(np.quantile(surface.compressed(), np.linspace(0, 1, 13)))
    x_nodes, y_nodes = ([parameter.position(node) for node in _NODES] for parameter in (x, y))
    if len(levels) > 1:
        colours = seaborn.color_palette("cividis_r" if first.settings.sign > 0 else "cividis", len(levels) - 1)
        filled = ax.contourf(x_nodes, y_nodes, surface, levels, colors=colours)
        if colorbar:
            ax.figure.colorbar(filled, ax=ax, label="value", format=_plain_ticks())
    is_shown = (trials["trial_algo"] == (algo or trials["trial_algo"].iloc[0])) & (trials["trial_repeat"] == 0)
    _draw_trials(trials[is_shown], first.settings.sign, ax)
    ax.set(xlim=(x_nodes[0], x_nodes[-1]), ylim=(y_nodes[0], y_nodes[-1]))
    parameter_axis(x_name, x, ax, "x")
    parameter_axis(y_name, y, ax, "y")
    ax.grid(False)
    return ax


def landscapes_figure(studies: Mapping[str, Sequence[Result]], *, narrow: bool) -> Figure:
    """A plot for each optimizer, with one colour bar."""
    plots = [partial(plot_landscape, studies, algo=algo, colorbar=False) for algo in studies]
    figure = Grid(plots, titles=list(studies), height=2.6)(narrow=narrow)
    axes = list(figure.axes)
    if filled := [artist for artist in axes[0].collections if hasattr(artist, "levels")]:
        figure.colorbar(filled[0], ax=axes[0] if narrow else axes, label="value", format=_plain_ticks())
    return figure


def _plain_ticks() -> FuncFormatter:
    return FuncFormatter(lambda value, _: number(float(value)))


def _surface(trials: pd.DataFrame, x: Float | Int, y: Float | Int) -> np.ma.MaskedArray:
    """Masked wherever no trial is near: nothing is known of the value there."""
    distinct = trials.drop_duplicates(["x", "y"])
    points = np.column_stack([distinct["x"].map(x.encode), distinct["y"].map(y.encode)])
    stride = 1 + len(points) // _MOST_POINTS
    known, values = points[::stride], distinct["value"][::stride]
    grid = tuple(np.meshgrid(_NODES, _NODES))
    surface = scipy.interpolate.griddata(known, values, grid, method="nearest")
    with suppress(scipy.spatial.QhullError):  # too few points, or all on one line
        smooth = scipy.interpolate.griddata(known, values, grid)
        surface = np.where(np.isnan(smooth), surface, smooth)
    distances, _ = scipy.spatial.KDTree(points).query(np.stack(np.meshgrid(_snapped(x), _snapped(y)), axis=-1))
    return np.ma.masked_where(distances > _REACH, surface)


def _snapped(parameter: Float | Int) -> Array:
    """A trial of a whole number speaks for all the nodes that round to it."""
    return np.array([parameter.encode(parameter.decode(node)) for node in _NODES])


def _draw_trials(trials: pd.DataFrame, sign: int, ax: Axes) -> None:
    feasible, infeasible = trials[trials["trial_feasible"]], trials[~trials["trial_feasible"]]
    if len(infeasible):
        x, y = infeasible["x"], infeasible["y"]
        ax.scatter(x, y, s=30, marker="X", color="black", edgecolor="white", lw=0.3, clip_on=False)
    if len(feasible):
        best = feasible.loc[(sign * feasible["value"]).idxmin()]
        ax.scatter(feasible["x"], feasible["y"], s=9, color="white", edgecolor="black", linewidth=0.4, clip_on=False)
        ax.scatter(best["x"], best["y"], s=130, marker="*", color=ORANGE, edgecolor="white", clip_on=False, zorder=5)
