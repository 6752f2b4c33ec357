"""Figures of a search. Each takes a study's result, or `comparison.results()`, and takes and returns axes."""

import numpy as np
import pandas as pd
import scipy.interpolate
import scipy.spatial
import seaborn
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hydrotune.errors import InputError
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import (
    BLUE,
    ORANGE,
    PALE,
    axes_or_new,
    drawable,
    legend_beside,
    line_styles,
    log_scale,
)
from hydrotune.search_spaces import Choice, Parameter
from hydrotune.studies import Result
from hydrotune.studies.importance import parameter_importance
from hydrotune.studies.trials_table import parameter_column


def plot_convergence(studies: Studies, ax: Axes | None = None) -> Axes:
    """The best value or hypervolume so far: the median over repeats, in a band between the quartiles."""
    ax = axes_or_new(ax)
    table = numbers.convergence(studies)
    _bands(table, ax)
    if numbers.any_of(studies).has_several_objectives:
        ax.set_ylabel("hypervolume so far")
        return ax
    if not _logarithmic_if_wide(table["q25"], ax) and table["algo"].nunique() > 1:
        # The first few evaluations would otherwise squeeze the differences into a sliver.
        later = table[table["evaluations"] >= 0.04 * table["evaluations"].max()]
        low, high = later["q25"].min(), later["q75"].max()
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    ax.set_ylabel("best value so far")
    return ax


def plot_final_values(studies: Studies, ax: Axes | None = None) -> Axes:
    """The best value of every repeat, by optimizer."""
    ax = axes_or_new(ax)
    table = numbers.final_values(studies)
    table = table[table["value"].abs() < numbers.LARGEST_DRAWN]
    styles = line_styles(list(numbers.grouped(studies)))
    order = list(table.groupby("algo")["value"].median().sort_values().index)
    if numbers.any_of(studies).settings.sign < 0:
        order.reverse()
    palette = {algo: style["color"] for algo, style in styles.items()}
    seaborn.boxplot(
        table, x="value", y="algo", hue="algo", order=order, palette=palette, fill=False, showfliers=False, ax=ax
    )
    for row, algo in enumerate(order):
        values = table.loc[table["algo"] == algo, "value"]
        ax.scatter(values, row + np.linspace(-0.22, 0.22, len(values) + 2)[1:-1], s=12, color=palette[algo], alpha=0.7)
    _logarithmic_if_wide(table["value"], ax, "x")
    ax.set_yticks(range(len(order)), [drawable(algo) for algo in order])
    measure = "hypervolume" if numbers.any_of(studies).has_several_objectives else "best value"
    ax.set(xlabel=f"{measure} of a repeat", ylabel="")
    return ax


def plot_parameter_path(studies: Studies, name: str, ax: Axes | None = None) -> Axes:
    """The best trial's value of one parameter as the search goes on. For one study, every trial is a dot.

    With several objectives there is no best trial, and those on the front are marked instead.
    """
    ax = axes_or_new(ax)
    first = numbers.any_of(studies)
    if isinstance(studies, Result):
        trials, column = numbers.visited(studies), parameter_column(name, first.settings)
        ax.scatter(trials["number"] + 1, trials[column], s=8, color=PALE, rasterized=len(trials) > 2000)
        if first.has_several_objectives:
            front = trials[trials["number"].isin(first.pareto["number"])]
            ax.scatter(front["number"] + 1, front[column], s=12, color=BLUE)
            ax.set_xlabel("evaluations")
        ax.update_datalim([(1, 0), (len(first.records), 0)], updatey=False)
    if not first.has_several_objectives:
        _bands(numbers.parameter_path(studies, name), ax)
    _parameter_axis(name, first.space.parameters[name], ax, "y")
    return ax


def plot_importance(result: Result, ax: Axes | None = None) -> Axes:
    """How much of the ranking of the trials each parameter explains."""
    ax = axes_or_new(ax)
    table = parameter_importance(result).tail(15)
    ax.barh(
        range(len(table)), table["importance"], color=BLUE, tick_label=[drawable(name) for name in table["parameter"]]
    )
    ax.set_xlabel("share of importance")
    return ax


