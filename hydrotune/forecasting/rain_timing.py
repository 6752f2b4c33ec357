"""Noticing rain that is dated a day after it fell, so that it does not start a second flood.

A simple response of the flow to rain is fitted on the training period. Each later rise is then explained twice: by the
rain as dated, and by the next step's. The odds between the two carry on from step to step, since a feed stays late for months.
"""

from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.threads import one_thread
from hydrotune.forecasting.hindcast import Forecaster
from hydrotune.forecasting.weather import coming_values
from hydrotune.series.record import Record

#: At each step, the chances that the dating turns late, and that it stays so.
_TURNS_LATE, _STAYS_LATE = 0.001, 0.99
#: A second forecast is worth making from this chance on, if the rain around the origin is over so many times the mean.
_LEAST_CHANCE, _LEAST_RAIN = 0.2, 3
_FEWEST_STEPS, _STEPS_MOVED = 300, 30


def allowing_for_late_rain(forecaster: Forecaster, record: Record, origins: Indices, trained_on: int) -> Array:
    """The forecasts, each moved towards that from rain a step earlier by the chance that it is dated late."""
    forecasts = forecaster.predict(record, origins)
    drivers = record.drivers_of_kind("precipitation")
    if not drivers or record.spacing.per_year < 100:
        return forecasts
    rain = record.drivers[drivers[0]]
    coming = coming_values(record, drivers[0], origins, 1)[:, 0]
    chances = _chances_of_late(record.values, rain, origins, coming, trained_on)
    nearby = np.fmax(np.fmax(rain[origins], _lagged(rain)[origins]), coming)
    for row in np.flatnonzero((chances >= _LEAST_CHANCE) & (nearby > _LEAST_RAIN * np.nanmean(rain[:trained_on]))):
        redated = _redated(record, origins[row], forecaster.lead)
        forecasts[row] += chances[row] * (forecaster.predict(redated, origins[[row]])[0] - forecasts[row])
    return forecasts


def _redated(record: Record, origin: int, lead: int) -> Record:
    """As it stood at `origin`, with its latest rain a step earlier.

    Only the first coming value moves: no lead may read the rain of a later date than its own.
    """
    past = record.head(origin + 1)
    drivers = dict(past.drivers)
    coming = {name: coming_values(record, name, np.array([origin]), lead)[0] for name in record.known}
    for name in record.drivers_of_kind("precipitation"):
        rain, first = drivers[name], coming[name][0] if name in coming else np.nan
        drivers[name] = np.concatenate([rain[:-_STEPS_MOVED], rain[1 - _STEPS_MOVED :], [first]])
        if name in coming:
            coming[name][0] = np.nanmean(rain)
    return replace(past, drivers=drivers, coming=coming, hindsight=False)


def _chances_of_late(flows: Array, rain: Array, origins: Indices, coming: Array, trained_on: int) -> Array:
    import scipy.optimize

    roots = np.sqrt(np.maximum(flows, 0) / np.nanmean(np.abs(flows[:trained_on])))
    rises, rain = roots - _lagged(roots), np.maximum(rain, 0)
    as_dated = _inputs(roots, rain, _lagged(rain))
    known = np.flatnonzero(~np.isnan(as_dated.sum(axis=1) + rises)[:trained_on])
    if len(known) < _FEWEST_STEPS:
        return np.zeros(len(origins))
    with one_thread():
        slopes = np.linalg.lstsq(as_dated[known], rises[known], rcond=None)[0]
        growth = scipy.optimize.nnls(as_dated[known, :4], np.abs(rises[known] - as_dated[known] @ slopes))[0]

    def log_likelihoods(inputs: Array) -> Array:
        """Under heavy-tailed errors, which grow with the rain and the flow."""
        sizes = (inputs[:, :4] * growth).sum(axis=1) + 0.01 * rises[known].std() + 1e-12
        return -np.log(sizes) - 2 * np.log1p(((rises - (inputs * slopes).sum(axis=1)) / sizes) ** 2 / 2)

    def odds_from(following: Array) -> Array:
        evidence = log_likelihoods(_inputs(roots, following, rain)) - log_likelihoods(as_dated)
        return np.exp(np.clip(np.nan_to_num(evidence), -20, 20))

    following = np.append(rain[1:], np.nan)
    before, chance = [], _TURNS_LATE
    for odds in odds_from(following).tolist():
        chance = chance * _STAYS_LATE + (1 - chance) * _TURNS_LATE
        before.append(chance)
        chance = chance * odds / (chance * odds + 1 - chance)
    # An origin's own rise is explained by the coming rain, and never by what was observed later.
    following[origins] = np.maximum(coming, 0)
    prior, own = np.array(before)[origins], odds_from(following)[origins]
    return prior * own / (prior * own + 1 - prior)


def _inputs(roots: Array, rain: Array, rain_before: Array) -> Array:
    """Of each step's rise in the root of the flow. The first four also size its error."""
    level = _lagged(roots)
    wetness, last_rise = np.tanh(level - 1), np.maximum(level - _lagged(level), 0)
    return np.column_stack(
        [rain, rain_before, level, last_rise, rain * wetness, rain_before * wetness, np.ones(len(rain))]
    )


def _lagged(values: Array) -> Array:
    return np.append(np.nan, values[:-1])
