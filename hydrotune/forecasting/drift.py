"""Whether a model's latest errors, one step ahead, are beyond those of its validation."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hydrotune._support.text import ahead, duration, quantity
from hydrotune.forecasting.hindcast import Hindcast

#: So many of the latest forecasts are judged.
_WINDOW = 24
#: The interval was fitted on validation to miss this share of the flows.
_EXPECTED_MISSES = 0.1
#: Misses come in runs, so they must be both this unlikely and this common.
_LEVEL, _LEAST_MISSES = 0.001, 0.4
_TIMES_THE_WORST = 1.5
_FEWEST_TO_CLEAR = 8


@dataclass(frozen=True, kw_only=True)
class Drift:
    has_drifted: bool
    #: The evidence in words, for or against. Empty before any forecast is settled.
    finding: str


def worst_mean_error(validation: Hindcast) -> float | None:
    """The largest mean absolute error of any window. None if the validation is shorter than one."""
    errors = pd.Series(np.abs(validation.forecast - validation.observed)[:, 0]).dropna()
    return float(errors.rolling(_WINDOW).mean().max()) if len(errors) >= _WINDOW else None


def find_drift(log: pd.DataFrame, worst: float | None, unit: str, step: str = "") -> Drift:
    """`worst` is the model's `worst_mean_error`."""
    from scipy.special import bdtrc

    rows = log[log["lead"] == 1].dropna(subset="observed").tail(_WINDOW)
    if rows.empty or "lower_90" not in rows:
        return Drift(has_drifted=False, finding="")
    count, error = len(rows), float((rows["forecast"] - rows["observed"]).abs().mean())
    misses = int(((rows["observed"] < rows["lower_90"]) | (rows["observed"] > rows["upper_90"])).sum())
    misses_often = misses >= _LEAST_MISSES * count and bdtrc(misses - 1, count, _EXPECTED_MISSES) < _LEVEL
    is_comparable = worst is not None and count == _WINDOW
    errs_widely = worst is not None and is_comparable and error > _TIMES_THE_WORST * worst
    evidence = (
        f"{ahead(step).capitalize()}, {misses} of the last {count} flows fell outside the 90% interval, "
        f"where validation expects one in ten. The mean error was {quantity(error, unit)}"
    )
    if is_comparable:
        evidence += f", against {quantity(worst, unit)} in the worst {duration(step, _WINDOW)} of validation"
    if misses_often or errs_widely:
        finding = f"The errors have drifted beyond validation's. {evidence}. Check the gauge, then refit or tune again."
        return Drift(has_drifted=True, finding=finding)
    verdict = "That is within what chance allows" if count >= _FEWEST_TO_CLEAR else "So few can show little"
    return Drift(has_drifted=False, finding=f"{evidence}. {verdict}.")
