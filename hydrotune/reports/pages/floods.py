"""The part of a `tune` report on the largest floods and the worst misses."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binom

from hydrotune._support.significance import LEVEL
from hydrotune._support.tables import json_rows
from hydrotune._support.time_text import ahead
from hydrotune.reports.columns import MISS_COLUMNS
from hydrotune.reports.figures.forecasts import at_lead, largest_floods, plot_peaks
from hydrotune.reports.figures.layouts import Row
from hydrotune.reports.figures.risks import reliability
from hydrotune.reports.pages.blocks import Chart
from hydrotune.reports.pages.page import Page
from hydrotune.runs import names
from hydrotune.runs.summary import RunSummary

_MOST_MISSES = 7
#: A stated chance is off if it is significantly so, and by this share of itself.
_LEAST_GAP = 0.1
_NUMBERS = "none one two three four five six seven".split()


def without_likely_errors(predictions: pd.DataFrame, summary: RunSummary) -> pd.DataFrame:
    """A wrong value that was set aside is neither a flood nor a miss."""
    if not summary.screening.get("sets_aside_suspects"):
        return predictions
    wrong = pd.to_datetime(
        [each["date"] for each in summary.suspects if each["is_likely_wrong"] and not each.get("driver")]
    )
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


def add_floods(page: Page, predictions: pd.DataFrame, probabilities: pd.DataFrame | None, label: str) -> None:
    """A run may have been stored without `probabilities`."""
    page.heading("The worst misses")
    rows = at_lead(predictions).dropna(subset="observed")
    worst = rows.loc[(rows["forecast"] - rows["observed"]).abs().nlargest(_MOST_MISSES).index]
    caption = f"The largest errors of the test period, {page.ahead}. The miss is the forecast less the flow."
    page.table(json_rows(_with_misses(worst)), MISS_COLUMNS, caption, file=names.PREDICTIONS)
    floods = largest_floods(predictions)
    if floods.empty:
        return
    chances = "" if probabilities is None else _about_chances(probabilities)
    page.text(f"{_about_upper_bound(predictions, floods, page.step)} {chances}".rstrip())
    with page.folded("The largest floods"):
        caption = (
            f"The highest separate peaks, and their forecasts {page.ahead}. A forecast aims at the mean of what may come, "
            "so it falls short of most large floods."
        )
        layout = Row([partial(plot_peaks, predictions, label=label)])
        title = page.scores_title(f"The largest floods, {page.ahead}")
        page.figure(Chart(name="peaks", layout=layout, title=title, caption=caption, numbers=lambda: floods))
        page.table(json_rows(_with_misses(floods)), MISS_COLUMNS)


def _about_upper_bound(predictions: pd.DataFrame, floods: pd.DataFrame, step: str) -> str:
    """Judged at the first lead, and at the one where most of the floods passed it."""
    rows = predictions[pd.to_datetime(predictions["date"]).isin(floods["date"])]
    passed = rows[rows["observed"] > rows["upper_90"]]
    if passed.empty:
        return (
            "The upper 90% bound held the largest floods at every lead, so it is a fair guide to floods of their size."
        )
    counts = passed.groupby("lead").size()
    leads = dict.fromkeys([1, counts.idxmax()])
    tallies = [f"{_NUMBERS[counts.get(lead, 0)]} passed the bound given {ahead(step, [lead])}" for lead in leads]
    excess = (passed["observed"] / passed["upper_90"])[passed["lead"].isin(leads)].max() - 1
    size = f", by up to {excess:.0%}" if 0 < excess < np.inf else ""
    return (
        "The upper 90% bound is no ceiling for a flood, so allow for more. "
        f"Of the largest floods of the test period, {', and '.join(tallies)}{size}."
    )


def _about_chances(probabilities: pd.DataFrame) -> str:
    """Of high flows, from the points of the reliability diagram. Chances that ran low matter most."""
    high = probabilities.filter(regex="^(observed$|p_exceed_)")
    if len(high.columns) == 1:
        return ""
    bins = reliability(high)
    events, expected = (bins["happened"] * bins["count"]).round(), binom(bins["count"], bins["stated"])
    is_far = (bins["happened"] - bins["stated"]).abs() > _LEAST_GAP * bins["stated"]
    for side, tails in (("low", expected.sf(events - 1)), ("high", expected.cdf(events))):
        p_values = np.where(is_far, tails, 1)
        if p_values.min() < LEVEL / 2:
            worst = bins.iloc[p_values.argmin()]
            return (
                f"The stated chances of high flows ran {side}: where a flow {worst['event']} was given about "
                f"{worst['stated']:.1%}, it came {worst['happened']:.1%} of the time."
            )
    return "The stated chances of high flows did not clearly differ from how often those came."


def _with_misses(rows: pd.DataFrame) -> pd.DataFrame:
    miss = rows["forecast"] - rows["observed"]
    return rows.assign(
        miss=miss,
        percent_miss=np.where(rows["observed"] > 0, 100 * miss / rows["observed"], np.nan),
        held=rows["observed"].between(rows["lower_90"], rows["upper_90"]),
    )
