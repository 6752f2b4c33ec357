"""What a record is like."""

from dataclasses import asdict
from pathlib import Path
from typing import NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Indices
from hydrotune._support.files import JsonObject, to_jsonable
from hydrotune.errors import InputError
from hydrotune.series.breaks import find_break
from hydrotune.series.correlation import autocorrelations, strongest_lags, suggested_window
from hydrotune.series.driver_suspects import all_suspects
from hydrotune.series.record import Record, RecordSummary
from hydrotune.series.suspects import without_wrong_values
from hydrotune.series.unit_root import ers_test

_MOST_TESTED = 50_000
_FEWEST_YEARS = 8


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


class UnitRootResult(TypedDict):
    """The fields of `UnitRootTest`."""

    model: str
    statistic: float
    lags: int
    critical_values: dict[str, float]
    stationary: bool


class UnitRoots(TypedDict, total=False):
    """Either the stretch tested and both tests, or why they were skipped."""

    start: str
    end: str
    constant: UnitRootResult
    trend: UnitRootResult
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
    return {
        "acf": acf.tolist(),
        "pacf": pacf.tolist(),
        "band": band,
        "significant_lags": (np.flatnonzero(np.abs(pacf[1:]) > band) + 1).tolist(),
        "strongest_lags": strongest_lags(pacf[:13], 3),
        "suggested_lags": suggested_window(acf),
    }


def _unit_root(record: Record) -> UnitRoots:
    """On the longest stretch without a gap."""
    starts, lengths = _runs(~np.isnan(record.values))
    end = starts[lengths.argmax()] + lengths.max()
    start = max(starts[lengths.argmax()], end - _MOST_TESTED)
    try:
        constant = to_jsonable(asdict(ers_test(record.values[start:end], "constant")))
        trend = to_jsonable(asdict(ers_test(record.values[start:end], "trend")))
    except InputError as error:
        return {"skipped": str(error)}
    return {"start": record.label(start), "end": record.label(end - 1), "constant": constant, "trend": trend}
