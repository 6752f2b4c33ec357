"""Scoring weights on regions and years that they were not trained on."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hydrotune._support.parts import State
from hydrotune.forecasting import crps, point_scores
from hydrotune.forecasting.river_prior.description import flows_before
from hydrotune.forecasting.river_prior.member import forecasts_from
from prior_training.gauges import Gauge

#: The years of record before the test period. None is all.
_YEARS = (None, 10, 5)
_LEVELS = (np.arange(100) + 0.5) / 100


def judged(weights: State, gauges: Sequence[Gauge]) -> pd.DataFrame:
    """By length of record, mean scores one month ahead. The CRPS is in standard deviations of the flow."""
    rows = [_scores(weights, gauge, years) for gauge in gauges for years in _YEARS]
    return pd.DataFrame(rows).groupby("years", sort=False).mean()


def _scores(weights: State, gauge: Gauge, years: int | None) -> dict[str, object]:
    values = gauge.flows.to_numpy(copy=True)
    split = int((gauge.flows.index < gauge.test_from).sum())
    if years is not None:
        values[: np.flatnonzero(~np.isnan(values[:split]))[-12 * years]] = np.nan
    origins = split - 1 + np.flatnonzero(~np.isnan(values[split:]))
    observed = values[origins + 1]
    [forecast] = forecasts_from(weights, flows_before(values, origins), [1])
    lower, upper = forecast.quantiles([0.05, 0.95])
    return {
        "years": years or "all",
        "nse": point_scores(observed, forecast.mean)["nse"],
        "crps": crps(observed, forecast.quantiles(_LEVELS).T).mean() / observed.std(),
        "in the 90% interval": np.mean((lower <= observed) & (observed <= upper)),
    }
