"""Scoring a fitted blend once, on the test period and beside the baselines: its forecasts, intervals, chances and totals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.baselines import baseline_forecasts
from hydrotune.forecasting.blend import FittedBlend
from hydrotune.forecasting.climatology import by_climatology
from hydrotune.forecasting.hindcast import Hindcast, usable_origins
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.intervals.readings import distributions_from
from hydrotune.forecasting.intervals.tables import Threshold, Total, forecast_table, volume_unit, with_no_flow
from hydrotune.forecasting.metrics import (
    brier_score,
    coverage_when_high,
    crps,
    diebold_mariano,
    interval_scores,
    point_scores,
    skill,
)
from hydrotune.forecasting.task import ForecastTask
from hydrotune.runs.summary import MODEL_NAME, TotalScores
from hydrotune.series import Record
from hydrotune.series.step import Dates

_Row = dict[str, str | float]

_LEVELS = (np.arange(500) + 0.5) / 500
#: Drawing paths adds to a total's CRPS: about 0.05% at this many.
_PATHS = 2000
#: Without thresholds of the user's, a high and a low flow are these quantiles of the training period.
_HIGH, _LOW = 0.9, 0.1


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
        fitted.error_model,
        task.tested,
        task.test_origins,
        trained_on=len(task.training),
        suspects=task.suspects if task.screening.sets_aside_suspects else [],
    )
    tested = replace(distributions.hindcast, observed=task.test_flows)
    distributions = replace(distributions, hindcast=tested)
    thresholds = with_no_flow(thresholds or _usual_thresholds(task.training), distributions)
    table = forecast_table(distributions, levels, protocol=task.label, thresholds=thresholds)
    table = table[table["date"] <= task.record.dates[-1]].sort_values(["date", "lead"], ignore_index=True)
    chances = [f"p_{threshold.name}" for threshold in thresholds]
    baselines = baseline_forecasts(task)
    rows = []
    for lead in range(1, task.lead + 1):
        own, of_climatology = _crps_scores(distributions, task.training, lead)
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
        risks=_risk_scores(table, task.training, thresholds).assign(protocol=task.label),
        total=_total_scores(distributions, task.training),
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


def _usual_thresholds(training: Record) -> list[Threshold]:
    """To three digits. A river that is often dry has nothing below its low flow."""
    high, low = (float(f"{flow:.3g}") for flow in np.nanquantile(training.values, [_HIGH, _LOW]))
    lower = [Threshold(low, is_upper=False)] if low > np.nanmin(training.values) else []
    return [Threshold(high, is_upper=True), *lower]


def _crps_scores(distributions: Distributions, training: Record, lead: int) -> tuple[float, float]:
    """The model's and climatology's."""
    observed, targets = distributions.hindcast.observed[:, lead - 1], distributions.hindcast.origins + lead
    own = [
        crps(part.hindcast.observed[:, lead - 1], part.many_quantiles(lead - 1, _LEVELS).T)
        for part in distributions.in_parts()
    ]
    return _mean(np.concatenate(own)), _mean(_climatology_crps(training.values, observed, targets, training))


def _risk_scores(forecasts: pd.DataFrame, training: Record, thresholds: Sequence[Threshold]) -> pd.DataFrame:
    """A row for each threshold and lead, from a `forecast_table` that has their chances."""
    rows = []
    for threshold in thresholds:
        for lead, own in forecasts.groupby("lead"):
            passed = threshold.is_passed(own["observed"].to_numpy())
            brier = brier_score(passed, own[f"p_{threshold.name}"])
            of_climatology = brier_score(passed, _usual_chances(threshold, training, own["date"].to_numpy()))
            rows.append(
                {
                    "event": _event_name(threshold),
                    "threshold": threshold.flow,
                    "lead": lead,
                    "events": int(np.nansum(passed)),
                    "brier": brier,
                    "brier_skill": skill(brier, of_climatology),
                }
            )
    return pd.DataFrame(rows)


def _event_name(threshold: Threshold) -> str:
    if threshold.means_no_flow:
        return "no flow"
    return "exceed" if threshold.is_upper else "below"


def _total_scores(distributions: Distributions, training: Record) -> TotalScores | None:
    """Of the total over all leads. None at one lead, or if gaps leave no total whole."""
    total, origins = Total(1, distributions.lead), distributions.hindcast.origins
    observed = total.observed(distributions.record, origins)
    past = total.observed(training, np.arange(len(training)) - 1)
    if total.last == 1 or np.isnan(observed).all() or np.isnan(past).all():
        return None
    lower, upper, errors = np.hstack([_bounds_and_crps(total, part) for part in distributions.in_parts()])
    own = _mean(errors)
    whole = ~np.isnan(observed)
    return TotalScores(
        last=total.last,
        unit=volume_unit(training),
        count=int(whole.sum()),
        picp=float(np.mean(((lower <= observed) & (observed <= upper))[whole])),
        crps=own,
        crps_skill=skill(own, _mean(_climatology_crps(past, observed, origins + 1, training))),
    )


def _bounds_and_crps(total: Total, distributions: Distributions) -> Array:
    """Of the total from each origin: (3, origins)."""
    volumes = total.of_paths(distributions, _PATHS, seed=0)
    observed = total.observed(distributions.record, distributions.hindcast.origins)
    return np.vstack([np.quantile(volumes, [0.05, 0.95], axis=0), crps(observed, volumes.T)])


def _climatology_crps(past: Array, observed: Array, positions: Indices, training: Record) -> Array:
    """`past` has a value for each step of `training`, and `observed` for each of `positions`."""
    seasons = training.seasons_at(np.arange(len(training)))
    return by_climatology(
        past, seasons, training.seasons_at(positions), lambda flows, rows: crps(observed[rows], flows)
    )


def _usual_chances(threshold: Threshold, training: Record, dates: Dates) -> Array:
    passed, seasons = threshold.is_passed(training.values), training.seasons_at(np.arange(len(training)))
    return by_climatology(
        passed, seasons, training.spacing.seasons(dates), lambda events, _: events.mean(keepdims=True)
    )


def _mean(scores: Array) -> float:
    return float(np.nanmean(scores))
