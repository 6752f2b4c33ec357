"""The report of `audit`. Whatever on it is not forecast skill says so, wherever it is copied to."""

from functools import partial

import pandas as pd

from hydrotune._support.text import split_first_sentence
from hydrotune.forecasting.protocols import CAUSAL, SHUFFLED, WHOLE_SERIES, WHOLE_SERIES_WARNING
from hydrotune.reports.columns import AUDIT_COLUMNS
from hydrotune.reports.figures.forecasts import flow_varies, plot_hydrograph, plot_shuffled
from hydrotune.reports.figures.layouts import Plot, Row
from hydrotune.reports.figures.ranking import plot_ranking
from hydrotune.reports.figures.style import drawable
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import QUICK_RUN, Page
from hydrotune.runs import names
from hydrotune.runs.summary import EvaluationSummary

_HATCHED = "Hatched bars are leaked: they saw the future, and are not forecast skill."
_SHUFFLED_WARNING = "These flows were never observed in this order. The match is leakage, and not forecast skill."


def audit_page(summary: EvaluationSummary, predictions: pd.DataFrame, label: str) -> Page:
    answer = [*split_first_sentence(summary.verdict), QUICK_RUN if summary.quick else ""]
    title = f"Leakage audit of {summary.recipe} on {summary.data.source}"
    page = Page(title, answer, summary.warning, unit=summary.data.unit, step=summary.data.step)
    recipe = drawable(summary.recipe)
    runs = dict(list(predictions.groupby("run")))
    page.heading("The scores")
    if flow_varies(runs[CAUSAL]):
        chart = Chart(
            name="scores",
            layout=Row([partial(plot_ranking, pd.DataFrame(summary.scores), names="run", step=page.step)], (9, 2.6)),
            title=page.scores_title(f"Three runs of {recipe}, and the baselines", _HATCHED),
            caption="One recipe run causally, on the whole series and on a shuffled record, and the baselines.",
            numbers=names.SCORES,
        )
        page.figure(chart)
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
    layout, title = Row([plot], (9, 2.8)), page.scores_title(f"{subject}, {page.ahead}", warning)
    page.figure(Chart(name=f"hydrograph-{run}", layout=layout, title=title, caption=caption, numbers=names.PREDICTIONS))
