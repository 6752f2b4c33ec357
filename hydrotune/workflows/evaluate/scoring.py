"""Scores of several forecasters on the dates that they all cover, and tests of their differences."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.statistics import LEVEL, holm, split_by_leader
from hydrotune._support.text import ahead, quantity
from hydrotune.errors import InputError
from hydrotune.forecasting.hindcast import positions_after
from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.error_model import ErrorModel
from hydrotune.forecasting.intervals.methods import Bootstrap, Kde
from hydrotune.forecasting.metrics import diebold_mariano, interval_scores, point_scores
from hydrotune.forecasting.protocols import WARNINGS
from hydrotune.forecasting.task import ForecastTask
from hydrotune.workflows.tune.outputs import TuneOutcome

_FEWEST_SHARED_DATES = 3
#: The Yangtze paper's table of interval methods.
_METHODS: dict[str, Intervals] = {
    "rule-of-thumb": Kde(bandwidth="rule-of-thumb"),
    "lscv": Kde(bandwidth="lscv"),
    "lscv-b": Kde(bandwidth="lscv-b"),
    "bootstrap": Bootstrap(),
}
_LEVELS = (85, 90, 95)


@dataclass(frozen=True)
class Contender:
    #: For each repeat, (origins, lead).
    forecasts: list[Array]
    protocol: str
    #: The runs that made them, if hydrotune did.
    runs: Sequence[TuneOutcome] = ()


@dataclass(frozen=True)
class Tables:
    scores: pd.DataFrame
    tests: pd.DataFrame
    predictions: pd.DataFrame


def score_forecasters(task: ForecastTask, contenders: Mapping[str, Contender]) -> Tables:
    observed = task.test_flows
    for contender in contenders.values():
        observed[np.isnan(contender.forecasts[0])] = np.nan
    if (~np.isnan(observed)).sum(axis=0).min() < _FEWEST_SHARED_DATES:
        raise InputError(
            f"The predictions do not cover the test period, from {task.test_start}, at every lead. "
            "See --test and --lead."
        )
    scores, tests = [], []
    for lead in range(1, task.lead + 1):
        scores += [_score_row(name, contender, observed, lead) for name, contender in contenders.items()]
        tests += _test_rows(contenders, observed, lead)
    return Tables(
        scores=pd.DataFrame(scores).sort_values(["lead", "rmse"], kind="stable", ignore_index=True),
        tests=pd.DataFrame(tests),
        predictions=_prediction_table(task, contenders, observed),
    )


def evaluation_verdict(tables: Tables, baselines: Sequence[str], unit: str, step: str) -> str:
    scores = tables.scores[tables.scores["lead"] == 1].set_index("forecaster")

    def score_of(name: str) -> str:
        nse, rmse = scores.loc[name, ["nse", "rmse"]]
        return f"RMSE {quantity(rmse, unit)}; flows that never vary have no NSE" if np.isnan(nse) else f"NSE {nse:.3f}"

    clear = tables.tests[(tables.tests["lead"] == 1) & tables.tests["significant"]]
    order = list(scores.index)
    _, level = split_by_leader(order, zip(clear["better"], clear["worse"], strict=True))
    sentences = [f"{ahead(step).capitalize()}, {order[0]} scores best ({score_of(order[0])})."]
    if level:
        sentences.append(f"It shows no significant difference from {', '.join(level)}.")
    else:
        sentences.append("It is significantly better than all the rest.")
    rival = next(name for name in order if name in baselines)
    winners = list(clear.loc[clear["worse"] == rival, "better"])
    if not winners:
        sentences.append(f"Nothing is significantly better than the baseline {rival} ({score_of(rival)}).")
    elif level:
        sentences.append(f"Significantly better than the best baseline, {rival}: {', '.join(winners)}.")
    return " ".join(sentences)


def _score_row(name: str, contender: Contender, observed: Array, lead: int) -> dict[str, object]:
    """Means over the repeats."""
    each = pd.DataFrame(
        [point_scores(observed[:, lead - 1], forecast[:, lead - 1]) for forecast in contender.forecasts]
    )
    row = {
        "forecaster": name,
        "lead": lead,
        **each.mean(),
        "nse_spread": each["nse"].std(),
        "protocol": contender.protocol,
    }
    if contender.runs:
        scores = pd.concat([outcome.run.scores for outcome in contender.runs])
        row["training_nse"] = scores.query(f"period == 'training' and lead == {lead}")["nse"].mean()
        row["seconds"] = np.mean([outcome.summary.seconds for outcome in contender.runs])
    return row


def _test_rows(contenders: Mapping[str, Contender], observed: Array, lead: int) -> list[dict[str, object]]:
    """Diebold-Mariano tests of every pair, with Holm's correction."""
    losses = {
        name: np.mean([(forecast - observed)[:, lead - 1] ** 2 for forecast in contender.forecasts], axis=0)
        for name, contender in contenders.items()
    }
    best_first = sorted(losses, key=lambda name: np.nanmean(losses[name]))
    pairs = list(itertools.combinations(best_first, 2))
    p_values = [diebold_mariano(losses[better] - losses[worse], lead)[1] for better, worse in pairs]
    p_values = np.nan_to_num(p_values, nan=1.0).tolist()
    rows = []
    for (better, worse), p, corrected in zip(pairs, p_values, holm(p_values), strict=True):
        protocols = (contenders[better].protocol, contenders[worse].protocol)
        saw_the_future = [protocol for protocol in protocols if protocol in WARNINGS]
        rows.append(
            {
                "lead": lead,
                "better": better,
                "worse": worse,
                "p": p,
                "p_holm": corrected,
                "significant": corrected < LEVEL,
                "protocol": (saw_the_future or protocols)[0],
            }
        )
    return rows


def _prediction_table(task: ForecastTask, contenders: Mapping[str, Contender], observed: Array) -> pd.DataFrame:
    """From each one's first repeat."""
    positions = positions_after(task.test_origins, task.lead)
    shared = {
        "date": task.tested.dates_at(positions).ravel(),
        "lead": (positions - task.test_origins[:, None]).ravel(),
        "observed": observed.ravel(),
    }
    table = pd.concat(
        pd.DataFrame({"forecaster": name, **shared, "forecast": each.forecasts[0].ravel(), "protocol": each.protocol})
        for name, each in contenders.items()
    )
    return table.dropna(subset="observed", ignore_index=True)


def compare_interval_methods(outcome: TuneOutcome) -> list[dict[str, object]]:
    """A row for each method and level, one step ahead. Only the error model differs, so nothing is trained again."""
    rows = []
    task, tested = outcome.task, outcome.tested
    for label, method in _METHODS.items():
        error_model = ErrorModel.fit(method, outcome.validation, task.training)
        fit_scores = method.fit_scores(error_model.state_at(1))
        for level in _LEVELS:
            lower, upper = Distributions(error_model, task.tested, tested).bounds(level)[:, :, 0]
            rows.append(
                {
                    "forecaster": outcome.summary.recipe,
                    "method": label,
                    "level": level,
                    **interval_scores(tested.observed[:, 0], lower, upper, level),
                    **fit_scores,
                    "protocol": task.label,
                }
            )
    return rows
