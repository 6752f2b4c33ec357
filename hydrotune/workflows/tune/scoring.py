"""Scoring a fitted blend once, on the test period, beside the baselines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.fitting import FittedBlend
from hydrotune.forecasting.forecast_tables import Threshold, forecast_table, with_no_flow
from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.intervals.levels import DEFAULT_LEVEL
from hydrotune.forecasting.metrics import coverage_when_high, diebold_mariano, interval_scores, point_scores, skill
from hydrotune.forecasting.origins import usable_origins
from hydrotune.forecasting.readings import distributions_from
from hydrotune.forecasting.task import ForecastTask
from hydrotune.runs.summary import MODEL_NAME, TotalScores
from hydrotune.workflows.tune.probabilities import crps_scores, risk_scores, total_scores, usual_thresholds

_Row = dict[str, str | float]


@dataclass(frozen=True, kw_only=True)
class Scored:
    tested: Hindcast
    #: The same forecasts as a table, with their intervals.
    predictions: pd.DataFrame
    #: The same rows, with the chance of passing each threshold.
    probabilities: pd.DataFrame
    #: A row for each forecaster and lead, all over the same test dates, and then the model's fit to its training period.
    scores: pd.DataFrame
    #: A row for each threshold and lead.
    risks: pd.DataFrame
    total: TotalScores | None


def score_blend(
    fitted: FittedBlend, task: ForecastTask, levels: Sequence[float], thresholds: Sequence[Threshold]
) -> Scored:
    """Without `thresholds`, a high and a low flow are chosen."""
    distributions = distributions_from(
        fitted.blend,
        fitted.calibration,
        task.tested,
        task.test_origins,
        trained_on=len(task.training),
        suspects=task.suspects if task.screening.sets_aside_suspects else [],
    )
    tested = replace(distributions.hindcast, observed=task.test_flows)
    distributions = replace(distributions, hindcast=tested)
    thresholds = with_no_flow(thresholds or usual_thresholds(task.training), distributions)
    table = forecast_table(distributions, levels, protocol=task.label, thresholds=thresholds)
    table = table[table["date"] <= task.record.dates[-1]].sort_values(["date", "lead"], ignore_index=True)
    chances = [f"p_{threshold.name}" for threshold in thresholds]
    baselines = baseline_forecasts(task)
    rows = []
    for lead in range(1, task.lead + 1):
        own, of_climatology = crps_scores(distributions, task.training, lead)
        spread = _interval_columns(table, lead, levels) | {"crps": own, "crps_skill": skill(own, of_climatology)}
        rows.append(_model_row(tested, "test", lead) | spread)
        rows += _baseline_rows(tested, baselines, lead, of_climatology)
    # A pretrained member has no fit of its own, and is slow to run.
    if all(member.learns for member in fitted.blend.members.values()):
        in_sample = Hindcast.at(fitted.blend, task.training, usable_origins(task.training, task.lead))
        rows += [_model_row(in_sample, "training", lead) for lead in range(1, task.lead + 1)]
    return Scored(
        tested=tested,
        predictions=table.drop(columns=chances),
        probabilities=table[["date", "lead", "observed", *chances, "protocol"]],
        scores=pd.DataFrame(rows).assign(protocol=task.label),
        risks=risk_scores(table, task.training, thresholds).assign(protocol=task.label),
        total=total_scores(distributions, task.training),
    )


def _model_row(hindcast: Hindcast, period: str, lead: int) -> _Row:
    scores = point_scores(hindcast.observed[:, lead - 1], hindcast.forecast[:, lead - 1])
    return {"forecaster": MODEL_NAME, "period": period, "lead": lead, **scores}


def _interval_columns(predictions: pd.DataFrame, lead: int, levels: Sequence[float]) -> _Row:
    rows = predictions[predictions["lead"] == lead]
    columns: _Row = {}
    for level in levels:
        lower, upper = rows[f"lower_{level:g}"], rows[f"upper_{level:g}"]
        scores = interval_scores(rows["observed"], lower, upper, level)
        scores["picp_high"] = coverage_when_high(rows["observed"], rows["forecast"], lower, upper)
        suffix = "" if level == DEFAULT_LEVEL else f"_{level:g}"
        columns |= {name + suffix: value for name, value in scores.items()}
    return columns


def _baseline_rows(tested: Hindcast, baselines: Mapping[str, Array], lead: int, climatology_crps: float) -> list[_Row]:
    observed = tested.observed[:, lead - 1]
    model_losses = (tested.forecast[:, lead - 1] - observed) ** 2
    rows: dict[str, _Row] = {}
    for name, forecasts in baselines.items():
        forecast = forecasts[:, lead - 1]
        _, p = diebold_mariano(model_losses - (forecast - observed) ** 2, lead)
        scores = point_scores(observed, forecast)
        rows[name] = {"forecaster": name, "period": "test", "lead": lead, **scores, "p_against_model": p}
    rows["climatology"]["crps"] = climatology_crps
    return list(rows.values())
