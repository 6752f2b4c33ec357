"""The part of a `tune` report on probabilities. A run that was stored without them goes without."""

from functools import partial
from pathlib import Path

from hydrotune._support.tables import read_dated_csv
from hydrotune._support.time_text import ahead
from hydrotune.reports.columns import DETAIL_COLUMNS, RISK_COLUMNS
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.risks import plot_reliability, reliability
from hydrotune.reports.glossary import PROBABILITY_MEANINGS
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.reports.probability_text import about_probabilities
from hydrotune.runs import names
from hydrotune.runs.summary import MODEL_NAME, RunSummary


def add_probabilities(page: Page, summary: RunSummary, folder: Path) -> None:
    if not summary.risks:
        return
    page.heading("Its probabilities")
    crps = "The CRPS is the error of a whole predicted distribution."
    page.text(" ".join([crps, *about_probabilities(summary)]))
    leads = (1, 2, 3, summary.lead)
    with page.folded("Chances of high and low flows, and further scores"):
        risks = [row for row in summary.risks if row["lead"] in leads]
        page.table(risks, RISK_COLUMNS, "The chances of passing each flow.", file=names.PROBABILITIES)
        probabilities = read_dated_csv(folder / names.PROBABILITIES)
        chart = Chart(
            name="reliability",
            layout=Row([partial(plot_reliability, probabilities)], (6.5, 3.8)),
            title=page.scores_title(f"Stated chances, {ahead(page.step, range(1, summary.lead + 1))}"),
            caption="Reliability over all leads: honest chances lie on the diagonal. Larger markers hold more forecasts.",
            numbers=partial(reliability, probabilities),
        )
        page.figure(chart)
        own = [row for row in summary.scores if (row["forecaster"], row["period"]) == (MODEL_NAME, "test")]
        shown = [row for row in own if row["lead"] in leads]
        page.table(shown, DETAIL_COLUMNS, "The model's further scores.", file=names.SCORES)
        page.facts(PROBABILITY_MEANINGS)
