"""The Pareto front."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune.errors import InputError
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.legends import legend_above, legend_beside
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import PALE, axes_or_new, drawable, log_scale
from hydrotune.reports.front_table import measures_of
from hydrotune.studies import Result

#: The view reaches this many of the front's widths beyond its worse end, if there are trials there.
_VIEW = 1.0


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
        is_alone = isinstance(studies, Result)
        colour, marker = styles[str(algo)]["color"], styles[str(algo)]["marker"]
        if len(first.settings.signs) == 2:  # with more, the front is a surface
            ax.step(rows[x], rows[y], where="post", color=colour, linewidth=0.8, alpha=0.6)
        label = "Pareto front" if is_alone else drawable(algo)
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
    better = "lower" if result.settings.signs[index] > 0 else "higher"
    getattr(ax, f"set_{axis}label")(f"{drawable(measures_of(result)[index])} ({better} is better)")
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
