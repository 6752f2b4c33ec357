import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import hydrotune as ht
from tests.support import FORMAT_1, river
from tests.workflows.update.service import files_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]


def test_several_gauges_get_a_model_each_and_a_bad_one_fails_alone(cli):
    pd.DataFrame({"=north": river(), "south": river(seed=1), "still": 0 * river()}).to_csv("three.csv")
    Path("plain.toml").write_text("format = 1")
    status, out, errors = cli(
        *"tune three.csv absent.csv --column all --recipe plain.toml --jobs 1 --out g --json".split()
    )
    rows = json.loads(out)["gauges"]
    assert (status, [row["status"] for row in rows]) == (1, ["done", "done", "failed", "failed"])
    assert "constant" in errors
    assert ht.load_model(Path("g", rows[1]["folder"])).history.column == "south"
    cli(*"tune three.csv --column =north,south --recipe plain.toml --jobs 1 --out h".split())
    assert list(pd.read_csv("h/gauges.csv")["gauge"]) == ["'=north", "south"]
    river(241)[-1:].to_csv("new.csv")
    assert "Forecasts settled" in cli("update", "h/south", "--data", "new.csv")[1]


def test_gauges_get_folders_that_every_system_accepts_and_tells_apart(tmp_path):
    (tmp_path / "plain.toml").write_text("format = 1")
    gauges = {"aux": river(seed=0), "Elbe": river(seed=1), "elbe": river(seed=2)}
    table = ht.tune_gauges(gauges, out=tmp_path / "out", recipe=tmp_path / "plain.toml").table
    assert [folder.partition("-")[:2] for folder in table["folder"]] == [("aux", "-"), ("Elbe", ""), ("elbe", "-")]


def test_a_call_that_every_gauge_refuses_leaves_the_earlier_table(tmp_path):
    run = shutil.copytree(FORMAT_1 / "runs" / "gauges", tmp_path / "run")
    before = files_of(run)
    found = ht.tune_gauges({"flow": river()}, out=run, recipe=FORMAT_1 / "plain.toml")
    assert "--overwrite" in found.failures["flow"]
    assert files_of(run) == before


def test_workers_take_whole_gauges_and_change_nothing():
    gauges = {"north": river(), "south": river(seed=1)}
    one, two = (ht.tune_gauges(gauges, recipe=FORMAT_1 / "plain.toml", seed=0, jobs=jobs).table for jobs in (1, 2))
    assert list(two["status"]) == ["done", "done"]
    assert one.equals(two)
