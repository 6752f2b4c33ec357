"""Why a test period's scores say little: it is short, never varies, holds a wrong value or lacks a driver."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.text import counted, quantity
from hydrotune.forecasting.metrics import nse
from hydrotune.forecasting.missing_drivers import about_untested_drivers
from hydrotune.forecasting.task import ForecastTask

#: A test period is short with fewer flows than this, or with less than a year.
_FEWEST_FLOWS = 48
_RESAMPLES = 1000


def about_test_period(task: ForecastTask, forecast: Array) -> list[str]:
    """`forecast` is of one step ahead. Empty if there is nothing to say."""
    observed = task.test_flows[:, 0]
    scored = ~np.isnan(observed) & ~np.isnan(forecast)
    if not np.ptp(observed[scored]):
        level = "dry" if observed[scored][0] == 0 else f"at {quantity(float(observed[scored][0]), task.record.unit)}"
        return [f"The river is {level} throughout the test period, so NSE is undefined, and no skill can be shown."]
    sentences = about_untested_drivers(task.tested, task.test_origins)
    trusted = scored & ~np.isnan(task.tested.values[task.test_origins + 1])
    if wrong := int(scored.sum() - trusted.sum()):
        without = nse(observed[trusted], forecast[trusted]) if trusted.any() else np.nan
        rest = "" if np.isnan(without) else f" On the other flows, the NSE is {without:.3f}."
        sentences.append(f"The scores include {counted(wrong, 'likely error')} in the test period.{rest}")
    if len(observed) < task.record.spacing.per_year or scored.sum() < _FEWEST_FLOWS:
        low, high = _nse_range(observed[scored], forecast[scored])
        sentences.append(
            f"So short a test period, of {scored.sum()} flows, can show little: another like it could give an NSE from "
            f"{low:.2f} to {high:.2f}, and could rank the forecasters otherwise."
        )
    return sentences


def _nse_range(observed: Array, forecast: Array) -> Array:
    """The middle 90% of a bootstrap. It draws blocks of dates, since errors follow each other."""
    count = len(observed)
    length = max(round(count ** (1 / 3)), 1)
    starts = np.random.default_rng(0).integers(count, size=(_RESAMPLES, -(-count // length), 1))
    resamples = ((starts + np.arange(length)) % count).reshape(_RESAMPLES, -1)[:, :count]
    return np.nanquantile([nse(observed[rows], forecast[rows]) for rows in resamples], [0.05, 0.95])
