"""The report and files of a comparison."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.files import JsonObject, json_text
from hydrotune._support.statistics import LEVEL
from hydrotune._support.tables import csv_text
from hydrotune._support.text import first_few, split_first_sentence
from hydrotune.comparison import Comparison
from hydrotune.comparison.findings import FEW_PROBLEMS, about_all_problems, about_problem
from hydrotune.comparison.repeats import ProblemFindings
from hydrotune.comparison.significance import Overall
from hydrotune.reports.comparison_tables import (
    COLUMN_MEANINGS,
    control_table,
    medians_table,
    overall_table,
    problem_table,
    with_medians,
)
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.critical_difference import plot_critical_difference, rows_needed
from hydrotune.reports.figures.rendering import Grid, Plot, Row
from hydrotune.reports.figures.search import plot_convergence, plot_diversity, plot_final_values, plot_parameter_path
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import drawable
from hydrotune.reports.figures.trials import landscapes_figure
from hydrotune.reports.pages.page import Page, add_files, add_provenance, add_significance
from hydrotune.reports.pages.study import add_fronts, add_parameter_values, data_checksum
from hydrotune.reports.study_text import about_shifts, about_value, why_a_repeat_may_differ
from hydrotune.reports.tables import BIAS_COLUMNS
from hydrotune.reports.tex import comparison_tex
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.studies.results.result import Result

_PANELS_IN_A_FIGURE = 12
#: Of a suite, only so many problems get a figure of their own. Each takes seconds.
_MOST_DRAWN = 6
_METHODS = {
    "exact": "which is exact",
    "permutation": "from random permutations of the ranks",
    "chi-squared": "by the chi-squared approximation",
}
_MOST_PATHS = 10
_BANDS = "medians over repeats, with bands between the quartiles"
_DIVERSITY = (
    "Diversity: the root mean square distance between the points of a batch or population as they were evaluated. "
    "Uniform draws give 1, and a search that has collapsed to a point gives 0."
)


class ComparedProblem(NamedTuple):
    """Several optimizers' studies of one problem. Each of its figures names it in its title."""

    label: str
    #: By optimizer, its repeats.
    studies: Mapping[str, Sequence[Result]]
    #: Leads the names of its figures' files.
    prefix: str = ""

    def title(self, subject: str) -> str:
        return f"{drawable(self.label)}: {subject}"

    def layout(self, plot: Plot, least_height: float) -> Row:
        """High enough for a legend of all the optimizers."""
        return Row(plot, height=max(least_height, 0.6 + 0.24 * len(self.studies)))


def write_comparison(comparison: Comparison, folder: OutputFolder, provenance: Provenance) -> Path:
    summary: JsonObject = {"format": names.FORMAT, "kind": "compare", **comparison.summary(), **provenance.to_json()}
    folder.write(names.SUMMARY, json_text(summary))
    _write_tables(comparison, folder)

    problems = comparison.problems
    suites = {repeat.result.settings.value_info.get("suite") for repeat in comparison.repeats}
    is_long_suite = len(problems) > FEW_PROBLEMS and len(suites) == 1 and None not in suites
    title = f"{len(problems)} problems of {suites.pop()}" if is_long_suite else first_few(problems, FEW_PROBLEMS)
    page = Page(f"Optimizers compared on {title}", _answer(comparison))
    if (overall := comparison.overall) is not None:
        _add_overall(page, comparison, overall)
    if len(comparison.origin_bias):
        page.heading("Bias towards the centre")
        caption = "Median best values with the optimum shifted, and at the centre."
        page.table(summary["origin_bias"], BIAS_COLUMNS, caption)
    if is_long_suite:
        _add_suite(page, comparison)
    else:
        for findings in comparison.by_problem.values():
            _add_problem(page, comparison, findings)
    method = "the Mann-Whitney test within a problem and by mean ranks over several,"
    add_significance(page, summary["tests"], method=method, within="problem", most=40)
    results = [repeat.result for repeat in comparison.repeats]
    caveat = "" if comparison.seed is None else why_a_repeat_may_differ(results)  # saved studies are only read
    add_provenance(page, provenance, seed=comparison.seed, checksum=data_checksum(results[0]), caveat=caveat)
    add_files(page, folder.path, "compare")
    return page.write(folder)


