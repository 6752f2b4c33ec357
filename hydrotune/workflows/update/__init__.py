"""The routine of a model in service: store new observations, settle the forecasts made for them, and forecast again."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.checks import warn, warnings_noted
from hydrotune._support.files import JsonObject, PathLike
from hydrotune._support.tables import json_rows
from hydrotune.errors import DriftWarning, InputError
from hydrotune.forecasting.drift import find_drift
from hydrotune.forecasting.intervals.base import Numbers
from hydrotune.forecasting.intervals.tables import Span
from hydrotune.models.data_checks import Admission, admit, is_revised, release
from hydrotune.models.files import (
    MOST_KEPT,
    Snapshot,
    kept_model,
    last_update_number,
    model_folder,
    only_writer,
    undo_last_update,
)
from hydrotune.models.forecast import Forecast
from hydrotune.models.forecast_files import Export, ForecastFile
from hydrotune.models.forecast_log import continued_log, settled_scores, stored_log
from hydrotune.models.held_rows import HeldRow
from hydrotune.models.model import Model, about_of, issuer_of, load_model, refit_model, save_model
from hydrotune.models.predictor import ForecastOptions
from hydrotune.models.record_files import record_to_document
from hydrotune.series.record import Record, flows_on
from hydrotune.workflows.forecast import GaugeModel, for_each, gauge_models


# FOLD `update`.
@dataclass(frozen=True, eq=False)
class Update:
    """The outcome of `update`, for one model."""

    model: Model
    #: The data as they were read, in the model's unit.
    data: Record
    #: How many flows are new, and how many stored ones the data changed.
    added: int
    revised: int
    #: The forecasts that the new flows settle.
    settled: pd.DataFrame
    #: By lead, the scores of every forecast settled since the model was made.
    scores: pd.DataFrame
    forecast: pd.DataFrame
    #: As `Model.total` and `Model.traces` give them, if they were asked for.
    total: pd.DataFrame | None = None
    traces: pd.DataFrame | None = None
    #: The last three again, with the gauge, the unit, the issue date and the warnings.
    next_forecast: Forecast | None = field(default=None, kw_only=True)
    #: The rows of these data that were not stored. `Model.held` also has those of earlier updates.
    held: Sequence[HeldRow] = field(default=(), kw_only=True)
    #: Whether the latest errors are beyond validation's.
    drifted: bool = field(default=False, kw_only=True)
    undone: bool = field(default=False, kw_only=True)

    @property
    def status(self) -> str:
        if self.held:
            return "held"
        return "undone" if self.undone else "done"

    def summary(self) -> JsonObject:
        return {
            "status": self.status,
            **({} if self.next_forecast is None else self.next_forecast.summary()),
            "data": self.data.summary(),
            "added": self.added,
            "revised": self.revised,
            "held": [asdict(row) for row in self.held],
            "drifted": self.drifted,
            "settled": json_rows(self.settled),
            "scores": json_rows(self.scores),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class GaugeUpdates:
    """The outcome of `update` on a run of several gauges."""

    updates: Mapping[str, Update]
    #: Why each of the other gauges failed. Their models are as they were.
    failures: Mapping[str, str]

    @property
    def table(self) -> pd.DataFrame:
        """The next forecasts: a row for each gauge and lead, as in the CSV file."""
        return export_of(self).table()

    def summary(self) -> JsonObject:
        return export_of(self).run_document([each.summary() for each in self.updates.values()])


def update(
    model: PathLike,
    data: object = None,
    *,
    refit: bool = False,
    force: bool = False,
    release: str | Sequence[object] | None = None,
    undo: bool = False,
    levels: Numbers = None,
    exceed: Numbers = None,
    below: Numbers = None,
    total: Span | None = None,
    traces: int | None = None,
    seed: int = 0,
    as_of: object = None,
    out: PathLike | None = None,
    jobs: int | None = None,
    **reading: object,
) -> Update | GaugeUpdates:
    """Check observations, add them to a saved model, and forecast. If anything fails, the folder keeps the old model.

    A date far from the record is refused. A row that is beyond belief is held back, and is in the outcome's `held`.

    Args:
        model: A model's folder, the run's folder that holds it, or the folder of a run of several gauges.
        data: As for `forecast`. It may overlap the stored record, whose values it then replaces. Rows after its last
            flow give the known drivers' coming values or, for a model with none, the drivers while the gauge is down.
        refit: Train again on the longer record, with the same hyperparameters.
        force: Store `data` unchecked. Without any, store the rows that were held back last.
        release: The dates of held rows to store, as a list or with commas between them.
        undo: Take back the last update, and nothing else. Each call goes one further.
        levels, exceed, below, total, traces, seed, as_of, out, jobs: As for `forecast`.
        reading: Options of `read_series`.
    """
    dates = _dates_in(release)
    brings_data = data is not None or as_of is not None or reading.get("outlooks") is not None
    if undo and (brings_data or refit or force or dates):
        raise InputError("--undo only takes an update back. Give --data, --refit or --force in a command of their own.")
    if dates and (brings_data or force):
        raise InputError(
            "--release only stores rows that are held back. Give --data or --force in a command of its own."
        )
    if not (undo or brings_data or refit or force or dates):
        raise InputError("Give the newer observations with --data, or pass --refit to train again without any.")
    options = ForecastOptions(levels=levels, exceed=exceed, below=below, total=total, traces=traces, seed=seed)
    file = None if out is None else ForecastFile(Path(out))
    gauges = gauge_models(Path(model), data, reading)
    targets = gauges or [GaugeModel(name="", folder=model_folder(Path(model)), data=data, reading=reading)]
    if undo:
        work = partial(undo_model, number=_number_to_undo(targets, model), options=options)
    else:
        request = UpdateRequest(
            number=_last_number(targets) + 1, refit=refit, force=force, release=dates, as_of=as_of, options=options
        )
        work = partial(update_model, request=request)

    outcome: Update | GaugeUpdates
    before = [] if file is None else [Snapshot.of(gauge.folder) for gauge in targets]
    if gauges:
        updates, failures = for_each(gauges, work, jobs)
        outcome = GaugeUpdates(updates=updates, failures=failures)
    else:
        outcome = work(targets[0])
    export = export_of(outcome)
    if file is not None and export.forecasts:
        try:
            file.write(export)
        except Exception:
            for snapshot in before:
                snapshot.restore()
            raise
    return outcome


def _dates_in(release: str | Sequence[object] | None) -> list[str]:
    given = release.split(",") if isinstance(release, str) else release if isinstance(release, Sequence) else [release]
    return [str(date).strip().replace(" ", "T").removesuffix("T00:00:00") for date in given if date is not None]


def _last_number(gauges: Sequence[GaugeModel]) -> int:
    return max(last_update_number(gauge.folder) for gauge in gauges)


def _number_to_undo(gauges: Sequence[GaugeModel], given: PathLike) -> int:
    number = _last_number(gauges)
    if not number:
        raise InputError(f"There is no update of {given} left to undo. A model keeps its last {MOST_KEPT}.")
    return number


# FOLD What `update` returns.
def export_of(outcome: Update | GaugeUpdates) -> Export:
    if isinstance(outcome, Update):
        return Export(_forecasts([outcome]))
    return Export(_forecasts(list(outcome.updates.values())), is_run=True, failures=outcome.failures)


def _forecasts(updates: Sequence[Update]) -> list[Forecast]:
    return [each.next_forecast for each in updates if each.next_forecast is not None]


# FOLD Updating one model, or taking its last update back.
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
