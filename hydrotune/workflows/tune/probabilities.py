"""Scoring the test period's distributions: CRPS, the chances of passing thresholds, and the total over all leads."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.climatology import by_climatology
from hydrotune.forecasting.forecast_tables import Threshold
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.metrics import brier_score, crps, skill
from hydrotune.forecasting.totals import Total, volume_unit
from hydrotune.runs.summary import TotalScores
from hydrotune.series import Record
from hydrotune.series.step import Dates

_LEVELS = (np.arange(500) + 0.5) / 500
#: Drawing paths adds to a total's CRPS: about 0.05% at this many.
_PATHS = 2000
#: Without thresholds of the user's, a high and a low flow are these quantiles of the training period.
_HIGH, _LOW = 0.9, 0.1


def usual_thresholds(training: Record) -> list[Threshold]:
    """To three digits. A river that is often dry has nothing below its low flow."""
    high, low = (float(f"{flow:.3g}") for flow in np.nanquantile(training.values, [_HIGH, _LOW]))
    lower = [Threshold(low, is_upper=False)] if low > np.nanmin(training.values) else []
    return [Threshold(high, is_upper=True), *lower]


def crps_scores(distributions: Distributions, training: Record, lead: int) -> tuple[float, float]:
    """The model's and climatology's."""
    observed, targets = distributions.hindcast.observed[:, lead - 1], distributions.hindcast.origins + lead
    own = [
        crps(part.hindcast.observed[:, lead - 1], part.many_quantiles(lead - 1, _LEVELS).T)
        for part in distributions.in_parts()
    ]
    return _mean(np.concatenate(own)), _mean(_climatology_crps(training.values, observed, targets, training))


def risk_scores(forecasts: pd.DataFrame, training: Record, thresholds: Sequence[Threshold]) -> pd.DataFrame:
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


def total_scores(distributions: Distributions, training: Record) -> TotalScores | None:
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
