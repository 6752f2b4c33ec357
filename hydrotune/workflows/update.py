"""The routine of a model in service: store new observations, settle the forecasts made for them, and forecast again."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from hydrotune._support.checks import warn, warnings_noted
from hydrotune._support.files import JsonObject, PathLike
from hydrotune._support.tables import json_rows
from hydrotune.errors import DriftWarning, InputError
from hydrotune.models.data_checks import is_revised, with_checked_data, with_released_rows
from hydrotune.models.files import MOST_KEPT, last_update_number, model_folder, only_writer, restore, snapshot, undoing
from hydrotune.models.forecast import Forecast, GaugeForecasts
from hydrotune.models.forecast_files import forecast_writer
from hydrotune.models.forecast_log import continued_log, drift_in, settled_scores, stored_log
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.model import Model, load_model, predictor_of, refit_model, save_model
from hydrotune.models.record_files import record_to_document
from hydrotune.options import ReadKeywords, UpdateKeywords, declared, only
from hydrotune.series.record import Record, flows_on
from hydrotune.workflows.forecast import GaugeModel, for_each, gauge_models


@dataclass(frozen=True, eq=False, kw_only=True)
class Update:
    """The outcome of `update`, for one model."""

    #: As it is now saved.
    model: Model
    #: The data as they were read, in the model's unit.
    data: Record
    #: How many flows are new.
    added: int
    #: How many stored flows the data changed.
    revised: int
    #: The forecasts that the new flows settle.
    settled: pd.DataFrame
    #: By lead, the scores of every forecast settled since the model was made.
    scores: pd.DataFrame
    #: The next forecast, with a row for each lead.
    forecast: pd.DataFrame
    #: As `Model.total` gives it, if it was asked for.
    total: pd.DataFrame | None
    #: As `Model.traces` gives them, if they were asked for.
    traces: pd.DataFrame | None
    #: The last three again, with the gauge, the unit, the issue date and the warnings.
    next_forecast: Forecast
    #: Whether the latest errors are beyond validation's.
    drifted: bool
    #: The rows of these data that were not stored. `Model.held` also has those of earlier updates.
    held: Sequence[HeldRow] = ()
    #: Whether an update was taken back.
    undone: bool = False

    @property
    def status(self) -> str:
        """One of "done", "held" if rows were held back, and "undone"."""
        if self.held:
            return "held"
        return "undone" if self.undone else "done"

    def summary(self) -> JsonObject:
        """What `--json` prints."""
        return {
            "status": self.status,
            **self.next_forecast.summary(),
            "data": self.data.summary(),
            "added": self.added,
            "revised": self.revised,
            "held": [asdict(row) for row in self.held],
            "drifted": self.drifted,
            "settled": json_rows(self.settled),
            "scores": json_rows(self.scores),
        }


@dataclass(frozen=True, eq=False)
class GaugeUpdates:
    """The outcome of `update` on a run of several gauges."""

    updates: Mapping[str, Update]
    #: Why each of the other gauges failed. Their models are as they were.
    failures: Mapping[str, str]

    @property
    def next_forecast(self) -> GaugeForecasts:
        return GaugeForecasts({gauge: each.next_forecast for gauge, each in self.updates.items()}, self.failures)

    @property
    def table(self) -> pd.DataFrame:
        return self.next_forecast.table

    def summary(self) -> JsonObject:
        return self.next_forecast.summary([each.summary() for each in self.updates.values()])


@declared
def update(model: PathLike, data: object = None, **keywords: Unpack[UpdateKeywords]) -> Update | GaugeUpdates:
    """Check observations, add them to a saved model, and forecast. If anything fails, the folder keeps the old model.

    A date far from the record is refused. A row that is beyond belief is held back, and is in the outcome's `held`.
    For several gauges the result has `updates` and `failures` by gauge, and all the rows in `table`.

    Args:
        model: A model's folder, the run's folder that holds it, or the folder of a run of several gauges.
        data: As for `forecast`. It may overlap the stored record, whose values it then replaces. Rows after its last
            flow give the known drivers' coming values or, for a model with none, the drivers while the gauge is down.
    """
    refit, force, undo, dates = keywords["refit"], keywords["force"], keywords["undo"], _dates_in(keywords["release"])
    brings_data = data is not None or keywords["as_of"] is not None or keywords["outlooks"] is not None
    if undo and (brings_data or refit or force or dates):
        raise InputError("--undo only takes an update back. Give --data, --refit or --force in a command of their own.")
    if dates and (brings_data or force):
        raise InputError(
            "--release only stores rows that are held back. Give --data or --force in a command of its own."
        )
    if not (undo or brings_data or refit or force or dates):
        raise InputError("Give the newer observations with --data, or pass --refit to train again without any.")
    write = forecast_writer(keywords["out"])
    gauges = gauge_models(Path(model), data, only(ReadKeywords, keywords))
    # The gauges of a run share an update's number, so that they are undone together.
    last = max(last_update_number(gauge.folder) for gauge in gauges)
    if undo and not last:
        raise InputError(f"There is no update of {model} left to undo. A model keeps its last {MOST_KEPT}.")
    work = partial(_undo_model, last, keywords) if undo else partial(_update_model, last + 1, keywords)
    before = {} if keywords["out"] is None else {gauge.folder: snapshot(gauge.folder) for gauge in gauges}
    outcome = for_each(gauges, work, keywords["jobs"], together=GaugeUpdates)
    try:
        write(outcome.next_forecast)
    except Exception:
        for folder, files in before.items():
            restore(folder, files)
        raise
    return outcome


def _dates_in(release: str | Sequence[object] | None) -> list[str]:
    given = release.split(",") if isinstance(release, str) else release if isinstance(release, Sequence) else [release]
    return [str(date).strip().replace(" ", "T").removesuffix("T00:00:00") for date in given if date is not None]


def _update_model(number: int, request: UpdateKeywords, gauge: GaugeModel) -> Update:
    """Saving comes last, so whatever fails leaves the old model."""
    folder = model_folder(gauge.folder).absolute()
    with only_writer(folder), warnings_noted() as warnings:
        old = load_model(folder)
        source = gauge.source(old.history)
        newer = predictor_of(old).read(source.data, source.options)
        fresh, held = _with_data(old, newer, request, is_alone=not gauge.name)
        if request["refit"]:
            fresh = refit_model(fresh)
        log = continued_log(old, fresh)
        fresh = replace(fresh, about={**fresh.about, "updated": True}, log=json_rows(log))
        outcome = _outcome(gauge, fresh, log, old.history, request, warnings, newer=newer)
        # A repeated file, or one that was held back whole, is no step to undo.
        is_a_step = request["refit"] or not _hold_the_same(old.history, fresh.history)
        save_model(fresh, folder, number=number if is_a_step else None)
    return replace(outcome, held=held)


def _undo_model(number: int, request: UpdateKeywords, gauge: GaugeModel) -> Update:
    """A gauge that had no part in the update `number` stays as it is."""
    folder = model_folder(gauge.folder).absolute()
    with only_writer(folder), warnings_noted() as warnings:
        is_undone = last_update_number(folder) == number
        with undoing(folder) if is_undone else nullcontext(folder) as restored:
            model = load_model(restored)
            outcome = _outcome(gauge, model, stored_log(model), model.history, request, warnings)
    return replace(outcome, undone=is_undone)


def _with_data(
    model: Model, newer: Record | None, request: UpdateKeywords, *, is_alone: bool
) -> tuple[Model, tuple[HeldRow, ...]]:
    """As `with_checked_data`. Of several gauges, only some will hold a row of a date that is released."""
    held = [row.date for row in model.held]
    dates = [date for date in _dates_in(request["release"]) if is_alone or any(each.startswith(date) for each in held)]
    if request["force"] and newer is None and request["as_of"] is None:
        latest = max((row.batch for row in model.held), default=0)
        if not (dates := [row.date for row in model.held if row.batch == latest]):
            warn("No row is held back, so --force has nothing to store. Data that were refused must be given again.")
    if dates:
        return with_released_rows(model, dates), ()
    data = model.history if newer is None else newer
    return with_checked_data(model, data, as_of=request["as_of"], force=request["force"])


def _outcome(
    gauge: GaugeModel,
    model: Model,
    log: pd.DataFrame,
    before: Record,
    request: UpdateKeywords,
    warnings: Sequence[str],
    newer: Record | None = None,
) -> Update:
    """`warnings` goes on growing until this returns."""
    record = model.history
    drift = drift_in(log, model)
    if drift.has_drifted:
        warn(drift.finding, DriftWarning)
    issued = predictor_of(model).forecast(None, request | {"as_of": None}, {})  # its history now ends there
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
