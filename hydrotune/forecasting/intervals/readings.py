"""Forecasts from origins whose latest flow is missing or in doubt. Their distributions cover what it may have been.

Across a gap, the model forecasts from several fillings of it, from low to high, and those forecasts are pooled. So a gap
lengthens the lead for any member and any stored model, with nothing to fit.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import scipy.special

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.reproducibility import one_thread
from hydrotune.forecasting.hindcast import Forecaster, Hindcast, observed_after
from hydrotune.forecasting.intervals.base import GRID
from hydrotune.forecasting.intervals.distributions import Distributions, Widened
from hydrotune.forecasting.intervals.error_model import ErrorModel, pooled
from hydrotune.forecasting.transforms import Seasonal
from hydrotune.forecasting.weather import allowing_for_late_rain
from hydrotune.series.record import Record
from hydrotune.series.step import Seasons
from hydrotune.series.suspects import Suspect, without_wrong_values

#: The fillings' normal scores. Two lie at the ends of a 90% interval, so that pooling so few does not narrow it.
_SCORES = np.arange(-5, 6) * scipy.special.ndtri(0.95) / 3
_SHARES = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
#: A gap is modelled at these ages. Any other takes the next one, or the last.
_AGES = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 30, 45, 60, 90, 180])
_FEWEST_PAIRS = 20


class _SmoothSeasonal(Seasonal):
    """Sharper means would follow a short record's own floods, and so make its gaps look easy to fill."""

    def centre_and_scale(self, powered: Array, seasons: Seasons) -> tuple[Array, Array]:
        width = 0.03 if seasons.count == 12 else 0.08
        centre = seasons.means(powered, width=width)
        return centre, np.sqrt(seasons.means((powered - centre[seasons.index]) ** 2, shrinkage=8, width=0.08))


_ANOMALY = _SmoothSeasonal()


def distributions_from(
    forecaster: Forecaster,
    error_model: ErrorModel,
    record: Record,
    origins: Indices,
    *,
    trained_on: int,
    suspects: Sequence[Suspect],
) -> Distributions:
    """`suspects` are those to act on. A forecast goes by the verdict that could be had at its origin."""

    def from_reading(reading: Record, own: Indices) -> Distributions:
        forecasts = allowing_for_late_rain(forecaster, reading, own, trained_on)
        plain = Distributions(
            error_model, reading, Hindcast(own, forecasts, observed_after(reading, own, forecaster.lead))
        )
        return replace(plain, widened=_across_gaps(forecaster, plain, trained_on))

    settled = without_wrong_values(record, suspects)
    base = from_reading(settled, origins)
    forecast, widened = base.hindcast.forecast.copy(), dict(base.widened)
    for suspect, rows in _while_newest(suspects, settled, origins):
        own, past = origins[rows], settled.head(origins[rows][-1] + 1)
        verdicts = [suspect.seemed_wrong, *([not suspect.seemed_wrong] if suspect.was_in_doubt else [])]
        readings = [
            from_reading(without_wrong_values(past, [replace(suspect, is_likely_wrong=each)]), own) for each in verdicts
        ]
        forecast[rows] = readings[0].hindcast.forecast
        flows = np.array([_on_grid(each) for each in readings])
        either = np.where(GRID[:, None] < 0.5, flows.min(axis=0), flows.max(axis=0))
        widened |= _widened(own, either, flows[0])
    return replace(base, hindcast=replace(base.hindcast, forecast=forecast), widened=widened)


def _while_newest(suspects: Iterable[Suspect], record: Record, origins: Indices) -> Iterator[tuple[Suspect, Indices]]:
    """Each flow whose first verdict may not be its last, with the rows of `origins` that had no later one."""
    for suspect in suspects:
        if not suspect.driver and (suspect.was_in_doubt or suspect.seemed_wrong != suspect.is_likely_wrong):
            position = suspect.position_in(record)
            later = np.flatnonzero(~np.isnan(record.values[position + 1 :]))
            end = position + 1 + later[0] if len(later) else len(record)
            if position >= 0 and len(rows := np.flatnonzero((origins >= position) & (origins < end))):
                yield suspect, rows