def plot_landscape(studies: Studies, ax: Axes | None = None, *, algo: str | None = None, colorbar: bool = True) -> Axes:
    """Two parameters: the objective interpolated between all trials, and the points of `algo`'s first repeat."""
    ax = axes_or_new(ax)
    first = numbers.any_of(studies)
    if not numbers.has_landscape(first):
        raise InputError("A landscape needs a space of exactly two numeric parameters, and one objective.")
    trials = numbers.visited(studies)
    x, y = first.space.parameters.values()
    x_name, y_name = (parameter_column(name, first.settings) for name in first.space.parameters)
    # Interpolated in the search's own box, where both axes have one scale.
    nodes = np.linspace(-1, 1, 90)
    thinned = trials.drop_duplicates([x_name, y_name])
    thinned = thinned[:: 1 + len(thinned) // 6000]
    points = np.column_stack([thinned[x_name].map(x.encode), thinned[y_name].map(y.encode)])
    grid = tuple(np.meshgrid(nodes, nodes))
    surface = scipy.interpolate.griddata(points, thinned["value"], grid, method="nearest")
    try:
        smooth = scipy.interpolate.griddata(points, thinned["value"], grid)
        surface = np.where(np.isnan(smooth), surface, smooth)
    except scipy.spatial.QhullError:  # too few points, or all on one line
        pass
    levels = np.unique(np.quantile(surface, np.linspace(0, 1, 13)))
    if len(levels) > 1:
        colours = seaborn.color_palette("cividis_r" if first.settings.sign > 0 else "cividis", len(levels) - 1)
        filled = ax.contourf(_decoded(x, nodes), _decoded(y, nodes), surface, levels, colors=colours)
        if colorbar:
            ax.figure.colorbar(filled, ax=ax, label="value", format="%.4g")
    algo = algo or trials["trial_algo"].iloc[0]
    own = trials[(trials["trial_algo"] == algo) & (trials["trial_repeat"] == 0)]
    own, infeasible = own[own["trial_feasible"]], own[~own["trial_feasible"]]
    if len(infeasible):
        ax.scatter(
            infeasible[x_name],
            infeasible[y_name],
            s=30,
            marker="X",
            color="black",
            edgecolor="white",
            lw=0.3,
            clip_on=False,
        )
    if len(own):
        best = own.loc[(first.settings.sign * own["value"]).idxmin()]
        ax.scatter(own[x_name], own[y_name], s=9, color="white", edgecolor="black", linewidth=0.4, clip_on=False)
        ax.scatter(
            best[x_name], best[y_name], s=130, marker="*", color=ORANGE, edgecolor="white", clip_on=False, zorder=5
        )
    _parameter_axis(x_name, x, ax, "x")
    _parameter_axis(y_name, y, ax, "y")
    ax.grid(False)
    return ax


def _decoded(parameter: Parameter, nodes: np.ndarray) -> np.ndarray:
    assert not isinstance(parameter, Choice)
    return np.array([parameter.position(node) for node in nodes])


def _bands(table: pd.DataFrame, ax: Axes) -> None:
    styles = line_styles(list(table["algo"].unique()))
    for algo, rows in table.groupby("algo", sort=False):
        style = styles[algo]
        ax.fill_between(
            rows["evaluations"], rows["q25"], rows["q75"], step="post", color=style["color"], alpha=0.12, lw=0
        )
        ax.step(rows["evaluations"], rows["median"], where="post", label=drawable(algo), **style)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("evaluations")
    if len(styles) > 1:
        legend_beside(ax)


def _logarithmic_if_wide(values: pd.Series, ax: Axes, axis: str = "y") -> bool:
    positive = values[values > 0]
    wide = bool(values.min() >= 0 and len(positive) and positive.max() > 50 * positive.min())
    if wide:
        log_scale(ax, axis)
    return wide


def _parameter_axis(name: str, parameter: Parameter, ax: Axes, axis: str) -> None:
    ticks = getattr(ax, f"{axis}axis")
    ticks.set_label_text(drawable(name))
    if isinstance(parameter, Choice):
        ticks.set_ticks(range(parameter.size), [drawable(label) for label in parameter.labels])
    elif parameter.log:
        log_scale(ax, axis)
    elif isinstance(parameter.low, int):
        ticks.set_major_locator(MaxNLocator(6, integer=True))
