"""The forecasts that a model has issued, beside the flows that followed."""

import numpy as np
import pandas as pd

from hydrotune._support.arrays import Indices
from hydrotune.forecasting.drift import Drift, find_drift
from hydrotune.forecasting.hindcast import observed_after
from hydrotune.forecasting.metrics import interval_scores, point_scores
from hydrotune.models.model import Model, metadata_of, predictor_of
from hydrotune.series.record import Record, flows_on

_MOST_ROWS = 20_000


def stored_log(model: Model) -> pd.DataFrame:
    log = pd.DataFrame(list(model.log)) if model.log else pd.DataFrame(columns=["date", "lead", "observed", "forecast"])
    return log.assign(date=pd.to_datetime(log["date"]), observed=log.get("observed", np.nan)).astype(
        {"observed": float}
    )


def continued_log(old: Model, fresh: Model) -> pd.DataFrame:
    """The log of `old`, up to the latest forecast of `fresh`."""
    record = fresh.history
    parts = [stored_log(old) if old.log else _latest_forecast(old)]
    # Each date since the old record's end had its own forecast, made by the model as it then was.
    skipped = _skipped_origins(old, record)
    if len(skipped):
        parts.append(predictor_of(old).hindcasts(record, skipped))
    latest = _latest_forecast(fresh)
    # A forecast stands as it was issued, unless another is issued from the same date.
    log = pd.concat([*parts, latest], ignore_index=True).drop_duplicates(["date", "lead"], keep="last")
    log = log.sort_values(["date", "lead"], ignore_index=True).tail(_MOST_ROWS)
    log = log.assign(observed=flows_on(record, log["date"]))
    # The stored rows are JSON objects, whose order of keys means nothing.
    return log[list(dict.fromkeys(["date", "lead", "observed", *latest.columns, *log.columns]))]


def settled_scores(log: pd.DataFrame) -> pd.DataFrame:
    """By lead."""
    by_lead = []
    for lead, rows in log.dropna(subset="observed").groupby("lead"):
        scores = {"lead": lead, **point_scores(rows["observed"], rows["forecast"])}
        if {"lower_90", "upper_90"} <= set(rows):
            scores |= interval_scores(rows["observed"], rows["lower_90"], rows["upper_90"], 90)
        by_lead.append(scores)
    return pd.DataFrame(by_lead)


def drift_in(log: pd.DataFrame, model: Model) -> Drift:
    return find_drift(log, metadata_of(model).worst_validation_error, model.history.unit, model.history.step)


def _latest_forecast(model: Model) -> pd.DataFrame:
    return predictor_of(model).hindcasts(model.history, np.array([len(model.history) - 1]))


def _skipped_origins(old: Model, record: Record) -> Indices:
    """Those deep in an outage are left out: their forecasts were never issued, and nothing settles them."""
    origins = np.flatnonzero(record.dates[:-1] > old.history.dates[-1])
    is_settled = ~np.isnan(observed_after(record, origins, old.lead)).all(axis=1)
    return origins[is_settled | (origins + old.lead >= len(record))]
