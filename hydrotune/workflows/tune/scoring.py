"""Scoring a fitted blend once, on the test period, beside the baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.levels import DEFAULT_LEVEL
from hydrotune.forecasting.metrics import diebold_mariano, interval_scores, point_scores
from hydrotune.forecasting.origins import usable_origins
from hydrotune.forecasting.task import ForecastTask
from hydrotune.runs.summary import MODEL_NAME
from hydrotune.workflows.tune.fitting import FittedBlend

_Row = dict[str, str | float]


@dataclass(frozen=True, kw_only=True)
class Scored:
    tested: Hindcast
    #: The same forecasts as a table, with their intervals.
    predictions: pd.DataFrame
    #: A row for each forecaster and lead, all over the same test dates, and then the model's fit to its training period.
    scores: pd.DataFrame


def score_blend(fitted: FittedBlend, task: ForecastTask, levels: Sequence[float]) -> Scored:
    tested = Hindcast.at(fitted.blend, task.tested, task.test_origins)
    predictions = fitted.calibration.table(task.record, tested, levels, protocol=task.protocol)
    predictions = predictions[predictions["date"] <= task.record.dates[-1]]
    predictions = predictions.sort_values(["date", "lead"], ignore_index=True)
    baselines = baseline_forecasts(task)
    rows = []
    for lead in range(1, task.lead + 1):
        rows.append(_model_row(tested, "test", lead) | _interval_columns(predictions, lead, levels))
        rows += _baseline_rows(tested, baselines, lead)
    # A pretrained member has no fit of its own, and is slow to run.
    if all(member.learns for member in fitted.blend.members.values()):
        in_sample = Hindcast.at(fitted.blend, task.training, usable_origins(task.training, task.lead))
        rows += [_model_row(in_sample, "training", lead) for lead in range(1, task.lead + 1)]
    return Scored(tested=tested, predictions=predictions, scores=pd.DataFrame(rows).assign(protocol=task.protocol))


def _model_row(hindcast: Hindcast, period: str, lead: int) -> _Row:
    scores = point_scores(hindcast.observed[:, lead - 1], hindcast.forecast[:, lead - 1])
    return {"forecaster": MODEL_NAME, "period": period, "lead": lead, **scores}


def _interval_columns(predictions: pd.DataFrame, lead: int, levels: Sequence[float]) -> _Row:
    rows = predictions[predictions["lead"] == lead]
    columns: _Row = {}
    for level in levels:
        scores = interval_scores(rows["observed"], rows[f"lower_{level:g}"], rows[f"upper_{level:g}"], level)
        suffix = "" if level == DEFAULT_LEVEL else f"_{level:g}"
        columns |= {name + suffix: value for name, value in scores.items()}
    return columns


def _baseline_rows(tested: Hindcast, baselines: Mapping[str, Array], lead: int) -> list[_Row]:
    observed = tested.observed[:, lead - 1]
    model_losses = (tested.forecast[:, lead - 1] - observed) ** 2
    rows: list[_Row] = []
    for name, forecasts in baselines.items():
        forecast = forecasts[:, lead - 1]
        _, p = diebold_mariano(model_losses - (forecast - observed) ** 2, lead)
        scores = point_scores(observed, forecast)
        rows.append({"forecaster": name, "period": "test", "lead": lead, **scores, "p_against_model": p})
    return rows
