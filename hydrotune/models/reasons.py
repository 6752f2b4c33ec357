"""What moved a forecast from normal, found by forecasting again with some of its inputs made normal.

An input's part is the change that it makes when its real values come back. That depends a little on which others are
back already, so the parts are the means over two opposite orders. They are Shapley's values if inputs interact only in pairs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
    normal: Array

    def make_normal(self, record: Record) -> Record:
        if self.kind == "flow":
            return replace(record, values=self.normal)
        if self.kind == "driver":
            return replace(record, drivers={**record.drivers, self.driver: self.normal})
        return replace(record, coming={**record.coming, self.driver: self.normal})


def explained_forecast(model: Model, *, exceed: Sequence[float] = (), below: Sequence[float] = ()) -> ExplainedForecast:
    """From the end of the model's history."""
    predictor = predictor_of(model)
    record = predictor.record_with(None)
    suspects = predictor.suspects_in(record)
    options = IssueKeywords(exceed=exceed, below=below, total=(1, model.lead) if model.lead > 1 else None)
    issued, caveats = predictor.issue(record, suspects, options)
    screened = predictor.metadata.screened(record, suspects)
    return ExplainedForecast(
        record=record,
        rows=json_rows(issued.table),
        total=[] if issued.total is None else json_rows(issued.total),
        notes=[str(caveat) for caveat in caveats],
        reasons=_reasons(predictor.blend, screened, issued.table["forecast"].to_numpy()),
        regime_start=predictor.metadata.regime_start,
    )


def _reasons(blend: Blend, record: Record, issued: Array) -> list[Reason]:
    """At each lead they add up to the forecast that was `issued`, which also allows for late rain."""
    origin, lead = np.array([len(record) - 1]), blend.lead
    inputs = _inputs(record, lead)
    actual = blend.predict(record, origin)[0]

    def losses(order: Sequence[_Input]) -> Array:
        """(inputs, lead): what the forecast loses as each in turn is made normal."""
        changed, forecasts = record, [actual]
        for each in order:
            changed = each.make_normal(changed)
            forecasts.append(blend.predict(changed, origin)[0])
        return -np.diff(forecasts, axis=0)

    forwards = losses(inputs)
    backwards = losses(inputs[::-1])[::-1] if len(inputs) > 1 else forwards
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


def _inputs(record: Record, lead: int) -> list[_Input]:
    recent = np.arange(max(0, len(record) - math.ceil(record.spacing.per_year)), len(record))
    inputs = [_Input("flow", "", _with_recent(record.values, usual_flows(record, recent)))]
    for driver, values in record.drivers.items():
        if np.isnan(values).all():
            continue
        normals = _driver_normals(record, driver, np.append(recent, len(record) + np.arange(lead)))
        inputs.append(_Input("driver", driver, _with_recent(values, normals[:-lead])))
        given = coming_values(record, driver, np.array([len(record) - 1]), lead)[0]
        if not np.isnan(given).all():
            inputs.append(_Input("coming", driver, np.where(np.isnan(given), np.nan, normals[-lead:])))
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
