"""The reports of `evaluate` and `audit`, drawn from the files in their folders."""

from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.tables import read_dated_csv, with_unguarded_names
from hydrotune._support.text import split_first_sentence
from hydrotune.forecasting.protocols import CAUSAL, SHUFFLED, WHOLE_SERIES, WHOLE_SERIES_WARNING
from hydrotune.reports.figures.errors import plot_ranking, plot_scatter, plot_violins
from hydrotune.reports.figures.forecasts import flow_varies, plot_hydrograph, plot_shuffled
from hydrotune.reports.figures.rendering import Grid, Layout, Plot, Row
from hydrotune.reports.figures.search import plot_stage_convergence
from hydrotune.reports.figures.series import named_flow
from hydrotune.reports.figures.style import drawable
from hydrotune.reports.pages.page import QUICK_RUN, Page, add_files, add_provenance, add_significance
from hydrotune.reports.pages.skill import add_glossary, add_scores_by_lead, add_taylor
from hydrotune.reports.tables import (
    AUDIT_COLUMNS,
    BASELINE_MEANINGS,
    EVALUATION_COLUMNS,
    INTERVAL_COLUMNS,
    SEARCH_COLUMNS,
    filled_columns,
)
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.summary import EvaluationSummary

_MOST_DRAWN = 12
_MOST_STAGES = 9
_HATCHED = "Hatched bars are leaked: they saw the future, and are not forecast skill."
_SHUFFLED_WARNING = "These flows were never observed in this order. The match is leakage, and not forecast skill."


def write_evaluation_report(folder: OutputFolder) -> Path:
    summary = EvaluationSummary.read(folder.path)
    predictions = read_dated_csv(folder.path / names.PREDICTIONS)
    data = summary.data
    label = named_flow(data.column, data.unit)
    if summary.kind == "audit":
        page = _audit_page(summary, predictions, label)
    else:
        page = _evaluation_page(summary, predictions, folder.path, label)
    page.heading("The data")
    span = f"{data.count} {data.step} values of {data.column!r}, {data.start} to {data.end}"
    page.text(" ".join([f"Read {data.source}: {span}. The test period starts on {data.test_start}.", *data.remarks]))
    add_provenance(page, summary.provenance, seed=summary.seed, checksum=data.checksum)
    add_files(page, folder.path, summary.kind)
    return page.write(folder)


def about_causality(summary: EvaluationSummary) -> str:
    """Empty if the page's warning says the opposite."""
    if summary.warning:
        return ""
    others = dict.fromkeys(row["forecaster"] for row in summary.scores if row["protocol"] != CAUSAL)
    exception = f", but for those of {', '.join(others)}, which cannot be checked" if others else ""
    return (
        f"These scores are causal{exception}: each forecast used only what was known when it was issued, "
        f"and nothing was tuned on the test period, from {summary.data.test_start}."
    )


def _evaluation_page(summary: EvaluationSummary, predictions: pd.DataFrame, folder: Path, label: str) -> Page:
    answer = [*split_first_sentence(summary.verdict), about_causality(summary), QUICK_RUN if summary.quick else ""]
    title, data = f"Forecasters compared on {summary.data.source}", summary.data
    is_leaked = any(row["protocol"] == WHOLE_SERIES for row in summary.scores)
    page = Page(title, answer, summary.warning, is_leaked=is_leaked, unit=data.unit, step=data.step)
    # Best first, in every figure, so that each keeps its colour.
    order = list(dict.fromkeys(row["forecaster"] for row in summary.scores))
    _add_scores(page, summary, order, has_nse=flow_varies(predictions))
    page.heading("The forecasts")
    if any(row.get("nse_spread") is not None for row in summary.scores):
        page.text("These figures show the first repeat, while the scores above are means over all of them.")
    _add_forecasts(page, with_unguarded_names(predictions, "forecaster"), order[:_MOST_DRAWN], label)
    _add_searches(page, summary, folder, order)
    if summary.intervals:
        page.heading("Interval methods")
        page.text(f"{page.ahead.capitalize()}. The PICP should match the level, and a lower Winkler score is better.")
        with page.folded("Each method's scores"):
            page.table(summary.intervals, INTERVAL_COLUMNS, file=names.INTERVALS)
    add_significance(page, summary.tests, method="the Diebold-Mariano test", within="lead", most=30)
    return page


def _add_scores(page: Page, summary: EvaluationSummary, order: list[str], *, has_nse: bool) -> None:
    page.heading("The scores")
    scores = pd.DataFrame(summary.scores)
    if has_nse:
        layout = Row(partial(plot_ranking, scores, step=page.step), height=0.8 + 0.32 * len(order))
        page.scores_figure("scores", layout, f"Skill on the test period, {page.ahead}.", names.SCORES, "Test scores")
    columns = filled_columns(EVALUATION_COLUMNS, summary.scores)
    first = [row for row in summary.scores if row["lead"] == 1]
    caption = f"Test scores {page.ahead}, best first. The training NSE shows fit, not skill."
    page.table(first, {key: text for key, text in columns.items() if key != "lead"}, caption, file=names.SCORES)
    add_glossary(page)
    if summary.lead == 1:
        return
    with page.folded("Scores at further leads"):
        if has_nse:
            add_scores_by_lead(page, scores[scores["forecaster"].isin(order[:_MOST_DRAWN])])
        page.table([row for row in summary.scores if row["lead"] > 1], columns, file=names.SCORES)


