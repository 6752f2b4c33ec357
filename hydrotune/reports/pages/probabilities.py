"""The parts of a `tune` report on totals and probabilities. A run that was stored without them goes without."""

from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.files import JsonObject
from hydrotune._support.tables import read_dated_csv
from hydrotune.reports.columns import DETAIL_COLUMNS, RISK_COLUMNS, TOTAL_COLUMNS
from hydrotune.reports.figures.risks import plot_reliability, plot_total, reliability
from hydrotune.reports.pages.page import Page
from hydrotune.reports.probability_text import about_probabilities, total_caption
from hydrotune.runs import names
from hydrotune.runs.summary import MODEL_NAME, RunSummary


def add_total(page: Page, total: list[JsonObject]) -> None:
    if not total:
        return
    page.table(total, TOTAL_COLUMNS, f"{total_caption(total[0])}.")
    caption = "The total over all the steps forecast."
    page.plots("total", caption, partial(plot_total, pd.DataFrame(total)), size=(9, 2.8))


def add_probabilities(page: Page, summary: RunSummary, folder: Path) -> None:
    if not summary.risks:
        return
    page.heading("How honest its probabilities are")
    page.text(" ".join(about_probabilities(summary)))
    leads = (1, 2, 3, summary.lead)
    own = [row for row in summary.scores if (row["forecaster"], row["period"]) == (MODEL_NAME, "test")]
    page.table(
        [row for row in own if row["lead"] in leads],
        DETAIL_COLUMNS,
        "The model's further scores. “When high” is the share in the band on the tenth of dates with the highest forecasts.",
    )
    page.table(
        [row for row in summary.risks if row["lead"] in leads],
        RISK_COLUMNS,
        "The chances of passing each flow. A skill above 0 beats climatology, and 1 is perfect.",
    )
    probabilities = read_dated_csv(folder / names.PROBABILITIES)
    page.plots(
        "reliability",
        "Reliability over all leads: honest chances lie on the diagonal. Larger markers hold more forecasts.",
        partial(plot_reliability, probabilities),
        size=(6.5, 4.2),
        numbers=partial(reliability, probabilities),
    )
