"""The report and files of a comparison."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from hydrotune._support.files import JsonObject, json_text
from hydrotune._support.tables import csv_text, json_rows
from hydrotune.reports.columns import BIAS_COLUMNS, COMPARISON_COLUMNS
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.search import plot_convergence, plot_final_values, plot_landscape, plot_parameter_path
from hydrotune.reports.figures.style import drawable, new_figure, styled
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.provenance import add_provenance
from hydrotune.reports.pages.significance import add_significance
from hydrotune.reports.pages.study import add_fronts, data_checksum
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.studies import Result
from hydrotune.studies.comparison import Comparison

_MOST_PATHS = 10
_BANDS = "medians over repeats, with bands between the quartiles"


def write_comparison(comparison: Comparison, folder: OutputFolder, provenance: Provenance) -> Path:
    summary: JsonObject = {
        "format": names.FORMAT,
        "kind": "compare",
        **comparison.summary(),
        **provenance.to_json(),
    }
    folder.write(names.SUMMARY, json_text(summary))
    folder.write(names.TABLE, csv_text(comparison.table))
    folder.write(names.TESTS, csv_text(comparison.tests))
    folder.write(names.REPEATS, csv_text(comparison.runs))

    page = Page(f"Optimizers compared on {', '.join(comparison.problems)}", [comparison.verdict])
    if len(comparison.origin_bias):
        page.table(
            summary["origin_bias"], BIAS_COLUMNS, "Median best values with the optimum shifted, and at the centre."
        )
    with styled():
        for problem in comparison.problems:
            _add_problem(page, comparison, problem)
    method = "the Mann-Whitney test within a problem and by mean ranks over several,"
    add_significance(page, summary["tests"], method=method, within="problem", most=40)
    add_provenance(page, provenance, seed=comparison.seed, checksum=data_checksum(comparison.repeats[0].result))
    return page.write(folder)


def _add_problem(page: Page, comparison: Comparison, problem: str) -> None:
    studies = comparison.results(problem)
    first = numbers.any_of(studies)
    prefix = f"{problem}-" if len(comparison.problems) > 1 else ""
    page.heading(problem)
    better = "Lower" if first.settings.sign > 0 else "Higher"
    rows = json_rows(comparison.table[comparison.table["problem"] == problem])
    caption = (
        f"{comparison.measure(problem)} {better} values are better. The spread is the interquartile range over repeats."
    )
    page.table(rows, COMPARISON_COLUMNS, caption.strip())
    if not numbers.has_drawn_leader(studies):
        return

    measure = "hypervolume" if first.has_several_objectives else "best value"
    page.plots(
        f"{prefix}convergence",
        f"The {measure} so far: {_BANDS}.",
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
        plot_landscape(studies, ax, algo=algo, colorbar=False).set_title(drawable(algo))
    if filled := [artist for artist in axes[0].collections if hasattr(artist, "levels")]:
        figure.colorbar(filled[0], ax=axes, label="value", format="%.4g", aspect=15 * rows)
    visited = numbers.visited(studies)
    crosses = "" if visited["trial_feasible"].all() else " Crosses are infeasible."
    trials = "a sample of the trials" if numbers.is_sampled(studies) else "all trials"
    caption = f"The objective, interpolated between {trials}, with each optimizer's first repeat. The star is its best."
    page.figure(name, figure, caption + crosses, visited)