def _answer(comparison: Comparison) -> list[str]:
    """With several problems, the finding over them all comes first."""
    firsts = [numbers.any_of(comparison.results(problem)) for problem in comparison.problems]
    meaning = about_value(firsts[0]) if len(firsts) == 1 else ""
    shifts = about_shifts([result.settings for result in firsts])
    if (overall := comparison.overall) is None:
        return [*split_first_sentence(comparison.verdict), meaning, shifts, *comparison.notes]
    headline = about_all_problems(overall)
    return [headline, " ".join(comparison.verdict.replace(headline, "").split()), shifts, *comparison.notes]


def _write_tables(comparison: Comparison, folder: OutputFolder) -> None:
    folder.write(names.TABLE, csv_text(comparison.table))
    folder.write(names.TESTS, csv_text(comparison.tests))
    folder.write(names.REPEATS, csv_text(comparison.runs))
    folder.write(names.RANKS, csv_text(comparison.ranks))
    folder.write(names.TEX_TABLE, comparison_tex(comparison))
    for name, table in ((names.ERRORS, comparison.errors), (names.CONTROL, comparison.against_control)):
        if len(table):
            folder.write(name, csv_text(table))
        else:
            folder.remove(name)  # an earlier report may have had it


def _add_overall(page: Page, comparison: Comparison, overall: Overall) -> None:
    page.heading("Over all problems")
    table = overall_table(comparison)
    assert table is not None
    has_few = len(comparison.problems) <= FEW_PROBLEMS
    page.table(*(with_medians(table, comparison) if has_few else table), file=names.RANKS)
    caption = f"Friedman's test gives p = {overall.friedman.p:.2g}, {_METHODS[overall.friedman.method]}. "
    if overall.friedman.p >= LEVEL:
        caption += "That is not below 0.05, so no pair counts as different, and one bar joins them all."
    elif overall.critical_difference is None:
        caption += "With so few problems no gap is wide enough to tell a pair apart, so one bar joins them all."
    else:
        caption += (
            "A bar joins optimizers that show no clear difference. The critical difference is the least gap that is "
            "significant at the 5% level, by exact tests of the mean ranks with Holm's correction."
        )
    layout = Row(partial(plot_critical_difference, comparison), height=1.2 + 0.32 * rows_needed(overall))
    page.figure("critical-difference", layout, caption, comparison.ranks, "Over all problems: mean ranks")
    if not has_few:
        with page.folded("Each optimizer's median on each problem"):
            page.table(*medians_table(comparison), file=names.ERRORS if len(comparison.errors) else names.TABLE)


def _add_problem(page: Page, comparison: Comparison, findings: ProblemFindings) -> None:
    is_alone = len(comparison.problems) == 1
    label = findings.label
    problem = ComparedProblem(label, comparison.results(label), "" if is_alone else f"{label}-")
    page.heading(label)
    if len(comparison.problems) > FEW_PROBLEMS:
        page.text(about_problem(findings))
    add_convergence(page, problem)
    if is_alone:
        _add_tables(page, comparison, findings)
    with page.folded("Where the repeats ended"):
        if not is_alone:
            _add_tables(page, comparison, findings)
        if is_drawn := numbers.has_drawn_leader(problem.studies):
            _add_final_values(page, problem)
    if is_drawn:
        with page.folded("Where the optimizers looked"):
            _add_exploration(page, problem)


def _add_tables(page: Page, comparison: Comparison, findings: ProblemFindings) -> None:
    page.table(*problem_table(comparison, findings), file=names.TABLE if findings.optimum is None else names.ERRORS)
    if (table := control_table(comparison, findings)) is not None:
        page.table(*table, file=names.CONTROL)
    if findings.label == comparison.problems[0]:
        with page.folded("What the columns mean"):
            page.facts(COLUMN_MEANINGS)


def _add_suite(page: Page, comparison: Comparison) -> None:
    """Its many problems share their figures, which would otherwise run to hundreds."""
    page.heading("Each problem")
    caption = _convergence_caption(comparison.results())
    _add_panels(page, comparison, "convergence", caption, plot_convergence, numbers.convergence)
    _add_panels(page, comparison, "diversity", _DIVERSITY, plot_diversity, numbers.diversity)
    with page.folded("Tables and parameters, problem by problem"):
        page.text(f"Only the first {_MOST_DRAWN} problems have a figure of their parameters.")
        for position, findings in enumerate(comparison.by_problem.values()):
            problem = ComparedProblem(findings.label, comparison.results(findings.label))
            with page.folded(problem.label):
                page.text(about_problem(findings))
                _add_tables(page, comparison, findings)
                if position < _MOST_DRAWN:
                    name = f"{problem.label}-parameters"
                    add_parameter_values(page, problem.studies, name, problem.title("parameters"))