def _across_gaps(forecaster: Forecaster, plain: Distributions, trained_on: int) -> dict[int, Widened]:
    origins = plain.hindcast.origins
    in_gaps = origins[np.isnan(plain.record.values[origins])]
    if not len(in_gaps):
        return {}
    flows = []
    for filling in _fillings(plain.record, in_gaps, trained_on):
        record = replace(plain.record, values=filling)
        flows.append(_on_grid(Distributions(plain.error_model, record, Hindcast.at(forecaster, record, in_gaps))))
    by_lead = [pooled(each, _SHARES, GRID) for each in np.swapaxes(flows, 0, 1)]
    return _widened(in_gaps, np.array(by_lead), flows[len(flows) // 2])


def _on_grid(distributions: Distributions) -> Array:
    """(lead, levels, origins)."""
    return np.array([distributions.quantiles(h, GRID.tolist()) for h in range(distributions.lead)])


def _widened(origins: Indices, flows: Array, narrow: Array) -> dict[int, Widened]:
    """What the width has gained over that of one reading, `narrow`, is an error that all leads share."""
    ends = np.searchsorted(GRID, [0.05, 0.95])
    widths, before = (np.diff(each[:, ends], axis=1).sum(axis=(0, 1)) for each in (flows, narrow))
    shared = np.clip(1 - (before / np.maximum(widths, 1e-300)) ** 2, 0, 1).round(1)
    return {origin: Widened(flows[:, :, k], float(shared[k])) for k, origin in enumerate(origins.tolist())}


def _fillings(record: Record, origins: Indices, trained_on: int) -> Array:
    """(scores, steps): the flows, with each gap that holds one of `origins` filled at each of `_SCORES`.

    The anomaly at each age of a gap is regressed on the last flow's and on the rain since, over the training period.
    """
    positions = np.arange(len(record))
    training, seasons = record.head(trained_on), record.seasons_at(positions)
    state = _ANOMALY.fit(training.values, training.seasons_at(np.arange(len(training))))
    anomalies = _ANOMALY.apply(state, record.values, seasons)
    latest = np.maximum.accumulate(np.where(np.isnan(anomalies), -1, positions))
    wanted = np.flatnonzero(np.isin(latest, latest[origins]) & np.isnan(anomalies))
    ages = np.minimum(np.searchsorted(_AGES, wanted - latest[wanted]), len(_AGES) - 1)
    rains = [_scaled_rain(record.drivers[name], trained_on) for name in record.drivers_of_kind("precipitation")]
    levels, seen = scipy.special.ndtr(_SCORES), np.flatnonzero(~np.isnan(anomalies[:trained_on]))

    filled = np.tile(anomalies, (len(levels), 1))
    for index in np.unique(ages):
        rows, age = wanted[ages == index], int(_AGES[index])
        pairs = seen[seen >= age][~np.isnan(anomalies[seen[seen >= age] - age])]
        if len(pairs) < _FEWEST_PAIRS:
            filled[:, rows] = np.quantile(anomalies[seen], levels)[:, None]
            continue
        inputs = _inputs(anomalies, rains, pairs - age, pairs)
        with one_thread():
            slopes = np.linalg.lstsq(inputs, anomalies[pairs], rcond=None)[0]
            errors = anomalies[pairs] - inputs @ slopes
            filled[:, rows] = (
                _inputs(anomalies, rains, latest[rows], rows) @ slopes + np.quantile(errors, levels)[:, None]
            )
    flows = np.clip(_ANOMALY.invert(state, filled, seasons), min(np.nanmin(training.values), 0), None)
    largest = np.fmax.accumulate(np.fmax(record.values, np.nanmax(training.values)))
    return np.where(np.isnan(record.values), np.minimum(flows, largest), record.values)


def _scaled_rain(rain: Array, trained_on: int) -> Array:
    roots = np.sqrt(np.maximum(rain, 0))
    return np.nan_to_num(roots - np.nanmean(roots[:trained_on]))


def _inputs(anomalies: Array, rains: Sequence[Array], since: Indices, until: Indices) -> Array:
    """For gaps from after `since` up to `until`. The latest rain counts most, and that of the gap's eve too."""
    columns = [np.ones(len(until)), np.nan_to_num(anomalies[np.maximum(since, 0)])]
    for rain in rains:
        totals = np.append(0, np.cumsum(rain))
        columns += [rain[until], rain[np.maximum(until - 1, 0)], totals[until + 1] - totals[np.maximum(since, 0)]]
    return np.column_stack(columns)
