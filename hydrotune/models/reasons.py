"""What moved a forecast from normal, found by forecasting again with some of its inputs made normal.

An input's part is the change that it makes when its real values come back. That depends a little on which others are
back already, so the parts are the means over two opposite orders. They are Shapley's values if inputs interact only in pairs.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune.forecasting.blend import Blend
from hydrotune.forecasting.climatology import usual_flows
from hydrotune.forecasting.weather import coming_values, fit_normals
from hydrotune.models.model import Model, predictor_of
from hydrotune.options import IssueKeywords
from hydrotune.runs.summary import Reason, ReasonKind
from hydrotune.series.record import Record


@dataclass(frozen=True, kw_only=True)
class ExplainedForecast:
    """A model's next forecast, as a run's summary and its report show it."""

    #: The record that it starts from.
    record: Record
    #: Rows of its table, and of its total over all leads, which is empty at one lead.
    rows: list[JsonObject]
    total: list[JsonObject]
    #: What it must say of its own limits.
    notes: list[str]
    reasons: list[Reason]
    regime_start: str


@dataclass(frozen=True)
class _Input:
    kind: ReasonKind
    driver: str
    #: Returns the record with this input at its normal.
    make_normal: Callable[[Record], Record]


def explained_forecast(model: Model, *, exceed: Sequence[float] = (), below: Sequence[float] = ()) -> ExplainedForecast:
    """From the end of the model's history."""
    predictor = predictor_of(model)
    record = predictor.record_with(None)
    suspects = predictor.suspects_in(record)
    options = IssueKeywords(exceed=exceed, below=below, total=(1, model.lead) if model.lead > 1 else None)
    issued = predictor.issue(record, suspects, options)
    screened = predictor.metadata.screened(record, suspects)
    return ExplainedForecast(
        record=record,
        rows=json_rows(issued.table),
        total=[] if issued.total is None else json_rows(issued.total),
        notes=[str(caveat) for caveat in issued.caveats],
        reasons=_reasons(predictor.blend, screened, issued.table["forecast"].to_numpy()),
        regime_start=predictor.metadata.regime_start,
    )


def _reasons(blend: Blend, record: Record, issued: Array) -> list[Reason]:
    """At each lead they add up to the forecast that was `issued`, which also allows for late rain."""
    origin, lead = np.array([len(record) - 1]), blend.lead

    def forecast(changed: Record) -> Array:
        return blend.predict(changed, origin)[0]

    inputs = _inputs(record, lead)
    actual = forecast(record)
    forwards = _parts(inputs, record, actual, forecast)
    backwards = _parts(inputs[::-1], record, actual, forecast)[::-1] if len(inputs) > 1 else forwards
    parts = (forwards + backwards) / 2
    if not np.isfinite(parts).all():  # a plugin may have no answer for a year without any departure
        return []

    overall = np.full(lead, np.nanmedian(record.values))
    normal = usual_flows(record, len(record) + np.arange(lead))
    changes: list[tuple[ReasonKind, str, Array]] = [("median", "", overall), ("season", "", normal - overall)]
    changes += [(each.kind, each.driver, part) for each, part in zip(inputs, parts, strict=True)]
    changes.append(("rest", "", issued - normal - parts.sum(axis=0)))
    return [
        Reason(lead=h + 1, kind=kind, driver=driver, change=float(change[h]))
        for h in range(lead)
        for kind, driver, change in changes
    ]


def _parts(inputs: Sequence[_Input], record: Record, actual: Array, forecast: Callable[[Record], Array]) -> Array:
    """(inputs, lead): what the forecast loses as each in turn is made normal."""
    forecasts = [actual]
    for each in inputs:
        record = each.make_normal(record)
        forecasts.append(forecast(record))
    return -np.diff(forecasts, axis=0)


def _inputs(record: Record, lead: int) -> list[_Input]:
    recent = np.arange(max(0, len(record) - math.ceil(record.spacing.per_year)), len(record))
    flows = _with_recent(record.values, usual_flows(record, recent))
    inputs = [_Input("flow", "", lambda changed: replace(changed, values=flows))]
    for driver, values in record.drivers.items():
        if np.isnan(values).all():
            continue
        normals = _driver_normals(record, driver, np.append(recent, len(record) + np.arange(lead)))
        past, ahead = _with_recent(values, normals[:-lead]), normals[-lead:]
        inputs.append(_Input("driver", driver, partial(_with_driver, driver=driver, values=past)))
        given = coming_values(record, driver, np.array([len(record) - 1]), lead)[0]
        if not np.isnan(given).all():
            coming = np.where(np.isnan(given), np.nan, ahead)
            inputs.append(_Input("coming", driver, partial(_with_coming, driver=driver, values=coming)))
    return inputs


def _driver_normals(record: Record, driver: str, positions: Indices) -> Array:
    """Weather takes its mean, since the median day has no rain. Another gauge takes its median, as the flow does."""
    if driver in record.flow_drivers:
        return usual_flows(replace(record, values=record.drivers[driver]), positions)
    return fit_normals(record, driver)["normals"][record.seasons_at(positions).index]


def _with_recent(values: Array, recent: Array) -> Array:
    """A gap stays a gap."""
    old = values[-len(recent) :]
    return np.append(values[: -len(recent)], np.where(np.isnan(old), np.nan, recent))


def _with_driver(record: Record, *, driver: str, values: Array) -> Record:
    return replace(record, drivers={**record.drivers, driver: values})


def _with_coming(record: Record, *, driver: str, values: Array) -> Record:
    return replace(record, coming={**record.coming, driver: values})