def _add_forecasts(page: Page, predictions: pd.DataFrame, leaders: list[str], label: str) -> None:
    def add(name: str, layout: Layout, subject: str, caption: str) -> None:
        page.scores_figure(name, layout, caption, names.PREDICTIONS, f"{subject}, {page.ahead}")

    each = [predictions[predictions["forecaster"] == name] for name in leaders]
    shown = pd.concat(each)
    kind = "baseline" if leaders[0] in BASELINE_MEANINGS else "forecaster"
    caption = f"The best is the {kind} {leaders[0]}, {page.ahead}."
    hydrograph = Row(partial(plot_hydrograph, each[0], label=label))
    add("hydrograph", hydrograph, f"The {kind} {drawable(leaders[0])}", caption)
    if flow_varies(predictions):
        scatters = Grid([partial(plot_scatter, rows, label=label) for rows in each], titles=leaders, height=3.1)
        caption = f"Forecasts {page.ahead}, with the least-squares line and its R². Perfect ones lie on the diagonal."
        with page.folded("Observed against forecast, for each forecaster"):
            add("scatter", scatters, "Observed against forecast", caption)
    with page.folded("Taylor diagram and spread"):
        if flow_varies(predictions):
            add_taylor(page, shown, names.PREDICTIONS, width=9, height=4.2)
        violins = Row(partial(plot_violins, shown, label=label), height=1.4 + 0.4 * len(leaders))
        add("violins", violins, "Spread", f"The spread of the flows, and of each forecaster's forecasts {page.ahead}.")


def _add_searches(page: Page, summary: EvaluationSummary, folder: Path, order: list[str]) -> None:
    """An evaluation has no curves if it tuned nothing."""
    has_curves = (folder / names.CONVERGENCE).is_file()
    if not (has_curves or summary.searches):
        return
    page.heading("The optimizers")
    if has_curves:
        with page.drawing("convergence"):
            _add_convergence(page, with_unguarded_names(pd.read_csv(folder / names.CONVERGENCE), "forecaster"), order)
    if summary.searches:
        caption = (
            f"Each stage's search beside the skill that came of it, {page.ahead}. Values are means over the repeats, "
            "and over the components of a stage that tunes each. A lower best value need not forecast better."
        )
        page.table(summary.searches, filled_columns(SEARCH_COLUMNS, summary.searches), caption)


def _add_convergence(page: Page, curves: pd.DataFrame, order: list[str]) -> None:
    groups = [rows for _, rows in curves.groupby(["stage", "measure"], sort=False)]
    longest = sorted(groups, key=lambda rows: -rows["evaluations"].max())[:_MOST_STAGES]
    layout = Grid(
        [partial(plot_stage_convergence, rows, order) for rows in longest],
        titles=[f"stage {rows['stage'].iloc[0]}" for rows in longest],
    )
    caption = (
        "Convergence: the best value so far in each stage's search, on the training period. Lines are medians over "
        "repeats, in bands between the quartiles. A stage that tunes each component shows their mean."
    )
    page.figure("convergence", layout, caption, names.CONVERGENCE)


def _audit_page(summary: EvaluationSummary, predictions: pd.DataFrame, label: str) -> Page:
    """Whatever on it is not forecast skill says so, wherever it is copied to."""
    answer = [*split_first_sentence(summary.verdict), QUICK_RUN if summary.quick else ""]
    title = f"Leakage audit of {summary.recipe} on {summary.data.source}"
    page = Page(title, answer, summary.warning, unit=summary.data.unit, step=summary.data.step)
    recipe = drawable(summary.recipe)
    runs = dict(list(predictions.groupby("run")))
    page.heading("The scores")
    if flow_varies(runs[CAUSAL]):
        layout = Row(partial(plot_ranking, pd.DataFrame(summary.scores), names="run", step=page.step), height=2.6)
        caption = "One recipe run causally, on the whole series and on a shuffled record, and the baselines."
        title = f"Three runs of {recipe}, and the baselines"
        page.scores_figure("scores", layout, caption, names.SCORES, title, _HATCHED)
    page.table(summary.scores, AUDIT_COLUMNS, file=names.SCORES)

    page.heading("The real forecasts")
    caption = f"The causal run, {page.ahead}. Each forecast used only the flows before it."
    plot = partial(plot_hydrograph, runs[CAUSAL], label=label)
    _add_run(page, CAUSAL, plot, caption, f"Real forecasts, from past flows alone: {recipe}")

    page.heading("The leaked runs")
    caption = "Leaked: the whole record was decomposed first, so each input holds a trace of the flows after it."
    plot = partial(plot_hydrograph, runs[WHOLE_SERIES], label=label)
    _add_run(page, WHOLE_SERIES, plot, caption, f"Leaked, and not real forecasts: {recipe}", WHOLE_SERIES_WARNING)
    caption = "Shuffled: the same flows in random order, decomposed whole. No honest method can forecast them."
    plot = partial(plot_shuffled, runs[SHUFFLED], label=label)
    _add_run(page, SHUFFLED, plot, caption, f"Shuffled and leaked, and not a real river: {recipe}", _SHUFFLED_WARNING)
    return page


def _add_run(page: Page, run: str, plot: Plot, caption: str, subject: str, warning: str = "") -> None:
    title = f"{subject}, {page.ahead}"
    page.scores_figure(f"hydrograph-{run}", Row(plot, height=2.8), caption, names.PREDICTIONS, title, warning)
