"""The figures of several optimizers' studies of one problem. Each names the problem in its title."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.landscape import landscapes_figure
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.rendering import Title
from hydrotune.reports.figures.search import plot_convergence, plot_final_values, plot_parameter_path
from hydrotune.reports.figures.style import drawable
from hydrotune.reports.pages.blocks import Chart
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


@dataclass(frozen=True)
class ComparedProblem:
    label: str
    #: By optimizer, its repeats.
    studies: Mapping[str, Sequence[Result]]
    #: Leads the names of its figures' files.
    prefix: str = ""

    def title(self, subject: str) -> str:
        return f"{drawable(self.label)}: {subject}"


def convergence_caption(studies: numbers.Studies) -> str:
    if numbers.optimum_of(studies) is not None:
        return f"The error of the best value so far: {_BANDS}. The log axis gets a line for 0 where that is reached."
    measure = "hypervolume" if numbers.any_of(studies).has_several_objectives else "best value"
    return f"The {measure} so far: {_BANDS}."


def add_convergence(page: Page, problem: ComparedProblem) -> None:
    if not numbers.has_drawn_leader(problem.studies):
        return
    chart = Chart(
        name=f"{problem.prefix}convergence",
        layout=Row([partial(plot_convergence, problem.studies)], (9, max(3.2, 0.6 + 0.24 * len(problem.studies)))),
        title=Title(problem.title("convergence")),
        caption=convergence_caption(problem.studies),
        numbers=partial(numbers.convergence, problem.studies),
    )
    page.figure(chart)


def add_final_values(page: Page, problem: ComparedProblem) -> None:
    studies = problem.studies
    if not numbers.has_drawn_leader(studies):
        return
    chart = Chart(
        name=f"{problem.prefix}final-values",
        layout=Row([partial(plot_final_values, studies)], (9, 1 + 0.35 * len(studies))),
        title=Title(problem.title("where each repeat ended")),
        caption="A dot for each repeat, in a box between the quartiles.",
        numbers=partial(numbers.final_values, studies),
    )
    page.figure(chart)
    if numbers.any_of(studies).has_several_objectives:
        caption = "The Pareto front of each optimizer's median repeat."
        add_fronts(page, studies, f"{problem.prefix}front", caption, problem.title("Pareto fronts"))


def add_exploration(page: Page, problem: ComparedProblem) -> None:
    """Where the optimizers looked."""
    studies = problem.studies
    if not numbers.has_drawn_leader(studies):
        return
    results = [result for repeats in studies.values() for result in repeats]
    if any(map(has_early_outline, results)):
        page.text(_EARLY_OUTLINES)
    else:
        add_diversity(page, studies, f"{problem.prefix}diversity", problem.title("diversity"))
        add_parameter_values(page, studies, f"{problem.prefix}parameters", problem.title("parameters"))
    if not results[0].has_several_objectives:
        for name in list(results[0].space.parameters)[:_MOST_PATHS]:
            _add_path(page, problem, name)
    if all(map(numbers.has_landscape, results)):
        _add_landscapes(page, problem)


def _add_path(page: Page, problem: ComparedProblem, name: str) -> None:
    studies = problem.studies
    chart = Chart(
        name=f"{problem.prefix}path-{name}",
        layout=Row([partial(plot_parameter_path, studies, name)], (9, max(2.4, 0.6 + 0.24 * len(studies)))),
        title=Title(problem.title(f"the best trial's {drawable(name)}")),
        caption=f"The best trial's {name}: {_BANDS}.",
        numbers=partial(numbers.parameter_path, studies, name),
    )
    page.figure(chart)


def _add_landscapes(page: Page, problem: ComparedProblem) -> None:
    visited = numbers.visited(problem.studies)
    trials = "a sample of the trials" if numbers.is_sampled(problem.studies) else "all trials"
    caption = (
        f"The objective, interpolated near {trials}, with each optimizer's first repeat. The star is its best. "
        "Blank areas were not sampled."
    )
    if not visited["trial_feasible"].all():
        caption += " Crosses are infeasible."
    layout, title = partial(landscapes_figure, problem.studies), Title(problem.title("where each optimizer looked"))
    name = f"{problem.prefix}landscape"
    page.figure(Chart(name=name, layout=layout, title=title, caption=caption, numbers=lambda: visited))
