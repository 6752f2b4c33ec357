"""The reports of `evaluate` and `audit`, drawn from the files in their folders."""

from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject, read_versioned_json
from hydrotune._support.tables import read_dated_csv
from hydrotune.forecasting.protocols import CAUSAL, WHOLE_SERIES_WARNING
from hydrotune.reports.columns import AUDIT_COLUMNS, EVALUATION_COLUMNS, INTERVAL_COLUMNS, filled_columns
from hydrotune.reports.figures.errors import plot_taylor, plot_violins
from hydrotune.reports.figures.forecasts import flow_varies, plot_hydrograph, plot_scores_by_lead
from hydrotune.reports.figures.ranking import plot_ranking
from hydrotune.reports.figures.series import named_flow
from hydrotune.reports.figures.style import new_figure, styled
from hydrotune.reports.pages.page import QUICK_RUN, Page
from hydrotune.reports.pages.provenance import add_provenance
from hydrotune.reports.pages.significance import add_significance
from hydrotune.reports.search_columns import SEARCH_COLUMNS
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import EvaluationSummary

_MOST_DRAWN = 12


def write_evaluation_report(folder: OutputFolder) -> Path:
    document = read_versioned_json(folder.path / names.SUMMARY, names.FORMAT)
    summary = EvaluationSummary.from_json(document)
    predictions = read_dated_csv(folder.path / names.PREDICTIONS)
    data = summary.data
    label = named_flow(data.column, data.unit)
    with styled():
        if summary.kind == "audit":
            page = _audit_page(summary, predictions, label)
        else:
            page = _evaluation_page(summary, document.get("searches", []), predictions, label)
    page.heading("The data")
    span = f"{data.count} {data.step} values of {data.column!r}, {data.start} to {data.end}"
    page.text(" ".join([f"Read {data.source}: {span}. The test period starts on {data.test_start}.", *data.remarks]))
    add_provenance(page, summary.provenance, seed=summary.seed, checksum=data.checksum)
    return page.write(folder)


def _answer(summary: EvaluationSummary) -> list[str]:
    return [summary.verdict, QUICK_RUN] if summary.quick else [summary.verdict]


def _audit_page(summary: EvaluationSummary, predictions: pd.DataFrame, label: str) -> Page:
    title = f"Leakage audit of {summary.recipe} on {summary.data.source}"
    page = Page(title, _answer(summary), summary.warning, unit=summary.data.unit)
    page.heading("The scores")
    with page.drawing("scores"):
        figure = new_figure(9, 3)
        ax = plot_ranking(pd.DataFrame(summary.scores), figure.subplots(), names="run")
        ax.set_title("Hatched bars saw the future, and are not forecast skill", fontsize=10)
        page.figure("scores", figure, "One recipe under both protocols, and the baselines.")
    page.table(summary.scores, AUDIT_COLUMNS)
    page.heading("The test period")
    for name, rows in predictions.groupby("run", sort=False):
        with page.drawing(f"hydrograph-{name}"):
            figure = new_figure(9, 3)
            plot_hydrograph(rows, figure.subplots(), label=label)
            warning = "" if name == CAUSAL else WHOLE_SERIES_WARNING
            page.figure(f"hydrograph-{name}", figure, f"The run {name}, one step ahead.", warning=warning)
    return page


def _evaluation_page(
    summary: EvaluationSummary, searches: list[JsonObject], predictions: pd.DataFrame, label: str
) -> Page:
    title = f"Forecasters compared on {summary.data.source}"
    page = Page(title, _answer(summary), summary.warning, unit=summary.data.unit)
    scores = pd.DataFrame(summary.scores)
    page.heading("The scores")
    height = 1 + 0.3 * scores["forecaster"].nunique()
    if flow_varies(predictions):
        page.plots("scores", "Skill on the test period.", partial(plot_ranking, scores), size=(9, height))
    columns = filled_columns(EVALUATION_COLUMNS, summary.scores)
    page.table(summary.scores, columns, "Test scores, best first. The training NSE shows fit, not skill.")
    leaders = list(scores["forecaster"].unique()[:_MOST_DRAWN])
    if summary.lead > 1 and flow_varies(predictions):
        by_lead = partial(plot_scores_by_lead, scores[scores["forecaster"].isin(leaders)])
        page.plots("leads", "Skill at each lead.", by_lead, size=(9, 3.6))
    _add_forecasts(page, predictions, leaders, label)
    if searches:
        page.heading("The optimizers")
        caption = (
            "Each stage's search beside the skill that came of it, one step ahead. Values are means over the repeats, "
            "and over the components of a stage that tunes each. A lower best value need not forecast better."
        )
        page.table(searches, filled_columns(SEARCH_COLUMNS, searches), caption)
    if summary.intervals:
        page.heading("Interval methods")
        caption = "One step ahead. PICP should match the level; a lower Winkler score is better."
        page.table(summary.intervals, INTERVAL_COLUMNS, caption)
    add_significance(page, summary.tests, method="the Diebold-Mariano test", within="lead", most=30)
    return page


def _add_forecasts(page: Page, predictions: pd.DataFrame, leaders: list[str], label: str) -> None:
    # The CSV file guards a name that starts like a formula with an apostrophe.
    predictions = predictions.assign(forecaster=predictions["forecaster"].astype(str).str.removeprefix("'"))
    shown = predictions[predictions["forecaster"].isin(leaders)]
    best = shown[shown["forecaster"] == leaders[0]]
    page.plots("hydrograph", f"The best, {leaders[0]}, one step ahead.", partial(plot_hydrograph, best, label=label))
    if flow_varies(predictions):
        page.plots("taylor", "Taylor diagram: nearer the star is better.", partial(plot_taylor, shown), size=(9, 4.6))
    page.plots(
        "violins",
        "The spread of the flows, and of each forecaster's forecasts.",
        partial(plot_violins, shown, label=label),
        size=(9, 1.4 + 0.4 * len(leaders)),
    )
