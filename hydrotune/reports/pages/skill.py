"""The parts of a `tune` report on the test period: the scores, the weak seasons, the floods and the chances."""

import calendar
import itertools
from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import binom

from hydrotune._support.statistics import LEVEL
from hydrotune._support.tables import json_rows
from hydrotune._support.text import ahead, counted, duration, joined_with_and, number, quantity
from hydrotune.forecasting.protocols import CAUSAL
from hydrotune.reports.figures.errors import plot_error_density, plot_qq, plot_scatter, plot_taylor, plot_violins
from hydrotune.reports.figures.forecasts import (
    at_lead,
    flow_varies,
    largest_floods,
    plot_coverage,
    plot_errors_by_season,
    plot_hydrograph,
    plot_peaks,
    plot_reliability,
    plot_scores_by_lead,
    reliability,
)
from hydrotune.reports.figures.rendering import Row
from hydrotune.reports.pages.page import Numbers, Page
from hydrotune.reports.tables import (
    BASELINE_MEANINGS,
    PROBABILITY_MEANINGS,
    SCORE_COLUMNS,
    SCORE_MEANINGS,
    about_probabilities,
    columns_of,
)
from hydrotune.runs import names
from hydrotune.runs.summary import MODEL_NAME, RunSummary

_SCORE_COLUMNS = SCORE_COLUMNS | columns_of("r2 qr")
_MONTH_COLUMNS = columns_of("month count mean_flow rmse best_baseline baseline_rmse picp", count="flows")
_MISS_COLUMNS = columns_of(
    "date observed forecast miss percent_miss held", percent_miss="of the flow", held="in 90% band"
)
_RISK_COLUMNS = columns_of("event threshold lead events brier brier_skill", threshold="flow", events="times")
_DETAIL_COLUMNS = columns_of("lead log_nse pbias kge_r kge_alpha kge_beta crps crps_skill picp picp_high")
#: A month is weak if its RMSE is so many times the whole period's, if a baseline's is under this share of it, or if its
#: 90% interval held under this share of the flows.
_LARGE_ERROR, _BEATEN, _FEW_HELD = 1.25, 0.99, 0.8
_FEW_FLOWS = 30
_MOST_MISSES = 7
#: A stated chance is off if it is significantly so, and by this share of itself.
_LEAST_GAP = 0.1
_NUMBERS = "none one two three four five six seven".split()


def add_skill(page: Page, summary: RunSummary, predictions: pd.DataFrame, baselines: pd.DataFrame, label: str) -> None:
    page.heading("How well it forecasts")
    layout = Row(partial(plot_hydrograph, predictions, label=label))
    caption = f"The test period, forecast {page.ahead}."
    page.scores_figure("hydrograph", layout, caption, names.PREDICTIONS, f"The model, {page.ahead}")
    columns = {key: heading for key, heading in _SCORE_COLUMNS.items() if key not in ("period", "lead")}
    caption = f"Test scores {page.ahead}, beside three simple baselines."
    page.table(summary.first_scores, columns, caption, file=names.SCORES)
    add_glossary(page)
    _add_other_scores(page, summary, predictions)
    if absent := [name for name in BASELINE_MEANINGS if name not in baselines]:
        page.text(f"What follows leaves out {joined_with_and(absent)}, whose forecasts could not be made again.")
    everyone = _with_baselines(predictions, baselines)
    _add_seasons(page, predictions, everyone, label)
    if flow_varies(predictions):
        with page.folded("Scatter, spread and Taylor diagram"):
            _add_error_shapes(page, predictions, everyone, label)


def add_glossary(page: Page) -> None:
    with page.folded("What the scores and baselines mean"):
        page.facts(SCORE_MEANINGS | BASELINE_MEANINGS)


def add_scores_by_lead(page: Page, scores: pd.DataFrame) -> None:
    layout = Row(partial(plot_scores_by_lead, scores, step=page.step))
    page.scores_figure("leads", layout, "Skill at each lead.", names.SCORES, "Test scores by lead")


def add_taylor(page: Page, predictions: pd.DataFrame, numbers: Numbers, *, width: float, height: float) -> None:
    caption = (
        f"Taylor diagram, {page.ahead}: nearer the star is better. The dotted arcs are the centred RMSE, "
        "as a share of the flows' standard deviation."
    )
    layout = Row(partial(plot_taylor, predictions), width=width, height=height)
    page.scores_figure("taylor", layout, caption, numbers, f"Taylor diagram, {page.ahead}")


def _add_other_scores(page: Page, summary: RunSummary, predictions: pd.DataFrame) -> None:
    scores = sorted(summary.scores, key=lambda row: row["lead"])
    if summary.lead == 1 and all(row["period"] == "test" for row in scores):
        return
    with page.folded("Scores at further leads" if summary.lead > 1 else "The fit to the training period"):
        if summary.lead > 1 and flow_varies(predictions):
            add_scores_by_lead(page, pd.DataFrame(scores))
        shown = [row for row in scores if row["lead"] in (1, 2, 3, summary.lead)]
        page.table(shown, _SCORE_COLUMNS, "Training scores show fit, not skill.", file=names.SCORES)


def _with_baselines(predictions: pd.DataFrame, baselines: pd.DataFrame) -> pd.DataFrame:
    """Each forecaster's rows one step ahead."""
    own = at_lead(predictions)[["date", "lead", "observed", "forecast", "protocol"]]
    rivals = [
        own.assign(forecast=column.to_numpy(), protocol=CAUSAL, forecaster=name)
        for name, column in baselines.drop(columns="date").items()
    ]
    return pd.concat([own.assign(forecaster=MODEL_NAME), *rivals])


