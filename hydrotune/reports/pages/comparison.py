"""The report and files of a comparison."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.files import JsonObject, json_text
from hydrotune._support.significance import LEVEL
from hydrotune._support.tables import csv_text
from hydrotune._support.text import first_few
from hydrotune.reports.columns import BIAS_COLUMNS
from hydrotune.reports.comparison_tables import COLUMN_MEANINGS, control_table, overall_table, problem_table
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.critical_difference import plot_critical_difference, rows_needed
from hydrotune.reports.figures.panels import panels
from hydrotune.reports.figures.search import plot_convergence, plot_diversity
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import drawable, styled
from hydrotune.reports.pages.compared_studies import add_compared_studies, convergence_caption
from hydrotune.reports.pages.exploration import DIVERSITY, add_parameter_values
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.provenance import add_provenance
from hydrotune.reports.pages.significance import add_significance
from hydrotune.reports.pages.study import data_checksum
from hydrotune.reports.tex_tables import comparison_tex
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.studies.comparison import Comparison
from hydrotune.studies.comparison.findings import FEW_PROBLEMS, findings_of, overall_of
from hydrotune.studies.comparison.optimum import suite_of
from hydrotune.studies.comparison.overall import Overall
from hydrotune.studies.comparison.problem_findings import ProblemFindings
from hydrotune.studies.comparison.verdict import about_problem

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
    page = Page(f"Optimizers compared on {title}", [comparison.verdict, *comparison.notes])
    if len(comparison.origin_bias):
        page.table(
            summary["origin_bias"], BIAS_COLUMNS, "Median best values with the optimum shifted, and at the centre."
        )
    with styled():
        if (overall := overall_of(comparison)) is not None:
            _add_overall(page, comparison, overall)
        if is_long_suite:
            _add_suite(page, comparison)
        else:
            for problem in findings_of(comparison):
                _add_tables(page, comparison, problem)
                prefix = f"{problem.label}-" if len(problems) > 1 else ""
                add_compared_studies(page, comparison.results(problem.label), prefix)
    method = "the Mann-Whitney test within a problem and by mean ranks over several,"
    add_significance(page, summary["tests"], method=method, within="problem", most=40)
    add_provenance(page, provenance, seed=comparison.seed, checksum=data_checksum(comparison.repeats[0].result))
    return page.write(folder)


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
    page.table(*table)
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
    page.plots(
        "critical-difference",
        caption,
        partial(plot_critical_difference, comparison),
        size=(9, 1.2 + 0.28 * rows_needed(overall)),
        numbers=lambda: comparison.ranks,
    )


def _add_tables(page: Page, comparison: Comparison, problem: ProblemFindings) -> None:
    page.heading(problem.label)
    if len(comparison.problems) > FEW_PROBLEMS:
        page.text(about_problem(problem))
    page.table(*problem_table(comparison, problem))
    if problem.label == comparison.problems[0]:
        page.facts(COLUMN_MEANINGS)
    if (table := control_table(comparison, problem)) is not None:
        page.table(*table)


def _add_suite(page: Page, comparison: Comparison) -> None:
    """Its many problems share their figures, which would otherwise run to hundreds."""
    problems = comparison.problems
    parts = [problems[start : start + _PANELS_IN_A_FIGURE] for start in range(0, len(problems), _PANELS_IN_A_FIGURE)]
    for name, caption, plot, table_of in (
        ("convergence", convergence_caption(comparison.results()), plot_convergence, numbers.convergence),
        ("diversity", DIVERSITY, plot_diversity, numbers.diversity),
    ):
        for position, part in enumerate(parts, start=1):
            with page.drawing(f"{name}-{position}"):
                figure = panels([partial(_plot_titled, plot, comparison, problem) for problem in part])
                page.figure(f"{name}-{position}", figure, caption, _joined(table_of, comparison, part))
    if len(problems) > _MOST_DRAWN:
        page.text(f"Only the first {_MOST_DRAWN} problems have a figure of their parameters.")
    for position, findings in enumerate(findings_of(comparison)):
        _add_tables(page, comparison, findings)
        if position < _MOST_DRAWN:
            add_parameter_values(page, comparison.results(findings.label), f"{findings.label}-parameters")


def _plot_titled(plot: Callable[[Studies, Axes], Axes], comparison: Comparison, problem: str, ax: Axes) -> None:
    plot(comparison.results(problem), ax).set_title(drawable(problem), fontsize=9)


def _joined(
    table_of: Callable[[Studies], pd.DataFrame], comparison: Comparison, problems: Sequence[str]
) -> pd.DataFrame:
    return pd.concat([table_of(comparison.results(problem)).assign(problem=problem) for problem in problems])
