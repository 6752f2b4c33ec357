"""Trusting an outlook as far as earlier ones have earned.

Members learn from observed weather, so they take rain that is forecast for certain. At each origin and lead, the observed
departures from normal are therefore regressed on the outlooks', over the outlooks that had come true or not by then.
"""

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.forecasting.origins import seasons_after
from hydrotune.forecasting.weather import coming_values
from hydrotune.series.record import Record

#: Before any evidence an outlook is taken as it stands, with the weight of so many outlooks.
_TRUST = 20.0


def corrected_outlooks(values: Array, record: Record, driver: str, origins: Indices, normals: Array) -> Array:
    """`values` are the driver's `coming_values` at `origins`. `normals` are by season."""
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
