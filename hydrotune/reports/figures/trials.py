"""Where a search's trials lie: each parameter against the value, the landscape of two, and the Pareto front."""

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
from hydrotune._support.checks import refuse_unknown
from hydrotune._support.text import number
from hydrotune.errors import InputError
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.axes import ErrorScale, log_scale, parameter_axis, slant_labels, spans_decades
from hydrotune.reports.figures.rendering import Grid
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import (
    ORANGE,
    PALE,
    RED,
    axes_or_new,
    drawable,
    legend_above,
    legend_beside,
    line_styles,
)
from hydrotune.reports.study_text import measures_of, with_sense
from hydrotune.search_spaces import Choice, Float, Int
from hydrotune.studies.results.result import Result, parameter_column, value_columns

#: Of the height of the axes, above all values.
_FAILED_HEIGHT = 1.04
#: Along each axis of the search's own box, where both have one scale.
_NODES = np.linspace(-1, 1, 120)
#: Colour reaches this far from a trial, which is a twentieth of a range.
_REACH = 0.1
_MOST_POINTS = 6000
#: The view reaches this many of the front's widths beyond its worse end, if there are trials there.
_VIEW = 1.0


def plot_parameter_values(studies: Studies, name: str, ax: Axes | None = None, *, objective: int = 0) -> Axes:
    """A dot for each trial in which a parameter is active: its value against the objective's.

    Failed trials are ticks along the top, and infeasible ones are crosses. `objective` picks one of several.
    """
    ax = axes_or_new(ax)
    refuse_unknown("parameter", [name], numbers.any_of(studies).space.parameters)
    draw_parameter_values(studies, numbers.scattered_trials(studies), name, ax, objective)
    if len(ax.get_legend_handles_labels()[1]) > 1:
        legend_beside(ax)
    return ax


def draw_parameter_values(studies: Studies, trials: pd.DataFrame, name: str, ax: Axes, objective: int) -> None:
    """From `scattered_trials`, which the panels of a figure share. They then have the same axis of values."""
    first = numbers.any_of(studies)
    parameter = first.space.parameters[name]
    x = trials[parameter_column(name, first.settings)].astype(float)
    if isinstance(parameter, Choice):
        x = x + np.random.default_rng(0).uniform(-0.3, 0.3, len(x))  # or its dots would hide one another
    y = trials[value_columns(first.settings)[objective]].astype(float)
    label = drawable(measures_of(first)[objective]) if first.has_several_objectives else "value"
    if (optimum := numbers.optimum_of(studies)) is not None:
        y, label = pd.Series(optimum.errors(y)), "error"
    scale = ErrorScale(y) if optimum is not None or spans_decades(y) else None
    y = y if scale is None else scale.place(y)

    _draw_dots(trials.assign(x=x, y=y).dropna(subset="x"), list(numbers.grouped(studies)), ax)
    ax.update_datalim([(0, value) for value in y.dropna().agg(["min", "max"]).dropna()], updatex=False)
    ax.autoscale_view()
    if scale is not None:
        scale.apply(ax, "y")
    ax.set_ylabel(label)
    parameter_axis(name, parameter, ax, "x")
    if isinstance(parameter, Choice):
        ax.set_xlim(-0.5, parameter.size - 0.5)
        if sum(map(len, parameter.labels)) > 20:
            slant_labels(ax)


def _draw_dots(trials: pd.DataFrame, algos: list[str], ax: Axes) -> None:
    size = 12 if len(trials) < 500 else 5
    is_complete = trials["y"].notna()
    for algo, style in line_styles(algos).items():
        own = trials[is_complete & trials["trial_feasible"] & (trials["trial_algo"] == algo)]
        ax.scatter(
            own["x"],
            own["y"],
            s=size,
            color=style["color"],
            marker=style["marker"],
            alpha=0.55,
            linewidth=0,
            label=drawable(algo),
            zorder=1.5 if algo == "random" else 2,  # it is everywhere, and would cover the rest
            rasterized=len(trials) > 500,
        )
    if len(infeasible := trials[is_complete & ~trials["trial_feasible"]]):
        ax.scatter(infeasible["x"], infeasible["y"], s=size, color="black", marker="x", lw=0.4, label="infeasible")
    if len(failed := trials[trials["state"] == "failed"]):
        heights, above = np.full(len(failed), _FAILED_HEIGHT), ax.get_xaxis_transform()
        ax.plot(failed["x"], heights, "|", color=RED, label="failed", transform=above, clip_on=False)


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
    _mark_trials(trials[is_shown], first.settings.sign, ax)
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


