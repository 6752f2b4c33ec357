"""The part of a `tune` report on how well the model forecast the test period."""

from functools import partial

import pandas as pd

from hydrotune.forecasting.protocols import CAUSAL
from hydrotune.reports.columns import SCORE_COLUMNS
from hydrotune.reports.figures import errors, forecasts
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.taylor import plot_taylor
from hydrotune.reports.glossary import BASELINE_MEANINGS, SCORE_MEANINGS
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.seasons import add_seasons
from hydrotune.runs import names
from hydrotune.runs.summary import MODEL_NAME, RunSummary

TAYLOR_CAPTION = (
    "Taylor diagram, {}: nearer the star is better. The dotted arcs are the centred RMSE, "
    "as a share of the flows' standard deviation."
)
_COLUMNS = SCORE_COLUMNS | {"r2": "R²", "qr": "within 20%"}


def add_skill(page: Page, summary: RunSummary, predictions: pd.DataFrame, baselines: pd.DataFrame, label: str) -> None:
    page.heading("How well it forecasts")
    layout = Row([partial(forecasts.plot_hydrograph, predictions, label=label)])
    title, caption = page.scores_title(f"The model, {page.ahead}"), f"The test period, forecast {page.ahead}."
    page.figure(Chart(name="hydrograph", layout=layout, title=title, caption=caption, numbers=names.PREDICTIONS))
    first = [row for row in summary.scores if (row["period"], row["lead"]) == ("test", 1)]
    columns = {key: heading for key, heading in _COLUMNS.items() if key not in ("period", "lead")}
    page.table(first, columns, f"Test scores {page.ahead}, beside three simple baselines.", file=names.SCORES)
    add_glossary(page)
    _add_other_scores(page, summary, predictions)
    everyone = _with_baselines(predictions, baselines)
    add_seasons(page, predictions, everyone, label)
    if forecasts.flow_varies(predictions):
        with page.folded("Scatter, spread and Taylor diagram"):
            _add_error_shapes(page, predictions, everyone, label)


def add_glossary(page: Page) -> None:
    with page.folded("What the scores and baselines mean"):
        page.facts(SCORE_MEANINGS | BASELINE_MEANINGS)


def _add_other_scores(page: Page, summary: RunSummary, predictions: pd.DataFrame) -> None:
    scores = sorted(summary.scores, key=lambda row: row["lead"])
    if summary.lead == 1 and all(row["period"] == "test" for row in scores):
        return
    with page.folded("Scores at further leads" if summary.lead > 1 else "The fit to the training period"):
        if summary.lead > 1 and forecasts.flow_varies(predictions):
            layout = Row([partial(forecasts.plot_scores_by_lead, pd.DataFrame(scores), step=page.step)])
            title = page.scores_title("Test scores by lead")
            page.figure(
                Chart(name="leads", layout=layout, title=title, caption="Skill at each lead.", numbers=names.SCORES)
            )
        shown = [row for row in scores if row["lead"] in (1, 2, 3, summary.lead)]
        page.table(shown, _COLUMNS, "Training scores show fit, not skill.", file=names.SCORES)


def _with_baselines(predictions: pd.DataFrame, baselines: pd.DataFrame) -> pd.DataFrame:
    """Each forecaster's rows one step ahead."""
    own = forecasts.at_lead(predictions)[["date", "lead", "observed", "forecast", "protocol"]]
    rivals = [
        own.assign(forecast=column.to_numpy(), protocol=CAUSAL, forecaster=name)
        for name, column in baselines.drop(columns="date").items()
    ]
    return pd.concat([own.assign(forecaster=MODEL_NAME), *rivals])


def _add_error_shapes(page: Page, predictions: pd.DataFrame, everyone: pd.DataFrame, label: str) -> None:
    title = page.scores_title(f"The model, {page.ahead}")
    layout = Row([partial(plot, predictions, label=label) for plot in (errors.plot_scatter, errors.plot_qq)], (9, 3.8))
    caption = (
        f"Observed flows against forecasts {page.ahead}: date by date, with the fitted line, and then sorted, as a Q-Q "
        "plot. A perfect forecast lies on the dashed diagonal."
    )
    page.figure(Chart(name="scatter-and-qq", layout=layout, title=title, caption=caption, numbers=names.PREDICTIONS))
    plots = [
        partial(errors.plot_violins, everyone, label=label),
        partial(errors.plot_error_density, predictions, label=label),
    ]
    title = page.scores_title(f"Each forecaster's spread, and the model's errors, {page.ahead}")
    caption = (
        f"The spread of the flows and of each forecaster's forecasts {page.ahead}, and the model's errors with a fitted "
        "density."
    )
    page.figure(
        Chart(name="violins-and-errors", layout=Row(plots), title=title, caption=caption, numbers=lambda: everyone)
    )
    layout = Row([partial(plot_taylor, everyone)], (6.5, 4))
    title, caption = page.scores_title(f"Taylor diagram, {page.ahead}"), TAYLOR_CAPTION.format(page.ahead)
    page.figure(Chart(name="taylor", layout=layout, title=title, caption=caption, numbers=lambda: everyone))
