"""The report and files of a comparison."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.files import JsonObject, json_text
from hydrotune._support.significance import LEVEL
from hydrotune._support.tables import csv_text
from hydrotune._support.text import first_few, split_first_sentence
from hydrotune.comparison import Comparison
from hydrotune.comparison.findings import FEW_PROBLEMS, findings_of, overall_of
from hydrotune.comparison.optimum import suite_of
from hydrotune.comparison.overall import Overall
from hydrotune.comparison.problem_findings import ProblemFindings
from hydrotune.comparison.verdict import about_all_problems, about_problem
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
from hydrotune.reports.figures.rendering import Grid, Row, Title
from hydrotune.reports.figures.search import plot_convergence, plot_diversity, plot_final_values, plot_parameter_path
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import drawable
from hydrotune.reports.figures.trials import landscapes_figure
from hydrotune.reports.pages.page import Chart, Page, add_files, add_provenance, add_significance
from hydrotune.reports.pages.study import DIVERSITY, add_diversity, add_fronts, add_parameter_values, data_checksum
from hydrotune.reports.study_text import about_shifts, about_value, why_a_repeat_may_differ
from hydrotune.reports.tables import BIAS_COLUMNS
from hydrotune.reports.tex import comparison_tex
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.studies import Result
from hydrotune.studies.outline import has_early_outline

_PANELS_IN_A_FIGURE = 12
#: Of a suite, only so many problems get a figure of their own. Each takes seconds.
_MOST_DRAWN = 6
_METHODS = {
    "exact": "which is exact",
    "permutation": "from random permutations of the ranks",
    "chi-squared": "by the chi-squared approximation",
}


def write_comparison(comparison: Comparison, folder: OutputFolder, provenance: Provenance) -> Path:
    summary: JsonObject = {
        "format": names.FORMAT,
        "kind": "compare",
        **comparison.summary(),
        **provenance.to_json(),
    }
    folder.write(names.SUMMARY, json_text(summary))
    _write_tables(comparison, folder)

    problems = comparison.problems
    suites = {suite_of(repeat.result.settings) for repeat in comparison.repeats}
    is_long_suite = len(problems) > FEW_PROBLEMS and len(suites) == 1 and None not in suites
    title = f"{len(problems)} problems of {suites.pop()}" if is_long_suite else first_few(problems, FEW_PROBLEMS)
    page = Page(f"Optimizers compared on {title}", _answer(comparison))
    if (overall := overall_of(comparison)) is not None:
        _add_overall(page, comparison, overall)
    if len(comparison.origin_bias):
        page.heading("Bias towards the centre")
        caption = "Median best values with the optimum shifted, and at the centre."
        page.table(summary["origin_bias"], BIAS_COLUMNS, caption)
    if is_long_suite:
        _add_suite(page, comparison)
    else:
        for findings in findings_of(comparison):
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
    if (overall := overall_of(comparison)) is None:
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
    chart = Chart(
        name="critical-difference",
        layout=Row([partial(plot_critical_difference, comparison)], (9, 1.2 + 0.32 * rows_needed(overall))),
        title=Title("Over all problems: mean ranks"),
        caption=caption,
        numbers=lambda: comparison.ranks,
    )
    page.figure(chart)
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
        add_final_values(page, problem)
    with page.folded("Where the optimizers looked"):
        add_exploration(page, problem)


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
    with page.folded("Convergence"):
        caption = convergence_caption(comparison.results())
        _add_panels(page, comparison, _SuiteFigure("convergence", caption, plot_convergence, numbers.convergence))
    with page.folded("Diversity"):
        _add_panels(page, comparison, _SuiteFigure("diversity", DIVERSITY, plot_diversity, numbers.diversity))
    with page.folded("Tables and parameters, problem by problem"):
        page.text(f"Only the first {_MOST_DRAWN} problems have a figure of their parameters.")
        for position, findings in enumerate(findings_of(comparison)):
            problem = ComparedProblem(findings.label, comparison.results(findings.label))
            with page.folded(problem.label):
                page.text(about_problem(findings))
                _add_tables(page, comparison, findings)
                if position < _MOST_DRAWN:
                    name = f"{problem.label}-parameters"
                    add_parameter_values(page, problem.studies, name, problem.title("parameters"))


class _SuiteFigure(NamedTuple):
    name: str
    caption: str
    plot: Callable[[Studies, Axes], Axes]
    table_of: Callable[[Studies], pd.DataFrame]


def _add_panels(page: Page, comparison: Comparison, kind: _SuiteFigure) -> None:
    for position, start in enumerate(range(0, len(comparison.problems), _PANELS_IN_A_FIGURE), start=1):
        problems = comparison.problems[start : start + _PANELS_IN_A_FIGURE]
        chart = Chart(
            name=f"{kind.name}-{position}",
            layout=Grid([partial(kind.plot, comparison.results(problem)) for problem in problems], titles=problems),
            caption=kind.caption,
            numbers=partial(_joined, kind.table_of, comparison, problems),
        )
        page.figure(chart)


def _joined(
    table_of: Callable[[Studies], pd.DataFrame], comparison: Comparison, problems: Sequence[str]
) -> pd.DataFrame:
    return pd.concat([table_of(comparison.results(problem)).assign(problem=problem) for problem in problems])


# FOLD The figures of several optimizers' studies of one problem. Each names the problem in its title.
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