def _mark_trials(trials: pd.DataFrame, sign: int, ax: Axes) -> None:
    feasible, infeasible = trials[trials["trial_feasible"]], trials[~trials["trial_feasible"]]
    if len(infeasible):
        x, y = infeasible["x"], infeasible["y"]
        ax.scatter(x, y, s=30, marker="X", color="black", edgecolor="white", lw=0.3, clip_on=False)
    if len(feasible):
        best = feasible.loc[(sign * feasible["value"]).idxmin()]
        ax.scatter(feasible["x"], feasible["y"], s=9, color="white", edgecolor="black", linewidth=0.4, clip_on=False)
        ax.scatter(best["x"], best["y"], s=130, marker="*", color=ORANGE, edgecolor="white", clip_on=False, zorder=5)


def plot_front(studies: Studies, ax: Axes | None = None, *, objectives: tuple[int, int] = (0, 1)) -> Axes:
    """Two of the objectives: one study's front among its trials, or the front of each optimizer's median repeat."""
    ax = axes_or_new(ax)
    first = numbers.any_of(studies)
    if not first.has_several_objectives:
        raise InputError("A Pareto front needs a study with several objectives.")
    x, y = (f"value_{index}" for index in objectives)
    fronts = numbers.fronts(studies)
    if isinstance(studies, Result):
        _plot_trials(numbers.visited(studies), x, y, ax)
    styles = line_styles(list(numbers.grouped(studies)))
    for algo, rows in fronts.groupby("trial_algo", sort=False):
        rows = rows.sort_values(x, ascending=first.settings.signs[objectives[0]] > 0)
        colour, marker = styles[str(algo)]["color"], styles[str(algo)]["marker"]
        if len(first.settings.signs) == 2:  # with more, the front is a surface
            ax.step(rows[x], rows[y], where="post", color=colour, linewidth=0.8, alpha=0.6)
        label = "Pareto front" if isinstance(studies, Result) else drawable(algo)
        ax.scatter(rows[x], rows[y], s=18, color=colour, marker=marker, label=label, zorder=3)
    for axis, index, column in zip("xy", objectives, (x, y), strict=True):
        _frame(ax, axis, fronts[column], first, index)
    if isinstance(studies, Result):
        legend_above(ax)
    else:
        legend_beside(ax)
    return ax


def _plot_trials(trials: pd.DataFrame, x: str, y: str, ax: Axes) -> None:
    feasible, infeasible = trials[trials["trial_feasible"]], trials[~trials["trial_feasible"]]
    many = len(trials) > 2000
    ax.scatter(feasible[x], feasible[y], s=9, color=PALE, label="other trials", rasterized=many)
    if len(infeasible):
        ax.scatter(
            infeasible[x], infeasible[y], s=12, color=PALE, marker="x", lw=0.8, label="infeasible", rasterized=many
        )


def _frame(ax: Axes, axis: str, front: pd.Series, result: Result, index: int) -> None:
    """Early trials may be far worse than the front, and would squeeze it into a corner."""
    getattr(ax, f"set_{axis}label")(with_sense(drawable(measures_of(result)[index]), result.settings.signs[index]))
    if front.empty or not (width := np.ptp(front)):
        return
    if front.min() > 0 and front.median() - front.min() < 0.1 * width and front.max() > 50 * front.min():
        log_scale(ax, axis)
        return
    low, high = getattr(ax, f"get_{axis}lim")()
    low, high = max(low, front.min() - _VIEW * width), min(high, front.max() + _VIEW * width)
    data_low, data_high = getattr(ax.dataLim, f"interval{axis}")
    margin = 0.04 * (min(high, data_high) - max(low, data_low))
    getattr(ax, f"set_{axis}lim")(max(low, data_low - margin), min(high, data_high + margin))
