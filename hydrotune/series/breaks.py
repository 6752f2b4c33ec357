"""A lasting change of regime, such as a dam makes.

The logs of the monthly means get a seasonal curve and a spread on each side of every possible date. The likeliest date is
a break if the evidence is strong, and if the two regimes overlap so little that the old one would mislead a forecast.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.reproducibility import one_thread
from hydrotune._support.text import number, quantity
from hydrotune.series.record import Record

_FEWEST_BEFORE, _FEWEST_AFTER = 24, 12
#: The log likelihood ratio that a break needs, after a discount for autocorrelation.
_LEAST_EVIDENCE = 20.0
#: The Bhattacharyya distance that it needs: the first, plus the second over the months on its shorter side. So a
#: drought of a few years must be far more extreme than a change that has lasted for decades.
_LEAST_DISTANCE, _DISTANCE_BY_CHANCE = 0.3, 24.0
#: As a share of the mean flow. It keeps the driest months from deciding.
_OFFSET = 0.03
_TERMS = 5


@dataclass(frozen=True, kw_only=True)
class Break:
    #: The first date of the new regime.
    date: str
    #: The mean and the standard deviation of the flows on each side.
    mean_before: float
    std_before: float
    mean_after: float
    std_after: float
    unit: str = ""

    def __str__(self) -> str:
        before = f"{number(self.mean_before)} ± {number(self.std_before)}"
        return f"{self.date[:7]}, from {before} to {number(self.mean_after)} ± {quantity(self.std_after, self.unit)}"


def find_break(record: Record) -> Break | None:
    """The last one. Steps longer than a month, and series that change sign, are not examined."""
    flows = record.to_pandas().iloc[:, 0]
    if record.spacing.months > 1 or not flows.mean() > 0 or (flows < 0).mean() > 0.05:
        return None
    months = flows.resample("MS")
    means = months.mean()[months.count() >= record.spacing.per_year / 24]
    start, found = flows.index[0], None
    while (date := _likeliest_break(means[start:])) is not None:
        before, after = flows[start:][flows[start:].index < date], flows[date:]
        found = Break(
            date=record.label(len(flows) - len(after)),
            mean_before=float(before.mean()),
            std_before=float(before.std()),
            mean_after=float(after.mean()),
            std_after=float(after.std()),
            unit=record.unit,
        )
        start = date
    return found


def _likeliest_break(means: pd.Series) -> pd.Timestamp | None:
    splits = np.arange(_FEWEST_BEFORE, len(means) - _FEWEST_AFTER + 1)
    if not len(splits) or not means.max() > max(means.min(), 0):
        return None
    flows = np.maximum(means.to_numpy(), 0)
    logs = np.log(flows / flows.mean() + _OFFSET)
    angle = 2 * np.pi * means.index.month.to_numpy() / 12
    design = np.column_stack([np.ones(len(logs)), *(wave(k * angle) for k in (1, 2) for wave in (np.cos, np.sin))])
    columns = np.column_stack([design, logs])
    sums = np.cumsum(columns[:, :, None] * columns[:, None], axis=0)
    old, new, whole = _Fits(sums[splits - 1]), _Fits(sums[-1] - sums[splits - 1]), _Fits(sums[-1:])
    gains = old.log_likelihoods + new.log_likelihoods - whole.log_likelihoods
    best = int(gains.argmax())
    split = int(splits[best])

    residuals = np.concatenate(
        [old.residuals(best, design[:split], logs[:split]), new.residuals(best, design[split:], logs[split:])]
    )
    memory = max((residuals[1:] * residuals[:-1]).sum() / max((residuals**2).sum(), 1e-12), 0)
    evidence = gains[best] * (1 - memory) / (1 + memory)
    least_distance = _LEAST_DISTANCE + _DISTANCE_BY_CHANCE / min(split, len(logs) - split)
    # A river that runs dry for a year or two has not changed: it will flood again.
    has_stopped = np.count_nonzero(flows[split:]) < _FEWEST_AFTER
    if has_stopped or evidence < _LEAST_EVIDENCE or _distance(old, new, best) < least_distance:
        return None
    return means.index[split]


class _Fits:
    """Least-squares fits of many stretches at once, from the sums of the products of their columns."""

    def __init__(self, sums: Array) -> None:
        counts, products = sums[:, 0, 0], sums[:, :-1, -1]
        with one_thread():
            self.curves = np.linalg.solve(sums[:, :-1, :-1] + 1e-6 * np.eye(_TERMS), products[..., None])[..., 0]
        squares = sums[:, -1, -1] - (self.curves * products).sum(axis=1)
        self.variances = np.maximum(squares / (counts - _TERMS), 1e-6)
        self.log_likelihoods = -counts * np.log(self.variances) / 2

    def residuals(self, fit: int, design: Array, logs: Array) -> Array:
        return (logs - (design * self.curves[fit]).sum(axis=1)) / np.sqrt(self.variances[fit])


def _distance(old: _Fits, new: _Fits, fit: int) -> float:
    """Bhattacharyya's, between the two regimes' normal distributions, as a mean over the year."""
    level, *waves = old.curves[fit] - new.curves[fit]
    shift = level**2 + np.sum(np.square(waves)) / 2
    first, second = old.variances[fit], new.variances[fit]
    return float(shift / (4 * (first + second)) + np.log((first + second) / (2 * np.sqrt(first * second))) / 2)
