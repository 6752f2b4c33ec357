"""Figures of a search. Each takes a study's result, or `comparison.results()`, and takes and returns axes."""

from typing import Literal

import numpy as np
import pandas as pd
import scipy.interpolate
import scipy.spatial
import seaborn
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from hydrotune.errors import InputError
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.scales import ErrorScale, logarithmic_if_wide, parameter_axis
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import (
    BLUE,
    ORANGE,
    PALE,
    axes_or_new,
    drawable,
    legend_beside,
    line_styles,
)
from hydrotune.search_spaces import Choice, Parameter
from hydrotune.studies import Result
from hydrotune.studies.importance import parameter_importance
from hydrotune.studies.trials_table import parameter_column

_QUARTILES = ["q25", "median", "q75"]


def plot_convergence(studies: Studies, ax: Axes | None = None) -> Axes:
    """The best value or hypervolume so far: the median over repeats, in a band between the quartiles.

    A comparison on a problem whose optimum is known shows the error instead, on a log axis.
    """
    ax = axes_or_new(ax)
    table = numbers.convergence(studies)
    if numbers.optimum_of(studies) is not None:
        scale = ErrorScale(table[_QUARTILES])
        _bands(table.assign(**{column: scale.place(table[column]) for column in _QUARTILES}), ax)
        scale.apply(ax, "y")
        ax.set_ylabel("error so far")
        return ax
    _bands(table, ax)
    if numbers.any_of(studies).has_several_objectives:
        ax.set_ylabel("hypervolume so far")
        return ax
    if not logarithmic_if_wide(table["q25"], ax) and table["algo"].nunique() > 1:
        # The first few evaluations would otherwise squeeze the differences into a sliver.
        later = table[table["evaluations"] >= 0.04 * table["evaluations"].max()]
        low, high = later["q25"].min(), later["q75"].max()
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    ax.set_ylabel("best value so far")
    return ax


def plot_final_values(studies: Studies, ax: Axes | None = None) -> Axes:
    """The best value of every repeat, by optimizer. In a comparison, its error if the optimum is known."""
    ax = axes_or_new(ax)
    table = numbers.final_values(studies)
    table = table[table["value"].abs() < numbers.LARGEST_DRAWN]
    styles = line_styles(list(numbers.grouped(studies)))
    order = list(table.groupby("algo")["value"].median().sort_values().index)
    scale = None if numbers.optimum_of(studies) is None else ErrorScale(table["value"])
    if scale is not None:
        table = table.assign(value=scale.place(table["value"]))
    elif numbers.any_of(studies).settings.sign < 0:
        order.reverse()
    palette = {algo: style["color"] for algo, style in styles.items()}
    seaborn.boxplot(
        table, x="value", y="algo", hue="algo", order=order, palette=palette, fill=False, showfliers=False, ax=ax
    )
    for row, algo in enumerate(order):
        values = table.loc[table["algo"] == algo, "value"]
        ax.scatter(values, row + np.linspace(-0.22, 0.22, len(values) + 2)[1:-1], s=12, color=palette[algo], alpha=0.7)
    ax.set_yticks(range(len(order)), [drawable(algo) for algo in order])
    measure = "hypervolume" if numbers.any_of(studies).has_several_objectives else "best value"
    if scale is None:
        logarithmic_if_wide(table["value"], ax, "x")
    else:
        scale.apply(ax, "x")
        measure = "error"
    ax.set(xlabel=f"{measure} of a repeat", ylabel="")
    return ax


def plot_diversity(studies: Studies, ax: Axes | None = None) -> Axes:
    """How far apart the points of a batch are, as a share of uniform draws: the median and quartiles over repeats."""
    ax = axes_or_new(ax)
    _bands(numbers.diversity(studies), ax, list(numbers.grouped(studies)), is_stepped=False)
    ax.set_ylim(bottom=0)
    ax.set_ylabel("diversity")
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
    parameter_axis(name, first.space.parameters[name], ax, "y")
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
    parameter_axis(x_name, x, ax, "x")
    parameter_axis(y_name, y, ax, "y")
    ax.grid(False)
    return ax


def _decoded(parameter: Parameter, nodes: np.ndarray) -> np.ndarray:
    assert not isinstance(parameter, Choice)
    return np.array([parameter.position(node) for node in nodes])


def _bands(table: pd.DataFrame, ax: Axes, algos: list[str] | None = None, *, is_stepped: bool = True) -> None:
    """`algos` keeps each optimizer's colour where the table may lack some."""
    styles = line_styles(algos or list(table["algo"].unique()))
    step: Literal["post"] | None = "post" if is_stepped else None
    drawstyle = "steps-post" if is_stepped else "default"
    for algo, rows in table.groupby("algo", sort=False):
        style = styles[algo]
        ax.fill_between(
            rows["evaluations"], rows["q25"], rows["q75"], step=step, color=style["color"], alpha=0.12, lw=0
        )
        ax.plot(rows["evaluations"], rows["median"], drawstyle=drawstyle, label=drawable(algo), **style)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_xlabel("evaluations")
    if len(styles) > 1:
        legend_beside(ax)
