"""A river whose first DAYS are in a model, and whose later ones arrive as updates."""

from unittest import mock

import numpy as np
import pandas as pd

import hydrotune as ht
from tests.support import basin

FLOW = "flow (ft³/s)"
DAYS = 900
WEATHER = basin(1100)[["flow", "precip"]].rename(columns={"flow": FLOW})
NEW = WEATHER[DAYS:]
LINEAR = {"decomposition.name": "none", "learner.name": "periodic-ar", "harmonics": 1, "lags": 3}
_RIDGE = {"decomposition.name": "none", "learner.name": "ridge", "penalty": 0.01, "lags": 3}


def tuned(table, folder, **reading):
    record = ht.read_series(table, **reading)
    ht.tune(record, recipe="vmd-lstm", params=_RIDGE, lead=2, seed=0).model.save(folder)


def no_pages():
    """For a run whose report is not looked at."""
    return mock.patch("hydrotune.reports.pages.tune.write_tune_report")


def with_rain_ahead(table, rain):
    dates = pd.date_range(table.index[-1], periods=3, name="date")[1:]
    return pd.concat([table, pd.DataFrame({FLOW: np.nan, "precip": rain}, index=dates)])


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stored_flows(folder):
    return ht.load_model(folder).history.to_pandas().iloc[:, 0]
