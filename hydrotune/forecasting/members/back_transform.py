"""From forecasts on the transformed scale to mean flows."""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State
from hydrotune.forecasting.features.scalers import Scalers
from hydrotune.forecasting.origins import seasons_after
from hydrotune.series.record import Record, flow_floor
from hydrotune.series.step import Seasons

_SMEARING_LEVELS = (np.arange(40) + 0.5) / 40


def fit_back_transform(errors: Array, seasons: Seasons, training: Record) -> State:
    """`errors` is (origins, lead), on the transformed scale."""
    spread = seasonal_spread(errors, seasons)
    relative = errors / spread[np.arange(errors.shape[1]), seasons.index]
    return {
        "spread": spread,
        "smearing": np.nanquantile(relative, _SMEARING_LEVELS, axis=0),
        "floor": flow_floor(training),
        "peak": np.array(np.nanmax(np.abs(training.values))),
    }


def to_flows(
    state: State, scalers: Scalers, scaled: Array, record: Record, origins: Indices, *, damped: bool = False
) -> Array:
    """If `damped`, a flow above the largest seen grows only with its root: a power's inverse exaggerates unheard-of rain."""
    lead = scaled.shape[1]
    seasons = seasons_after(record, origins, lead)
    if scalers.is_linear:
        flows = scalers.unscale(scaled, seasons)
    else:
        # Transforming back gives a median. Averaging over the training errors gives the mean (Duan's smearing).
        spread = state["spread"][np.arange(lead), seasons.index]
        smeared = scalers.unscale(scaled + spread * state["smearing"][:, None], seasons)
        # A sum rounds by the order in memory, which differs between a fitted state and a loaded one.
        flows = np.ascontiguousarray(smeared).mean(axis=0)
    largest = np.fmax(state["peak"], np.fmax.accumulate(record.values)[origins])[:, None]
    if damped and not scalers.is_linear:
        flows = np.where(flows > largest, 2 * np.sqrt(np.abs(flows) * largest) - largest, flows)
    # The exponential can turn one odd input into an absurd flow.
    return np.clip(flows, state["floor"], 2 * largest)


def seasonal_spread(errors: Array, seasons: Seasons) -> Array:
    """The mean absolute error at each lead in each season, smoothed and shrunk because each season has few."""
    by_lead = [
        Seasons(index, seasons.count).means(np.abs(own), prior=8, width=0.05)
        for index, own in zip(seasons.index.T, errors.T, strict=True)
    ]
    return np.maximum(by_lead, 1e-12)
