"""The figures of several optimizers' studies of one problem."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.search import plot_convergence, plot_final_values, plot_landscape, plot_parameter_path
from hydrotune.reports.figures.style import drawable, new_figure
from hydrotune.reports.pages.exploration import add_diversity, add_parameter_values
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.study import add_fronts
from hydrotune.studies import Result
from hydrotune.studies.outline import has_early_outline

_MOST_PATHS = 10
_BANDS = "medians over repeats, with bands between the quartiles"
_EARLY_OUTLINES = (
    "An earlier release kept too little of these studies to draw their diversity, or each parameter against the value. "
    "Repeat the comparison with --overwrite to get those figures."
)


def convergence_caption(studies: numbers.Studies) -> str:
    if numbers.optimum_of(studies) is not None:
        return f"The error of the best value so far: {_BANDS}. The log axis gets a line for 0 where that is reached."
    measure = "hypervolume" if numbers.any_of(studies).has_several_objectives else "best value"
    return f"The {measure} so far: {_BANDS}."


def add_compared_studies(page: Page, studies: Mapping[str, Sequence[Result]], prefix: str) -> None:
    """`prefix` leads the names of the figures' files."""
    first = numbers.any_of(studies)
    if not numbers.has_drawn_leader(studies):
        return

    page.plots(
        f"{prefix}convergence",
        convergence_caption(studies),
        partial(plot_convergence, studies),
        size=(9, 4),
        numbers=partial(numbers.convergence, studies),
    )
    page.plots(
        f"{prefix}final-values",
        "Where each repeat ended.",
        partial(plot_final_values, studies),
        size=(9, 1 + 0.35 * len(studies)),
        numbers=partial(numbers.final_values, studies),
    )
    if any(has_early_outline(result) for results in studies.values() for result in results):
        page.text(_EARLY_OUTLINES)
    else:
        add_diversity(page, studies, f"{prefix}diversity")
        add_parameter_values(page, studies, f"{prefix}parameters")
    if first.has_several_objectives:
        add_fronts(page, studies, f"{prefix}front", "The Pareto front of each optimizer's median repeat.")
        return
    for name in list(first.space.parameters)[:_MOST_PATHS]:
        page.plots(
            f"{prefix}path-{name}",
            f"The best trial's {name}: {_BANDS}.",
            partial(plot_parameter_path, studies, name),
            size=(9, max(2.6, 0.6 + 0.24 * len(studies))),
            numbers=partial(numbers.parameter_path, studies, name),
        )
    if all(numbers.has_landscape(result) for results in studies.values() for result in results):
        with page.drawing(f"{prefix}landscape"):
            _add_landscapes(page, studies, f"{prefix}landscape")


def _add_landscapes(page: Page, studies: Mapping[str, Sequence[Result]], name: str) -> None:
    columns = min(len(studies), 4 if len(studies) > 6 else 3)
    rows = math.ceil(len(studies) / columns)
    figure = new_figure(9, 0.3 + 2.4 * rows)
    axes = [figure.add_subplot(rows, columns, index + 1) for index in range(len(studies))]
    for ax, algo in zip(axes, studies, strict=True):
        plot_landscape(studies, ax, algo=algo, colorbar=False).set_title(drawable(algo), fontsize=9)
    if filled := [artist for artist in axes[0].collections if hasattr(artist, "levels")]:
        figure.colorbar(filled[0], ax=axes, label="value", format="%.4g", aspect=15 * rows)
    visited = numbers.visited(studies)
    crosses = "" if visited["trial_feasible"].all() else " Crosses are infeasible."
    trials = "a sample of the trials" if numbers.is_sampled(studies) else "all trials"
    caption = f"The objective, interpolated between {trials}, with each optimizer's first repeat. The star is its best."
    page.figure(name, figure, caption + crosses, visited)
