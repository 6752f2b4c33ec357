"""The part of a `tune` report on the largest floods and the worst misses."""

from functools import partial

import numpy as np
import pandas as pd

from hydrotune._support.tables import json_rows
from hydrotune.reports.columns import MISS_COLUMNS
from hydrotune.reports.figures.forecasts import at_lead, largest_floods, plot_peaks
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.runs import names
from hydrotune.runs.summary import RunSummary

_MOST_MISSES = 7
_NUMBERS = "none one two three four five six seven".split()


def without_likely_errors(predictions: pd.DataFrame, summary: RunSummary) -> pd.DataFrame:
    """A wrong value that was set aside is neither a flood nor a miss."""
    if not summary.screening.get("sets_aside_suspects"):
        return predictions
    wrong = pd.to_datetime([each["date"] for each in summary.suspects if each["is_likely_wrong"]])
    return predictions.assign(observed=predictions["observed"].mask(predictions["date"].isin(wrong)))


def floods_sentence(predictions: pd.DataFrame) -> str:
    """Empty if the test period has no flood."""
    floods = largest_floods(predictions)
    if floods.empty:
        return ""
    under = floods[floods["forecast"] < floods["observed"]]
    beyond = int((floods["observed"] > floods["upper_90"]).sum())
    sentence = f"{_share_of_floods(len(under), len(floods))} under-forecast"
    if len(under) and (under["observed"] > 0).all():
        shortfall = (1 - under["forecast"] / under["observed"]).mean()
        sentence += f", by {shortfall:.0%}{' on average' if len(under) > 1 else ''}"
    return f"{sentence}, and {_NUMBERS[beyond]} rose above the 90% interval."


def _share_of_floods(some: int, count: int) -> str:
    if count == 1:
        return f"The test period's one flood was{'' if some else ' not'}"
    floods = f"{_NUMBERS[count]} largest floods of the test period"
    if some == count:
        return f"{'Both of the' if count == 2 else 'All'} {floods} were"
    return f"{_NUMBERS[some].capitalize()} of the {floods} {'were' if some > 1 else 'was'}"


def add_floods(page: Page, predictions: pd.DataFrame, label: str) -> None:
    page.heading("The worst misses")
    rows = at_lead(predictions).dropna(subset="observed")
    worst = rows.loc[(rows["forecast"] - rows["observed"]).abs().nlargest(_MOST_MISSES).index]
    caption = "The largest errors of the test period, one step ahead. The miss is the forecast less the flow."
    page.table(json_rows(_with_misses(worst)), MISS_COLUMNS, caption, file=names.PREDICTIONS)
    floods = largest_floods(predictions)
    if floods.empty:
        return
    with page.folded("The largest floods"):
        caption = (
            "The highest separate peaks, and their forecasts one step ahead. A forecast aims at the mean of what may come, "
            "so it falls short of most large floods. Plan for those with the upper bound, or with the chance of exceeding a flow."
        )
        layout = Row([partial(plot_peaks, predictions, label=label)])
        page.figure(Chart(name="peaks", layout=layout, caption=caption, numbers=lambda: floods))
        page.table(json_rows(_with_misses(floods)), MISS_COLUMNS)


def _with_misses(rows: pd.DataFrame) -> pd.DataFrame:
    miss = rows["forecast"] - rows["observed"]
    return rows.assign(
        miss=miss,
        percent_miss=np.where(rows["observed"] > 0, 100 * miss / rows["observed"], np.nan),
        held=rows["observed"].between(rows["lower_90"], rows["upper_90"]),
    )
