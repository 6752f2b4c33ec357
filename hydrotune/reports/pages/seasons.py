"""The part of a `tune` report on how the skill varies through the year."""

import calendar
import itertools
from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from hydrotune._support.tables import json_rows
from hydrotune._support.text import counted, joined_with_and, number, quantity
from hydrotune._support.time_text import ahead, duration
from hydrotune.reports.figures.forecasts import at_lead, plot_coverage, plot_errors_by_season
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.runs import names
from hydrotune.runs.summary import MODEL_NAME

_COLUMNS = {
    "month": "month",
    "count": "flows",
    "mean_flow": "mean flow",
    "rmse": "RMSE",
    "baseline": "best baseline",
    "baseline_rmse": "its RMSE",
    "picp": "in 90% band",
}
#: A month is weak if its RMSE is so many times the whole period's, if a baseline's is under this share of it, or if its
#: 90% interval held under this share of the flows.
_LARGE_ERROR, _BEATEN, _FEW_HELD = 1.25, 0.99, 0.8
_FEW_FLOWS = 30


def add_seasons(page: Page, predictions: pd.DataFrame, everyone: pd.DataFrame, label: str) -> None:
    """`everyone` has each forecaster's rows at the first lead. A test period within one month has no seasons."""
    months = _by_month(predictions, everyone)
    if len(months) < 2:
        return
    span = (
        f"A month here stands for the {duration(page.step)} from it." if duration(page.step).endswith("months") else ""
    )
    page.text(f"{_weak_months(months, page.ahead, page.unit)} {span}".rstrip())
    with page.folded("Errors and intervals by month"):
        page.table(json_rows(months), _COLUMNS, f"The test period by month, {page.ahead}.")
        layout = Row([partial(plot_errors_by_season, everyone, label=label)], (9, 2.8))
        title = page.scores_title(f"Errors by month, {page.ahead}")
        caption = f"The error in each month of the year, {page.ahead}."
        page.figure(Chart(name="seasons", layout=layout, title=title, caption=caption, numbers=lambda: everyone))
        leads = ahead(page.step, range(1, predictions["lead"].max() + 1))
        layout = Row([partial(plot_coverage, predictions)], (9, 2.6))
        title = page.scores_title(f"Intervals by month, {leads}")
        caption = f"How often the intervals held the flow, {leads}. A dotted line marks how often they should."
        page.figure(Chart(name="coverage", layout=layout, title=title, caption=caption, numbers=names.PREDICTIONS))


def _by_month(predictions: pd.DataFrame, everyone: pd.DataFrame) -> pd.DataFrame:
    own, rows = at_lead(predictions).dropna(subset="observed"), everyone.dropna(subset=["observed", "forecast"])
    squares = ((rows["forecast"] - rows["observed"]) ** 2).to_numpy()
    errors = np.sqrt(pd.crosstab(rows["date"].dt.month.array, rows["forecaster"].array, squares, aggfunc="mean"))
    rivals, months = errors.drop(columns=MODEL_NAME), own["date"].dt.month
    table = {
        "count": own.groupby(months).size(),
        "mean_flow": own["observed"].groupby(months).mean(),
        "rmse": errors[MODEL_NAME],
        "baseline": rivals.idxmin(axis=1),
        "baseline_rmse": rivals.min(axis=1),
        "picp": own["observed"].between(own["lower_90"], own["upper_90"]).groupby(months).mean(),
    }
    return pd.DataFrame(table).assign(month=lambda each: [calendar.month_name[month] for month in each.index])


def _weak_months(months: pd.DataFrame, lead: str, unit: str) -> str:
    errors = months["rmse"]
    overall = float(np.sqrt(np.average(errors**2, weights=months["count"])))
    largest = errors.index[errors >= min(_LARGE_ERROR * overall, errors.max())]
    beaten, leaky = months.index[months["baseline_rmse"] < _BEATEN * errors], months.index[months["picp"] < _FEW_HELD]
    sentences = [
        f"The weak seasons, {lead}: errors are largest in {_months_in_words(largest)}, with an RMSE of up to "
        f"{quantity(errors.max(), unit)} against {number(overall)} for the whole test period.",
        f"A simple baseline does better in {_months_in_words(beaten)}."
        if len(beaten)
        else "No baseline does notably better in any month.",
    ]
    if len(leaky):
        sentences.append(f"The 90% interval held under {_FEW_HELD:.0%} of the flows in {_months_in_words(leaky)}.")
    if (most := months["count"].max()) < _FEW_FLOWS:
        sentences.append(f"No month was tested on more than {counted(most, 'flow')}, so some of this is chance.")
    return " ".join(sentences)


def _months_in_words(months: Collection[int]) -> str:
    """Such as "June and November to February"."""
    if len(months) == 12:
        return "every month"
    # Starting from a month that is left out keeps a winter in one piece.
    start = next(month for month in range(1, 13) if month not in months)
    year, parts = [(start + k - 1) % 12 + 1 for k in range(12)], []
    for is_named, group in itertools.groupby(year, key=lambda month: month in months):
        run = [calendar.month_name[month] for month in group if is_named]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else run
    return joined_with_and(parts)
