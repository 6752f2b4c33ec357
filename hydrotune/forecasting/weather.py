"""What a forecast is told of the coming weather, what stands in for the rest, and how far its rain is trusted.

`coming_values` is the only place that reads a driver past an origin.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.parts import State
from hydrotune._support.reproducibility import one_thread
from hydrotune.forecasting.hindcast import Forecaster, positions_after, seasons_after
from hydrotune.series.record import Record

#: Members learn from outlooks, errors and all, if at least this share of their origins have them.
_ENOUGH_TO_TRAIN = 0.9
#: So many days ahead, a weather forecast's usual error is so much of the error of having none.
_DAYS_AHEAD, _USUAL_DOUBT = (0, 1, 2, 3, 5, 7), (0.3, 0.5, 0.7, 0.8, 0.9, 1.0)
#: Before any evidence an outlook is taken as it stands, with the weight of so many outlooks.
_TRUST = 20.0
#: At each step, the chances that the dating turns late, and that it stays so.
_TURNS_LATE, _STAYS_LATE = 0.001, 0.99
#: A second forecast is worth making from this chance on, if the rain around the origin is over so many times the mean.
_LEAST_CHANCE, _LEAST_RAIN = 0.2, 3
_FEWEST_STEPS, _STEPS_MOVED = 300, 30


def coming_values(record: Record, driver: str, origins: Indices, lead: int) -> Array:
    """(origins, lead), in the driver's unit. NaN where it is not given, and everywhere unless the driver is known."""
    values = np.full((len(origins), lead), np.nan)
    if driver not in record.known:
        return values
    if record.hindsight:
        values = np.append(record.drivers[driver], np.full(lead, np.nan))[positions_after(origins, lead)]
    elif record.outlooks is not None:
        values = record.outlooks.latest(driver, record.start, record.spacing, origins, lead)
    # The rows after the last flow are an outlook that was issued with that flow.
    given = np.append(record.coming.get(driver, []), np.full(lead, np.nan))[:lead]
    is_last = origins[:, None] == len(record) - 1
    return np.where(is_last & ~np.isnan(given), given, values)


def lacks_weather(record: Record, origins: Indices, lead: int) -> NDArray[np.bool_]:
    """Whether any known driver is missing on the way to each date forecast: (origins, lead)."""
    missing = np.full((len(origins), lead), False)
    for driver in record.known:
        missing |= np.isnan(coming_values(record, driver, origins, lead))
    return np.logical_or.accumulate(missing, axis=1)


def usual_doubt(record: Record, lead: int) -> Array:
    """At each lead, for coming values whose errors no archive has shown. Planned flows are taken as they stand."""
    if record.hindsight or set(record.known) <= set(record.flow_drivers):
        return np.zeros(lead)
    return np.interp(np.arange(1, lead + 1) * 365.25 / record.spacing.per_year, _DAYS_AHEAD, _USUAL_DOUBT)


def for_training(record: Record, lead: int) -> Record:
    """With observed weather in place of outlooks, unless those cover nearly all of it."""
    origins = np.flatnonzero(~np.isnan(record.values))
    is_covered = ~lacks_weather(with_outlooks(record), origins, lead)[:, -1]
    return replace(record, hindsight=bool(record.known and is_covered.mean() < _ENOUGH_TO_TRAIN), coming={})


def with_outlooks(record: Record) -> Record:
    """As a forecaster would have had it."""
    return replace(record, hindsight=False)


def without_weather(record: Record) -> Record:
    """With no coming value at all."""
    return replace(record, hindsight=False, outlooks=None, coming={})


def fit_normals(training: Record, driver: str) -> State:
    """Where a driver is not given, it is expected to be the season's mean, plus the last departure from it, fading.

    Unlike a flow's gaps, this is in the driver's own unit, since a basin's stores need the mean rain and not the median.
    """
    values, seasons = training.drivers[driver], training.seasons_at(np.arange(len(training)))
    normals = seasons.means(values)
    departures = np.nan_to_num(values - normals[seasons.index])
    memory = np.sum(departures[1:] * departures[:-1]) / max(np.sum(departures**2), 1e-12)
    least = 0.0 if np.nanmin(values) >= 0 else -np.inf
    return {"normals": normals, "memory": np.array(np.clip(memory, 0, 1)), "least": np.array(least)}


def filled_past(state: State, record: Record, driver: str, before: int) -> Array:
    """The driver with normals in its gaps, led by `before` steps of them."""
    normals = state["normals"][record.seasons_at(np.arange(-before, len(record))).index]
    values = np.concatenate([np.full(before, np.nan), record.drivers[driver]])
    return np.where(np.isnan(values), normals, values)


