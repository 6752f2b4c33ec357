"""What 0.2.0 stored must open whole and carry on. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import optuna
import pandas as pd
import pytest

import hydrotune as ht
from tests.releases.format_2 import contents
from tests.releases.release_2 import COMMANDS, RELEASE_2, STUDIES


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE_2, tmp_path, dirs_exist_ok=True))


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_opens_whole_and_carries_on(name):
    expected = json.loads(Path("studies.json").read_text())[name]
    opened = ht.load_study(f"studies/{name}")
    assert (contents(opened), opened.summary()) == (expected["trials"], expected["summary"])
    longer = ht.optimize(**STUDIES[name], budget=30, out=f"studies/{name}")
    assert longer.summary()["evaluations"] == 30
    assert contents(longer)[: len(expected["trials"])] == expected["trials"]
    assert contents(ht.load_study(f"studies/{name}")) == contents(longer)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "table"), [("monthly", "predictions.csv"), ("daily", "predictions.csv"), ("compare", "runs.csv")]
)
def test_a_run_is_reported_and_resumes_to_the_same_results(cli, name, table, request):
    folder = Path("runs", name)
    before, journals = pd.read_csv(folder / table), {path: path.read_bytes() for path in folder.rglob("journal")}
    assert cli("report", folder)[0] == 0 and (folder / "report.html").is_file()
    request.getfixturevalue("no_reports")
    status, _, errors = cli(*COMMANDS[name].split(), "--jobs", 1, "--out", folder)
    assert status == 0, errors
    pd.testing.assert_frame_equal(pd.read_csv(folder / table)[before.columns], before, rtol=1e-6)
    assert journals and {path: path.read_bytes() for path in folder.rglob("journal")} == journals


def forecasts_as(folder, name):
    expected = pd.read_csv(f"forecast-{name}.csv").select_dtypes("number")
    return np.allclose(ht.load_model(folder).forecast()[expected.columns], expected, rtol=1e-4)


@pytest.mark.parametrize("name", ["monthly", "daily"])
def test_a_model_forecasts_as_it_did(name):
    assert forecasts_as(f"runs/{name}/model", name)


def test_an_updated_model_forecasts_as_it_did_and_undoes_each_update():
    assert forecasts_as("updated", "updated")
    assert [len(ht.update("updated", undo=True).model.history) for _ in range(2)] == [121, 120]
    assert forecasts_as("updated", "monthly")


@pytest.mark.slow
def test_a_run_looks_for_its_studies_in_a_database_under_the_names_that_they_had():
    ht.tune("monthly.csv", recipe="monthly.toml", lead=2, budget=1, seed=0, refit=False, storage="sqlite:///s.db")
    assert {name.partition("/")[0] for name in optuna.get_all_study_names("sqlite:///s.db")} == {"run-7dc3e7"}
