"""The one page of `demo`, drawn from the three runs in its folder."""

from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.tables import read_dated_csv
from hydrotune._support.text import assignments
from hydrotune.comparison.saved import load_comparison
from hydrotune.reports.figures.errors import plot_ranking
from hydrotune.reports.figures.forecasts import plot_hydrograph
from hydrotune.reports.figures.rendering import Row
from hydrotune.reports.figures.series import flow_label
from hydrotune.reports.pages.comparison import ComparedProblem, add_convergence
from hydrotune.reports.pages.evaluation import about_causality
from hydrotune.reports.pages.next_forecast import NextForecast, add_fan, forecast_sentences
from hydrotune.reports.pages.page import QUICK_RUN, Link, Page
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import EvaluationSummary, RunSummary, stored_provenance
from hydrotune.series import Record


def write_demo_report(output: OutputFolder, record: Record) -> Path:
    """`record` is that of its step `tune`."""
    compared, tuned, evaluated = (output.path / step for step in names.DEMO_STEPS)
    comparison, summary = load_comparison(compared), RunSummary.read(tuned)
    evaluation = EvaluationSummary.read(evaluated)
    upcoming = NextForecast.of_run(summary, record)
    label = flow_label(record)
    answer = [*forecast_sentences(upcoming), f"The model is a VMD and LSTM hybrid. {summary.verdict}", QUICK_RUN]
    title = "The Delaware at Port Jervis, from optimizers to a forecast"
    page = Page(title, answer, unit=record.unit, step=record.step)

    page.heading("1. Optimizers tune VMD")
    page.text(
        "Variational mode decomposition (VMD) splits the flow into regular components. Each optimizer searches for the "
        f"number of modes and the bandwidth that give the lowest entropy. {comparison.verdict}"
    )
    add_convergence(page, ComparedProblem(comparison.problems[0], comparison.results()))
    _add_step(page, compared)

    page.heading("2. A study makes a model")
    stages = ", and then ".join(f"{stage.outcome['algo']} tunes the {stage.stage}" for stage in summary.stages)
    page.text(f"In the recipe {summary.recipe}, {stages}. They end with {assignments(summary.params)}.")
    add_fan(page, upcoming)
    layout = Row(partial(plot_hydrograph, read_dated_csv(tuned / names.PREDICTIONS), label=label), height=2.8)
    caption = "The test period, which the study never saw, forecast one month ahead."
    page.figure("hydrograph", layout, caption, f"{tuned.name}/{names.PREDICTIONS}")
    _add_step(page, tuned)

    page.heading("3. Is it any good?")
    page.text(f"{evaluation.verdict} {about_causality(evaluation)}")
    layout = Row(partial(plot_ranking, pd.DataFrame(evaluation.scores), step=page.step), height=2.4)
    caption = "That model beside auto, the default recipe, and three simple baselines. An NSE of 1 is perfect."
    page.figure("scores", layout, caption, f"{evaluated.name}/{names.SCORES}")
    _add_step(page, evaluated)

    page.heading("Your own river")
    page.text("Give a file of dates and flows in place of the example.")
    page.code("hydrotune tune gauge.csv --out runs/river")
    return page.write(output)


def _add_step(page: Page, folder: Path) -> None:
    page.code(stored_provenance(folder).command or "")
    page.text("This step has a page of its own.", Link(f"The report of {folder.name}", f"{folder.name}/{names.REPORT}"))
