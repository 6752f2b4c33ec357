"""What a record is like: its gaps, seasons, trend and memory, and whether it wanders.

The unit-root test is written here because no Python package computes it correctly: arch has the related DF-GLS test only.
"""

from dataclasses import asdict
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import InputError
from hydrotune.series.breaks import find_break
from hydrotune.series.record import Record, RecordSummary
from hydrotune.series.suspects import all_suspects, without_wrong_values

_MOST_TESTED = 50_000
_FEWEST_YEARS = 8
_INVERSE_LENGTHS = (0, 1 / 200, 1 / 100, 1 / 50)
#: The unit-root test's table, for each level at those lengths.
_CRITICAL = {
    "constant": {"1%": (1.99, 1.91, 1.95, 1.87), "5%": (3.26, 3.17, 3.11, 2.97), "10%": (4.48, 4.33, 4.17, 3.91)},
    "trend": {"1%": (3.96, 4.05, 4.26, 4.22), "5%": (5.62, 5.66, 5.64, 5.72), "10%": (6.89, 6.86, 6.79, 6.77)},
}


class Gap(TypedDict):
    start: str
    steps: int


class Seasonality(TypedDict):
    variance_share: float
    wettest_month: int
    driest_month: int
    monthly_means: list[float | None]


class Trend(TypedDict):
    years: int
    slope_per_year: float
    intercept: float
    p: float
    significant: bool


class Autocorrelation(TypedDict):
    #: Both from lag 0.
    acf: list[float]
    pacf: list[float]
    band: float
    significant_lags: list[int]
    strongest_lags: list[int]
    suggested_lags: int


class UnitRootTest(TypedDict):
    model: str
    statistic: float
    lags: int
    critical_values: dict[str, float]
    #: Whether a unit root is rejected at 5%, which a statistic below the critical value does.
    stationary: bool


class UnitRoots(TypedDict, total=False):
    """Either the stretch tested and both tests, or why they were skipped."""

    start: str
    end: str
    constant: UnitRootTest
    trend: UnitRootTest
    skipped: str


class Diagnosis(RecordSummary):
    min: float
    q25: float
    median: float
    q75: float
    max: float
    std: float | None
    skewness: float | None
    zeros: int
    gaps: int
    longest_gaps: list[Gap]
    #: The fields of each `Suspect`, and of the last `Break`.
    suspects: list[JsonObject]
    regime_break: JsonObject | None
    seasonality: Seasonality | None
    trend: Trend | None
    autocorrelation: Autocorrelation | None
    unit_root: UnitRoots
    #: Where `hydrotune inspect` saved its figure.
    figure: NotRequired[Path]


def diagnose(record: Record) -> Diagnosis:
    """Plain data. A part that the record is too short or too plain for is None, or says why.

    The break, the seasons, the trend and the memory are found without the values that are likely wrong.
    """
    flow = record.to_pandas().iloc[:, 0]
    quartiles = dict(zip(("min", "q25", "median", "q75", "max"), flow.quantile([0, 0.25, 0.5, 0.75, 1]), strict=True))
    starts, lengths = _runs(flow.isna().to_numpy())
    longest = np.argsort(-lengths, kind="stable")[:5]
    suspects = all_suspects(record)
    trusted = without_wrong_values(record, suspects)
    regime_break = find_break(trusted)
    return to_jsonable(
        {
            **record.summary(),
            **quartiles,
            "std": flow.std(),
            "skewness": flow.skew(),
            "zeros": (flow == 0).sum(),
            "gaps": len(starts),
            "longest_gaps": [{"start": record.label(starts[i]), "steps": lengths[i]} for i in longest],
            "suspects": [asdict(suspect) for suspect in suspects],
            "regime_break": None if regime_break is None else asdict(regime_break),
            "seasonality": _seasonality(trusted),
            "trend": _trend(trusted),
            "autocorrelation": _autocorrelation(trusted),
            "unit_root": _unit_root(trusted),
        }
    )


