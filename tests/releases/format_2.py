"""The studies and the model in tests/fixtures/format-2. Between them they use everything that the format added."""

import optuna

from tests.shapes import MODELS, learning, model_error
from tests.support import ROOT

FORMAT_2 = ROOT / "tests" / "fixtures" / "format-2"
#: What forecast.csv was asked for. The model has GR4J, known drivers, an upstream gauge, outlooks and coming values.
FORECAST = {"levels": 99.9, "exceed": 12, "total": "1:2"}


def error_and_size(p, trial):
    trial.set_constraint("depth", p.get("depth", 0) - 20)
    return model_error(p), len(p)


CALLS = {
    "declared": {"objective": error_and_size, "space": MODELS, "direction": ["minimize", "maximize"]},
    "revealed": {"objective": learning, "pruner": optuna.pruners.SuccessiveHalvingPruner()},
    # It ran on three workers, and its results arrived out of order.
    "asynchronous": {"objective": model_error, "space": MODELS},
}


def contents(result):
    return [
        [
            r.state,
            list(r.values) or repr(r.value),
            r.params,
            r.constraints,
            r.inherited,
            r.retried_after,
            r.pruner_notes,
        ]
        for r in result.records
    ]