def _add_panels(
    page: Page,
    comparison: Comparison,
    name: str,
    caption: str,
    plot: Callable[[Studies, Axes], Axes],
    table_of: Callable[[Studies], pd.DataFrame],
) -> None:
    def joined(problems: Sequence[str]) -> pd.DataFrame:
        return pd.concat([table_of(comparison.results(problem)).assign(problem=problem) for problem in problems])

    with page.folded(name.capitalize()):
        for position, start in enumerate(range(0, len(comparison.problems), _PANELS_IN_A_FIGURE), start=1):
            problems = comparison.problems[start : start + _PANELS_IN_A_FIGURE]
            layout = Grid([partial(plot, comparison.results(problem)) for problem in problems], titles=problems)
            page.figure(f"{name}-{position}", layout, caption, partial(joined, problems))


def _convergence_caption(studies: Studies) -> str:
    if numbers.optimum_of(studies) is not None:
        return f"The error of the best value so far: {_BANDS}. The log axis gets a line for 0 where that is reached."
    measure = "hypervolume" if numbers.any_of(studies).has_several_objectives else "best value"
    return f"The {measure} so far: {_BANDS}."


def add_convergence(page: Page, problem: ComparedProblem) -> None:
    _, studies, prefix = problem
    if numbers.has_drawn_leader(studies):
        layout, table = problem.layout(partial(plot_convergence, studies), 3.2), partial(numbers.convergence, studies)
        page.figure(f"{prefix}convergence", layout, _convergence_caption(studies), table, problem.title("convergence"))


def _add_final_values(page: Page, problem: ComparedProblem) -> None:
    _, studies, prefix = problem
    layout = Row(partial(plot_final_values, studies), height=1 + 0.35 * len(studies))
    caption, title = "A dot for each repeat, in a box between the quartiles.", problem.title("where each repeat ended")
    page.figure(f"{prefix}final-values", layout, caption, partial(numbers.final_values, studies), title)
    if numbers.any_of(studies).has_several_objectives:
        caption = "The Pareto front of each optimizer's median repeat."
        add_fronts(page, studies, f"{prefix}front", caption, problem.title("Pareto fronts"))


def _add_exploration(page: Page, problem: ComparedProblem) -> None:
    _, studies, prefix = problem
    results = [result for repeats in studies.values() for result in repeats]
    with page.drawing(f"{prefix}diversity"):
        _add_diversity(page, problem)
    add_parameter_values(page, studies, f"{prefix}parameters", problem.title("parameters"))
    if not results[0].has_several_objectives:
        for name in list(results[0].space.parameters)[:_MOST_PATHS]:
            layout = problem.layout(partial(plot_parameter_path, studies, name), 2.4)
            caption, title = f"The best trial's {name}: {_BANDS}.", problem.title(f"the best trial's {drawable(name)}")
            page.figure(f"{prefix}path-{name}", layout, caption, partial(numbers.parameter_path, studies, name), title)
    if all(map(numbers.has_landscape, results)):
        _add_landscapes(page, problem)


def _add_diversity(page: Page, problem: ComparedProblem) -> None:
    """Nothing is added for a search that is too short to have a course."""
    table = numbers.diversity(problem.studies)
    if table.dropna(subset="median")["evaluations"].nunique() > 1:
        layout = problem.layout(partial(plot_diversity, problem.studies), 2.8)
        caption = f"{_DIVERSITY} Lines are medians over repeats, in bands between the quartiles."
        page.figure(f"{problem.prefix}diversity", layout, caption, table, problem.title("diversity"))


def _add_landscapes(page: Page, problem: ComparedProblem) -> None:
    visited = numbers.visited(problem.studies)
    trials = "a sample of the trials" if numbers.is_sampled(problem.studies) else "all trials"
    caption = (
        f"The objective, interpolated near {trials}, with each optimizer's first repeat. The star is its best. "
        "Blank areas were not sampled."
    )
    if not visited["trial_feasible"].all():
        caption += " Crosses are infeasible."
    layout, title = partial(landscapes_figure, problem.studies), problem.title("where each optimizer looked")
    page.figure(f"{problem.prefix}landscape", layout, caption, visited, title)