def _runs(mask: NDArray[np.bool_]) -> tuple[Indices, Indices]:
    """The start and the length of each run of true values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2] - edges[::2]


def _seasonality(record: Record) -> Seasonality | None:
    flow = record.to_pandas().iloc[:, 0]
    if record.spacing.per_year < 2 or record.count < 2 * record.spacing.per_year - 1 or not flow.std():
        return None
    months = flow.groupby(flow.index.month)
    means = months.mean().reindex(range(1, 13))
    return {
        "variance_share": 1 - (flow - months.transform("mean")).var() / flow.var(),
        "wettest_month": means.idxmax(),
        "driest_month": means.idxmin(),
        "monthly_means": list(means),
    }


def _trend(record: Record) -> Trend | None:
    """On the means of nearly complete years, which are free of the seasons and nearly independent."""
    import scipy.stats

    flow = record.to_pandas().iloc[:, 0]
    years = flow.groupby(flow.index.year)
    means = years.mean()[years.count() >= 0.9 * record.spacing.per_year]
    if len(means) < _FEWEST_YEARS or means.nunique() == 1:
        return None
    slope, intercept, *_ = scipy.stats.theilslopes(means, means.index, method="joint")
    p = scipy.stats.kendalltau(means.index, means).pvalue
    return {"years": len(means), "slope_per_year": slope, "intercept": intercept, "p": p, "significant": p < 0.05}


def _autocorrelation(record: Record) -> Autocorrelation | None:
    lags = min(24 if record.spacing.months else 40, record.count // 2 - 1)
    if lags < 3 or np.nanmin(record.values) == np.nanmax(record.values):
        return None
    acf, pacf = autocorrelations(record.values, lags)
    band = 1.96 / np.sqrt(record.count)
    peaks = [lag for lag in range(2, lags) if acf[lag - 1] < acf[lag] >= acf[lag + 1]]
    return {
        "acf": acf.tolist(),
        "pacf": pacf.tolist(),
        "band": band,
        "significant_lags": (np.flatnonzero(np.abs(pacf[1:]) > band) + 1).tolist(),
        "strongest_lags": strongest_lags(pacf[:13], 3),
        "suggested_lags": max(peaks, key=lambda lag: acf[lag], default=12),
    }


def autocorrelations(values: Array, lags: int) -> tuple[Array, Array]:
    """The ACF and the Durbin-Levinson PACF at lags 0 to `lags`. Pairs with a missing value add nothing to the sums."""
    from statsmodels.tsa.stattools import acf, levinson_durbin

    if np.nanmin(values) == np.nanmax(values):
        return np.full(lags + 1, np.nan), np.full(lags + 1, np.nan)
    plain = acf(np.nan_to_num(values - np.nanmean(values)), nlags=lags, fft=True)
    return plain, levinson_durbin(plain, nlags=lags, isacov=True)[2]


def strongest_lags(pacf: Array, count: int) -> list[int]:
    """The lags of the largest partial autocorrelations, of either sign; the shorter on a tie."""
    return sorted((np.argsort(-np.nan_to_num(np.abs(pacf[1:])), kind="stable")[:count] + 1).tolist())


def _unit_root(record: Record) -> UnitRoots:
    """On the longest stretch without a gap."""
    starts, lengths = _runs(~np.isnan(record.values))
    end = starts[lengths.argmax()] + lengths.max()
    start = max(starts[lengths.argmax()], end - _MOST_TESTED)
    try:
        constant, trend = (ers_test(record.values[start:end], model) for model in ("constant", "trend"))
    except InputError as error:
        return {"skipped": str(error)}
    return {"start": record.label(start), "end": record.label(end - 1), "constant": constant, "trend": trend}


def ers_test(y: Array, model: str = "constant", lags: int | None = None) -> UnitRootTest:
    """The point-optimal test of Elliott, Rothenberg and Stock (1996, Econometrica 64, 813-836).

    `model` is "constant" or "trend". The statistic depends on `lags`, which BIC chooses by default.
    """
    length = len(y)
    if length < 30:
        raise InputError(f"The unit-root test needs 30 values in a row, not {length}.")
    if np.ptp(np.diff(y)) <= 1e-12 * np.abs(y).max():
        raise InputError("The unit-root test is undefined for a constant or exactly linear series.")
    y = (y - y.mean()) / y.std()
    terms = np.vander(np.arange(1.0, length + 1), 2 if model == "trend" else 1, increasing=True)
    near_one = 1 - (13.5 if model == "trend" else 7) / length

    def detrended_squares(a: float) -> float:
        return _fit(_quasi_differences(terms, a), _quasi_differences(y, a))[1]

    lags = _lags_by_bic(y) if lags is None else lags
    design, changes = _dickey_fuller(y, lags)
    coefficients, squares = _fit(design, changes)
    long_run = squares / (len(changes) - design.shape[1]) / (1 - coefficients[2:].sum()) ** 2
    if not long_run > 1e-20:
        raise InputError("The unit-root test is undefined for a series that its own past predicts exactly.")
    statistic = float((detrended_squares(near_one) - near_one * detrended_squares(1)) / long_run)
    critical = {level: float(np.interp(1 / length, _INVERSE_LENGTHS, row)) for level, row in _CRITICAL[model].items()}
    stationary = statistic < critical["5%"]
    return UnitRootTest(model=model, statistic=statistic, lags=lags, critical_values=critical, stationary=stationary)


def _quasi_differences(v: Array, a: float) -> Array:
    return np.concatenate([v[:1], v[1:] - a * v[:-1]])


def _dickey_fuller(y: Array, lags: int) -> tuple[Array, Array]:
    changes = np.diff(y)
    earlier = [changes[lags - lag : len(changes) - lag] for lag in range(1, lags + 1)]
    return np.column_stack([np.ones(len(changes) - lags), y[lags:-1], *earlier]), changes[lags:]


def _fit(design: Array, target: Array) -> tuple[Array, float]:
    coefficients = np.asarray(np.linalg.lstsq(design, target)[0], dtype=np.float64)
    return coefficients, float(np.sum((target - design @ coefficients) ** 2))


def _lags_by_bic(y: Array) -> int:
    """All orders on one common sample. The models are nested, so one QR factorisation serves them all."""
    design, changes = _dickey_fuller(y, int(12 * (len(y) / 100) ** 0.25))
    explained = np.asarray(np.linalg.qr(np.column_stack([design, changes]), mode="r"))[:, -1] ** 2
    squares = np.cumsum(explained[::-1])[::-1][2:]
    count = len(changes)
    criteria = count * np.log(np.maximum(squares, 1e-300)) + np.arange(len(squares)) * np.log(count)
    return int(np.argmin(criteria))
