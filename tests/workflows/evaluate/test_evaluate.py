import json
from pathlib import Path

import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.support import river

RIDGE = {"learner.name": "ridge", "penalty": 0.01, "lags": 6, "modes": 8, "alpha": 1000, "window": 48}


@pytest.mark.slow
def test_the_audit_finds_leakage_where_there_is_some_and_only_there():
    leaky = ht.audit(river(400), params=RIDGE, seed=0)
    nse = leaky.summary()["nse"]
    assert nse["whole_series"] > 0.9 > nse["causal"]
    assert nse["whole_series_shuffled"] > 0.7
    assert "is leakage" in leaky.verdict
    honest = ht.audit(
        river(400), params={"decomposition.name": "none", "learner.name": "ridge", "penalty": 1, "lags": 3}, seed=0
    )
    assert abs(honest.leakage) < 1e-3
    assert honest.summary()["nse"]["whole_series_shuffled"] < 0.05


@pytest.mark.slow
def test_the_whole_series_protocol_saves_no_model_and_says_so_everywhere(tmp_path):
    assert ht.tune(river(), recipe="vmd-lstm", params=RIDGE, protocol="whole-series", out=tmp_path).model is None
    assert not (tmp_path / "model").exists()
    for name in ("predictions.csv", "scores.csv"):
        assert set(pd.read_csv(tmp_path / name)["protocol"]) == {"whole-series"}
    for path in (tmp_path / "report.html", *tmp_path.glob("figures/*.svg")):
        assert "not forecast skill" in path.read_text()


def test_evaluate_scores_your_own_predictions_on_the_shared_dates():
    flow = river(1000)
    mine = pd.DataFrame({"date": flow.index, "observed": flow.to_numpy(), "forecast": 1.02 * flow.to_numpy()})[820:]
    found = ht.evaluate(flow, predictions=mine)
    assert set(found.scores["count"]) == {180}
    assert found.scores["mape"][0] == pytest.approx(2)
    assert "significantly better than all the rest" in found.verdict
    with pytest.raises(InputError, match="do not cover"):
        ht.evaluate(flow, predictions=mine.assign(date=flow.index[:180]))


@pytest.mark.slow
def test_evaluate_runs_ablations_repeats_and_interval_methods(cli):
    river().to_csv("flow.csv")
    Path("mine.toml").write_text(
        'pipeline.learner = { name = "lightgbm", trees = 10 }\n[ablations]\nlinear = { learner = "ridge" }'
    )
    found = json.loads(
        cli(*"evaluate flow.csv --recipes mine.toml --ablations --repeats 2 --jobs 1 --quick --json".split())[1]
    )
    spread = {row["forecaster"]: row["nse_spread"] for row in found["scores"]}
    assert spread["mine"] > 0 == spread["mine: linear"]
    assert {row["method"] for row in found["intervals"]} == {"rule-of-thumb", "lscv", "lscv-b", "bootstrap"}
    assert found["quick"]