def filled_ahead(state: State, record: Record, driver: str, origins: Indices, lead: int) -> Array:
    """Its coming values where they are given, and the expected ones elsewhere: (origins, lead)."""
    given = coming_values(record, driver, origins, lead)
    values = _corrected_outlooks(given, record, driver, origins, state["normals"])
    normals = state["normals"][seasons_after(record, origins, lead).index]
    departure = np.nan_to_num(record.drivers[driver][origins] - state["normals"][record.seasons_at(origins).index])
    least = np.fmin(state["least"], given)
    for h in range(lead):
        expected = normals[:, h] + state["memory"] * departure
        values[:, h] = np.maximum(np.where(np.isnan(values[:, h]), expected, values[:, h]), least[:, h])
        departure = values[:, h] - normals[:, h]
    return values


def _corrected_outlooks(values: Array, record: Record, driver: str, origins: Indices, normals: Array) -> Array:
    """The driver's `coming_values`, `values`, trusted as far as earlier outlooks have earned. `normals` are by season.

    Members learn from observed weather, so they take rain that is forecast for certain. At each origin and lead, the observed
    departures from normal are therefore regressed on the outlooks', over the outlooks that had come true or not by then.
    """
    if record.hindsight or record.outlooks is None or driver not in record.known:
        return values
    lead, issues = values.shape[1], np.arange(len(record))
    expected = normals[seasons_after(record, issues, lead).index]
    forecast = coming_values(record, driver, issues, lead) - expected
    observed = record.drivers[driver] - normals[record.seasons_at(issues).index]
    corrected = np.empty_like(values)
    for h in range(lead):
        # By the date forecast, which is when an outlook can be checked.
        for_date = np.append(np.full(h + 1, np.nan), forecast[:, h])[: len(record)]
        bias, gain = (each[origins] for each in _running_regression(for_date, observed - for_date))
        corrected[:, h] = values[:, h] + bias + gain * (values[:, h] - expected[origins, h])
    return corrected


def _running_regression(x: Array, errors: Array) -> tuple[Array, Array]:
    """At each position, the intercept and slope of `errors` on `x` up to there, both shrunk towards 0."""
    paired = ~np.isnan(errors)
    x, errors = np.where(paired, x, 0), np.where(paired, errors, 0)
    count, sum_x, sum_xx, sum_e, sum_xe = np.cumsum([paired, x, x * x, errors, x * errors], axis=1)
    weight = count + _TRUST
    squares = sum_xx * weight / np.maximum(count, 1) + 1e-12
    slope = (sum_xe - sum_x * sum_e / weight) / (squares - sum_x**2 / weight)
    slope = np.clip(slope, -1, 1)  # an outlook is at worst ignored, and never turned round
    return (sum_e - slope * sum_x) / weight, slope


def allowing_for_late_rain(forecaster: Forecaster, record: Record, origins: Indices, trained_on: int) -> Array:
    """The forecasts, each moved towards that from rain a step earlier by the chance that it is dated late.

    Rain that is dated a day after it fell would start a second flood.
    """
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
    """A simple response of the flow to rain is fitted on the training period. Each later rise is explained by the rain as
    dated, and by the next step's. The odds between the two carry on from step to step, since a feed stays late for months.
    """
    import scipy.optimize

    roots = np.sqrt(np.maximum(flows, 0) / np.nanmean(np.abs(flows[:trained_on])))
    rises, rain = roots - _lagged(roots), np.maximum(rain, 0)
    as_dated = _rise_inputs(roots, rain, _lagged(rain))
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
        evidence = log_likelihoods(_rise_inputs(roots, following, rain)) - log_likelihoods(as_dated)
        return np.exp(np.clip(np.nan_to_num(evidence), -20, 20))

    following = np.append(rain[1:], np.nan)
    before, chance = [], _TURNS_LATE
    for odds in odds_from(following).tolist():
        chance = chance * _STAYS_LATE + (1 - chance) * _TURNS_LATE
        before.append(chance)
        chance = chance * odds / (chance * odds + 1 - chance)
    # An origin's own rise is explained by the coming rain, and never by what was observed later.
    following[origins] = np.maximum(coming, 0)
    carried, own = np.array(before)[origins], odds_from(following)[origins]
    return carried * own / (carried * own + 1 - carried)


def _rise_inputs(roots: Array, rain: Array, rain_before: Array) -> Array:
    """Of each step's rise in the root of the flow. The first four also size its error."""
    level = _lagged(roots)
    wetness, last_rise = np.tanh(level - 1), np.maximum(level - _lagged(level), 0)
    return np.column_stack(
        [rain, rain_before, level, last_rise, rain * wetness, rain_before * wetness, np.ones(len(rain))]
    )


def _lagged(values: Array) -> Array:
    return np.append(np.nan, values[:-1])
