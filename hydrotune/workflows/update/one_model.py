"""Updating one model, or taking its last update back."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hydrotune._support.checks import warn, warnings_noted
from hydrotune._support.tables import json_rows
from hydrotune.errors import DriftWarning
from hydrotune.forecasting.drift import find_drift
from hydrotune.models.files import model_folder, only_writer
from hydrotune.models.issued import ForecastOptions
from hydrotune.models.model import Model, about_of, issuer_of, load_model, refit_model, save_model
from hydrotune.models.record_files import record_to_document
from hydrotune.models.undo import kept_model, last_update_number, undo_last_update
from hydrotune.models.updating.admission import Admission, admit, is_revised, release
from hydrotune.models.updating.forecast_log import continued_log, settled_scores, stored_log
from hydrotune.series.record import Record, flows_on
from hydrotune.workflows.gauge_models import GaugeModel
from hydrotune.workflows.update.outcome import Update


@dataclass(frozen=True, kw_only=True)
class UpdateRequest:
    """`update` describes the fields."""

    #: Counts a model's updates. The gauges of a run share it, so that they are undone together.
    number: int
    refit: bool
    force: bool
    release: Sequence[str]
    as_of: object
    options: ForecastOptions


def update_model(gauge: GaugeModel, request: UpdateRequest) -> Update:
    """Saving comes last, so whatever fails leaves the old model."""
    folder = model_folder(gauge.folder).absolute()
    with only_writer(folder), warnings_noted() as warnings:
        old = load_model(folder)
        source = gauge.source(old.history)
        newer = issuer_of(old).read(source.data, source.options)
        admission = _admission(old, newer, request, is_alone=not gauge.name)
        fresh = refit_model(admission.model) if request.refit else admission.model
        log = continued_log(old, fresh)
        fresh = replace(fresh, about={**fresh.about, "updated": True}, log=json_rows(log))
        outcome = _outcome(gauge, fresh, log, old.history, request.options, warnings, newer=newer)
        # A repeated file, or one that was held back whole, is no step to undo.
        is_a_step = request.refit or not _hold_the_same(old.history, fresh.history)
        save_model(fresh, folder, number=request.number if is_a_step else None)
    return replace(outcome, held=admission.held)


def undo_model(gauge: GaugeModel, number: int, options: ForecastOptions) -> Update:
    """A gauge that had no part in the update `number` stays as it is."""
    folder = model_folder(gauge.folder).absolute()
    with only_writer(folder), warnings_noted() as warnings:
        is_undone = last_update_number(folder) == number
        with kept_model(folder) if is_undone else nullcontext(folder) as restored:
            model = load_model(restored)
        outcome = _outcome(gauge, model, stored_log(model), model.history, options, warnings)
        if is_undone:
            undo_last_update(folder)
    return replace(outcome, undone=is_undone)


def _admission(model: Model, newer: Record | None, request: UpdateRequest, *, is_alone: bool) -> Admission:
    """Of several gauges, only some will hold a row of a date that is released."""
    dates = [date for date in request.release if is_alone or any(row.date.startswith(date) for row in model.held)]
    if request.force and newer is None and request.as_of is None:
        latest = max((row.batch for row in model.held), default=0)
        if not (dates := [row.date for row in model.held if row.batch == latest]):
            warn("No row is held back, so --force has nothing to store. Data that were refused must be given again.")
    if dates:
        return Admission(model=release(model, dates), held=())
    return admit(model, model.history if newer is None else newer, as_of=request.as_of, force=request.force)


def _outcome(
    gauge: GaugeModel,
    model: Model,
    log: pd.DataFrame,
    before: Record,
    options: ForecastOptions,
    warnings: Sequence[str],
    newer: Record | None = None,
) -> Update:
    """`warnings` goes on growing until this returns."""
    record = model.history
    drift = find_drift(log, about_of(model).worst_validation_error, record.unit, record.step)
    if drift.has_drifted:
        warn(drift.finding, DriftWarning)
    issued = issuer_of(model).forecast(None, options, {})
    stored = flows_on(before, record.dates)
    new_dates = record.dates[np.isnan(stored) & ~np.isnan(record.values)]
    return Update(
        model=model,
        data=record if newer is None else newer,
        added=len(new_dates),
        revised=int(is_revised(stored, record.values).sum()),
        settled=log[log["date"].isin(new_dates)].reset_index(drop=True),
        scores=settled_scores(log),
        forecast=issued.table,
        total=issued.total,
        traces=issued.traces,
        next_forecast=replace(issued, gauge=gauge.name or issued.gauge, warnings=list(warnings), data=newer),
        drifted=drift.has_drifted,
    )


def _hold_the_same(one: Record, other: Record) -> bool:
    arrays, others = record_to_document(one)[1], record_to_document(other)[1]
    return arrays.keys() == others.keys() and all(
        np.array_equal(arrays[key], others[key], equal_nan=True) for key in arrays
    )