def _add_error_shapes(page: Page, predictions: pd.DataFrame, everyone: pd.DataFrame, label: str) -> None:
    layout = Row(*(partial(plot, predictions, label=label) for plot in (plot_scatter, plot_qq)), height=3.8)
    caption = (
        f"Observed flows against forecasts {page.ahead}: date by date, with the fitted line, and then sorted, as a Q-Q "
        "plot. A perfect forecast lies on the dashed diagonal."
    )
    page.scores_figure("scatter-and-qq", layout, caption, names.PREDICTIONS, f"The model, {page.ahead}")
    layout = Row(partial(plot_violins, everyone, label=label), partial(plot_error_density, predictions, label=label))
    title = f"Each forecaster's spread, and the model's errors, {page.ahead}"
    caption = (
        f"The spread of the flows and of each forecaster's forecasts {page.ahead}, and the model's errors with a fitted "
        "density."
    )
    page.scores_figure("violins-and-errors", layout, caption, everyone, title)
    add_taylor(page, everyone, everyone, width=6.5, height=4)


def _add_seasons(page: Page, predictions: pd.DataFrame, everyone: pd.DataFrame, label: str) -> None:
    """`everyone` has each forecaster's rows at the first lead. A test period within one month has no seasons."""
    months = _by_month(predictions, everyone)
    if len(months) < 2:
        return
    span = (
        f"A month here stands for the {duration(page.step)} from it." if duration(page.step).endswith("months") else ""
    )
    page.text(f"{_weak_months(months, page.ahead, page.unit)} {span}".rstrip())
    with page.folded("Errors and intervals by month"):
        page.table(json_rows(months), _MONTH_COLUMNS, f"The test period by month, {page.ahead}.")
        layout = Row(partial(plot_errors_by_season, everyone, label=label), height=2.8)
        caption = f"The error in each month of the year, {page.ahead}."
        page.scores_figure("seasons", layout, caption, everyone, f"Errors by month, {page.ahead}")
        leads = ahead(page.step, range(1, predictions["lead"].max() + 1))
        layout = Row(partial(plot_coverage, predictions), height=2.6)
        caption = f"How often the intervals held the flow, {leads}. A dotted line marks how often they should."
        page.scores_figure("coverage", layout, caption, names.PREDICTIONS, f"Intervals by month, {leads}")


def _by_month(predictions: pd.DataFrame, everyone: pd.DataFrame) -> pd.DataFrame:
    own, rows = at_lead(predictions).dropna(subset="observed"), everyone.dropna(subset=["observed", "forecast"])
    squares = ((rows["forecast"] - rows["observed"]) ** 2).to_numpy()
    errors = np.sqrt(pd.crosstab(rows["date"].dt.month.array, rows["forecaster"].array, squares, aggfunc="mean"))
    rivals, months = errors.drop(columns=MODEL_NAME), own["date"].dt.month
    table = {
        "count": own.groupby(months).size(),
        "mean_flow": own["observed"].groupby(months).mean(),
        "rmse": errors[MODEL_NAME],
        "best_baseline": rivals.idxmin(axis=1),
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


def without_likely_errors(predictions: pd.DataFrame, summary: RunSummary) -> pd.DataFrame:
    """A wrong value that was set aside is neither a flood nor a miss."""
    if not summary.screening["sets_aside_suspects"]:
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
    """`probabilities` are None for a run whose chances were not scored."""
    page.heading("The worst misses")
    rows = at_lead(predictions).dropna(subset="observed")
    worst = rows.loc[(rows["forecast"] - rows["observed"]).abs().nlargest(_MOST_MISSES).index]
    caption = f"The largest errors of the test period, {page.ahead}. The miss is the forecast less the flow."
    page.table(json_rows(_with_misses(worst)), _MISS_COLUMNS, caption, file=names.PREDICTIONS)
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
        layout = Row(partial(plot_peaks, predictions, label=label))
        page.scores_figure("peaks", layout, caption, floods, f"The largest floods, {page.ahead}")
        page.table(json_rows(_with_misses(floods)), _MISS_COLUMNS)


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


def add_probabilities(page: Page, summary: RunSummary, probabilities: pd.DataFrame) -> None:
    page.heading("Its probabilities")
    page.text(" ".join(["The CRPS is the error of a whole predicted distribution.", *about_probabilities(summary)]))
    leads = (1, 2, 3, summary.lead)
    with page.folded("Chances of high and low flows, and further scores"):
        risks = [row for row in summary.risks if row["lead"] in leads]
        page.table(risks, _RISK_COLUMNS, "The chances of passing each flow.", file=names.PROBABILITIES)
        layout = Row(partial(plot_reliability, probabilities), width=6.5, height=3.8)
        caption = "Reliability over all leads: honest chances lie on the diagonal. Larger markers hold more forecasts."
        title = f"Stated chances, {ahead(page.step, range(1, summary.lead + 1))}"
        page.scores_figure("reliability", layout, caption, partial(reliability, probabilities), title)
        own = [row for row in summary.scores if (row["forecaster"], row["period"]) == (MODEL_NAME, "test")]
        shown = [row for row in own if row["lead"] in leads]
        page.table(shown, _DETAIL_COLUMNS, "The model's further scores.", file=names.SCORES)
        page.facts(PROBABILITY_MEANINGS)
