"""The routine of a model in service: store new observations, settle the forecasts made for them, and forecast again."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Array
from hydrotune._support.files import JsonObject, PathLike, exclusive
from hydrotune._support.tables import json_rows
from hydrotune.errors import InputError
from hydrotune.forecasting.intervals.levels import Numbers
from hydrotune.forecasting.metrics import interval_scores, point_scores
from hydrotune.forecasting.models.files import model_folder
from hydrotune.forecasting.models.history import append_observations
from hydrotune.forecasting.models.issued import ForecastOptions, forecast_document
from hydrotune.forecasting.models.model import Model, issuer_of, load_model, refit_model
from hydrotune.forecasting.totals import Span
from hydrotune.series.record import Record, flows_on

_LOG_ROWS = 20_000
#: More revisions than this, of a greater mean size, are taken for a mistake.
_FEW_REVISIONS = 5
_GREAT_LOG_RATIO = 0.5


@dataclass(frozen=True, eq=False)
class Update:
    model: Model
    #: The data as they were read.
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

    def summary(self) -> JsonObject:
        tables = {name: json_rows(getattr(self, name)) for name in ("settled", "scores")}
        tables |= forecast_document(self.forecast, self.total, self.traces)
        return {"data": self.data.summary(), "added": self.added, "revised": self.revised, **tables}


def update(
    model: PathLike,
    data: object = None,
    *,
    refit: bool = False,
    levels: Numbers = None,
    exceed: Numbers = None,
    below: Numbers = None,
    total: Span | None = None,
    traces: int | None = None,
    seed: int = 0,
    **reading: object,
) -> Update:
    """Add observations to a saved model. If anything fails, the folder keeps the old model.

    Args:
        model: A model's folder, or the run's folder that holds it.
        data: A file, a record or a pandas object. It may overlap the stored record, whose values it then replaces.
            Rows after its last flow give the known drivers' coming values. Only a `refit` can do without it.
        refit: Train again on the longer record, with the same hyperparameters.
        levels, exceed, below, total, traces, seed: As for `Model.forecast`.
        reading: Options of `read_series`.
    """
    if data is None and not refit:
        raise InputError("Give the newer observations with --data, or pass --refit to train again without any.")
    options = ForecastOptions(levels=levels, exceed=exceed, below=below, total=total, traces=traces, seed=seed)
    folder = model_folder(Path(model)).absolute()
    with exclusive(folder.with_name(f".{folder.name}.writer"), f"The model in {model}"):
        old = load_model(folder)
        newer = old.read(old.history if data is None else data, **reading)
        record = append_observations(old.history, newer, keep_later=True)
        stored = flows_on(old.history, record.dates)
        revised = ~np.isnan(stored) & ~np.isclose(stored, record.values, rtol=1e-9, atol=0)
        _refuse_another_gauge(stored[revised], record.values[revised], newer.source)

        fresh = replace(old, history=record, about={**old.about, "updated": True})
        if refit:
            fresh = refit_model(fresh)
        issuer = issuer_of(fresh)
        issued = issuer.checked_forecast(record, options)
        log = _continued_log(old, record, stored, issuer.hindcasts(record, np.array([len(record) - 1])))
        fresh = replace(fresh, log=json_rows(log.tail(_LOG_ROWS)))
        fresh.save(folder)

    new_dates = record.dates[np.isnan(stored) & ~np.isnan(record.values)]
    return Update(
        model=fresh,
        data=newer,
        added=len(new_dates),
        revised=int(revised.sum()),
        settled=log[log["date"].isin(new_dates)].reset_index(drop=True),
        scores=_settled_scores(log),
        forecast=issued.table,
        total=issued.total,
        traces=issued.traces,
    )


def _refuse_another_gauge(stored: Array, revised: Array, source: str) -> None:
    if len(stored) <= _FEW_REVISIONS:
        return
    log_ratios = np.log((np.abs(revised) + 1e-9) / (np.abs(stored) + 1e-9))
    if np.mean(np.abs(log_ratios)) > _GREAT_LOG_RATIO:
        raise InputError(
            f"{source} would change {len(stored)} stored flows greatly. Is it another gauge, or another unit?"
        )


def _continued_log(old: Model, record: Record, stored: Array, forecast: pd.DataFrame) -> pd.DataFrame:
    """Every forecast issued up to `forecast`, beside the flows that have followed.

    `stored` is the old model's flow on each date of `record`.
    """
    log = pd.DataFrame(list(old.log))
    if len(log):
        log["date"] = pd.to_datetime(log["date"])
    # Each date since the old record's end had its own forecast, made by the model as it then was.
    last_stored = int(np.flatnonzero(~np.isnan(stored))[-1])
    if last_stored < len(record) - 1:
        log = pd.concat([log, issuer_of(old).hindcasts(record, np.arange(last_stored, len(record) - 1))])
    log = pd.concat([log, forecast], ignore_index=True)
    # A forecast stands as it was first issued, unless its date is still to come.
    to_come = log["date"] > record.dates[-1]
    standing = log[~to_come].drop_duplicates(["date", "lead"])
    latest = log[to_come].drop_duplicates(["date", "lead"], keep="last")
    log = pd.concat([standing, latest]).sort_values(["date", "lead"], ignore_index=True)
    log = log.assign(observed=flows_on(record, log["date"]))
    # The stored rows are JSON objects, whose order of keys means nothing.
    return log[list(dict.fromkeys(["date", "lead", "observed", *forecast.columns, *log.columns]))]


def _settled_scores(log: pd.DataFrame) -> pd.DataFrame:
    by_lead = []
    for lead, rows in log.dropna(subset="observed").groupby("lead"):
        scores = {"lead": lead, **point_scores(rows["observed"], rows["forecast"])}
        if {"lower_90", "upper_90"} <= set(rows):
            scores |= interval_scores(rows["observed"], rows["lower_90"], rows["upper_90"], 90)
        by_lead.append(scores)
    return pd.DataFrame(by_lead)
