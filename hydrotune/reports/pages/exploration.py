"""Figures of where a search looked, for the report of a study or of a comparison."""

from functools import partial

from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.layouts import Grid, Row
from hydrotune.reports.figures.parameter_values import draw_parameter_values
from hydrotune.reports.figures.rendering import Title
from hydrotune.reports.figures.search import plot_diversity
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.studies import Result

DIVERSITY = (
    "Diversity: the root mean square distance between the points of a batch or population as they were evaluated. "
    "Uniform draws give 1, and a search that has collapsed to a point gives 0."
)
_MOST_PARAMETERS = 12
_MOST_OBJECTIVES = 3


def add_diversity(page: Page, studies: Studies, name: str, title: str = "") -> None:
    """Nothing is added for a search that is too short to have a course."""
    with page.drawing(name):
        table = numbers.diversity(studies)
        if table.dropna(subset="median")["evaluations"].nunique() < 2:
            return
        bands = (
            "" if isinstance(studies, Result) else " Lines are medians over repeats, in bands between the quartiles."
        )
        height = max(2.8, 0.6 + 0.24 * len(numbers.grouped(studies)))
        layout, caption = Row([partial(plot_diversity, studies)], (9, height)), DIVERSITY + bands
        page.figure(Chart(name=name, layout=layout, title=Title(title), caption=caption, numbers=lambda: table))


def add_parameter_values(page: Page, studies: Studies, name: str, title: str = "") -> None:
    """With several objectives, a figure for each."""
    first = numbers.any_of(studies)
    shown = list(first.space.parameters)[:_MOST_PARAMETERS]
    with page.drawing(name):
        trials = numbers.scattered_trials(studies)
        if not (shown and (trials["state"] == "complete").any()):
            return
        caption = (
            "Each parameter against the value"
            if numbers.optimum_of(studies) is None
            else "Each parameter against the error"
        )
        caption += ", in a sample of the trials." if numbers.is_thinned(studies) else ", in every trial."
        if len(shown) < len(first.space):
            caption += f" These are the first {len(shown)} of {len(first.space)}, and the CSV file has them all."
        if (trials["state"] == "failed").any():
            caption += " Failed trials have no value, and are the red ticks along the top."
        if (trials["state"] == "pruned").any():
            caption += " Pruned trials are left out."
        if first.space.conditions or first.settings.is_define_by_run:
            caption += " A parameter is drawn only where it is active."
        for objective in range(min(len(first.settings.signs), _MOST_OBJECTIVES)):
            plots = [partial(draw_parameter_values, studies, trials, each, objective=objective) for each in shown]
            own_name = f"{name}-{objective}" if first.has_several_objectives else name
            chart = Chart(
                name=own_name, layout=Grid(plots), title=Title(title), caption=caption, numbers=lambda: trials
            )
            page.figure(chart)
