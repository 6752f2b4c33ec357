"""Figures of a search. Each takes a study's result, or `comparison.results()`, and takes and returns axes."""

from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.axes import ErrorScale, draw_box, logarithmic_if_wide, name_rows, parameter_axis
from hydrotune.reports.figures.readouts import convergence_readout, offer_readout
from hydrotune.reports.figures.search_numbers import QUARTILES, Studies
from hydrotune.reports.figures.style import BLUE, PALE, axes_or_new, drawable, legend_beside, line_styles
from hydrotune.studies.results.importance import parameter_importance
from hydrotune.studies.results.result import Result, parameter_column

_MARKERS = 5


def plot_convergence(studies: Studies, ax: Axes | None = None) -> Axes:
    """The best value or hypervolume so far: the median over repeats, in a band between the quartiles.

    A comparison on a problem whose optimum is known shows the error instead, on a log axis.
    """
    ax = axes_or_new(ax)
    table = numbers.convergence(studies)
    offer_readout(ax, partial(convergence_readout, table))
    if numbers.optimum_of(studies) is not None:
        scale = ErrorScale(table[list(QUARTILES)])
        _bands(table.assign(**{column: scale.place(table[column]) for column in QUARTILES}), ax)
        scale.apply(ax, "y")
        ax.set_ylabel("error so far")
    elif numbers.any_of(studies).has_several_objectives:
        _bands(table, ax)
        ax.set_ylabel("hypervolume so far")
    else:
        _bands(table, ax)
        _frame_curves(table, ax)
        ax.set_ylabel("best value so far")
    return ax


def plot_stage_convergence(curves: pd.DataFrame, forecasters: list[str], ax: Axes) -> Axes:
    """One stage's rows of an evaluation's convergence.csv. `forecasters` gives each its colour."""
    table = curves.rename(columns={"forecaster": "algo"})
    _bands(table, ax, forecasters)
    _frame_curves(table, ax)
    ax.set_ylabel(f"best {drawable(curves['measure'].iloc[0])}")
    offer_readout(ax, partial(convergence_readout, table))
    return ax


def _frame_curves(table: pd.DataFrame, ax: Axes) -> None:
    """Among several curves, the first few evaluations would otherwise squeeze the differences into a sliver."""
    if not logarithmic_if_wide(table["q25"], ax) and table["algo"].nunique() > 1:
        later = table[table["evaluations"] >= 0.04 * table["evaluations"].max()]
        low, high = later["q25"].min(), later["q75"].max()
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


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
    for row, algo in enumerate(order):
        values, colour = table.loc[table["algo"] == algo, "value"], styles[algo]["color"]
        draw_box(ax, row, values, colour, is_upright=False)
        ax.scatter(values, row + np.linspace(-0.22, 0.22, len(values) + 2)[1:-1], s=12, color=colour, alpha=0.7)
    name_rows(ax, order)
    ax.set_ylim(max(len(order), 1) - 0.5, -0.5)
    ax.grid(False, axis="y")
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
    """Each parameter's share of the total effects (Sobol's) on a Gaussian process of the values."""
    ax = axes_or_new(ax)
    table = parameter_importance(result).tail(15)
    ax.barh(range(len(table)), table["importance"], color=BLUE)
    name_rows(ax, list(table["parameter"]))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set_xlabel("share of importance")
    return ax


def _bands(table: pd.DataFrame, ax: Axes, algos: list[str] | None = None, *, is_stepped: bool = True) -> None:
    """A median in a band for each value of the column `algo`. `algos` keeps their colours where the table lacks some."""
    styles = line_styles(algos or list(table["algo"].unique()))
    step: Literal["post"] | None = "post" if is_stepped else None
    drawstyle = "steps-post" if is_stepped else "default"
    for position, (algo, rows) in enumerate(table.groupby("algo", sort=False)):
        style, x = styles[algo], rows["evaluations"]
        ax.fill_between(x, rows["q25"], rows["q75"], step=step, color=style["color"], alpha=0.12, lw=0)
        marked = _marked_rows(x, position / len(styles)) if len(styles) > 1 or len(rows) == 1 else []
        ax.plot(x, rows["median"], drawstyle=drawstyle, label=drawable(algo), markevery=marked, ms=5, **style)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    ax.set_xlabel("evaluations")
    if len(styles) > 1:
        legend_beside(ax)


def _marked_rows(evaluations: pd.Series, offset: float) -> list[int]:
    """Evenly spaced. Each curve has another `offset`, so that its markers show even where curves coincide."""
    wanted = evaluations.max() * (np.arange(_MARKERS) + offset + 0.5) / (_MARKERS + 0.5)
    return np.unique(np.searchsorted(evaluations, wanted).clip(max=len(evaluations) - 1)).tolist()
