"""Each parameter against the objective's value."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.checks import refuse_unknown
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.legends import legend_beside
from hydrotune.reports.figures.line_styles import line_styles
from hydrotune.reports.figures.scales import ErrorScale, parameter_axis, spans_decades
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import RED, axes_or_new, drawable, slant_labels
from hydrotune.reports.front_table import measures_of
from hydrotune.search_spaces import Choice
from hydrotune.studies.trials_table import parameter_column, value_columns

#: Of the height of the axes, above all values.
_FAILED_HEIGHT = 1.04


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

    _draw_trials(trials.assign(x=x, y=y).dropna(subset="x"), list(numbers.grouped(studies)), ax)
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


def _draw_trials(trials: pd.DataFrame, algos: list[str], ax: Axes) -> None:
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
        ax.plot(
            failed["x"],
            np.full(len(failed), _FAILED_HEIGHT),
            "|",
            color=RED,
            label="failed",
            transform=ax.get_xaxis_transform(),
            clip_on=False,
        )
