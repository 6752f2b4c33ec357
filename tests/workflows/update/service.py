"""A river whose first DAYS are in a model, and whose later ones arrive as updates."""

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


def files_of(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stored_flows(folder):
    return ht.load_model(folder).history.to_pandas().iloc[:, 0]
