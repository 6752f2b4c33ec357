import json
import os
import re
import runpy
import sys
from pathlib import Path

import optuna
import pytest
from threadpoolctl import threadpool_limits

from tests.support import ROOT, run_python

pytestmark = pytest.mark.slow


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    """Runs a script in this process, in an empty folder. Returns its variables, and what it printed."""
    import torch

    monkeypatch.chdir(tmp_path)

    def run(name):
        return runpy.run_path(str(ROOT / "examples" / name), run_name="__main__"), capsys.readouterr().out

    # The examples are so small that further threads only wait for one another, the more so beside other tests.
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    with threadpool_limits(1):
        yield run
    torch.set_num_threads(threads)


@pytest.mark.parametrize("script", ["sklearn_svm.py", "torch_mlp.py"])
def test_the_scripts_find_good_models(script, run_example):
    assert float(run_example(script)[1].split()[1]) > 0.85


@pytest.mark.parametrize("name", ["sklearn", "torch", "two_objectives", "constraint"])
def test_an_optuna_objective_runs_in_both_libraries(name, run_example):
    example, printed = run_example(f"optuna_{name}.py")
    assert float(printed.split()[1]) > 0.8
    directions = [example["direction"]] if isinstance(example["direction"], str) else example["direction"]
    study = optuna.create_study(directions=directions, pruner=example.get("pruner"))
    study.optimize(example["objective"], 6)
    assert sum(trial.state.name == "COMPLETE" for trial in study.trials) >= 4


def test_the_external_model_is_calibrated_to_its_true_parameters(cli, monkeypatch):
    # Its `python3` may otherwise be a version manager's script, which takes longer than the model.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    found = json.loads(cli("optimize", ROOT / "examples" / "reservoir" / "study.toml", "--jobs", 1, "--json")[1])
    assert found["best_params"] == pytest.approx({"runoff_share": 0.62, "capacity": 34, "recession": 0.17}, rel=0.05)


def test_the_study_file_runs(cli):
    assert json.loads(cli("optimize", ROOT / "examples" / "study.toml", "--jobs", 1, "--json")[1])["best_value"] > 0.85


def test_a_users_own_learner_is_tuned_saved_and_reloaded(tmp_path):
    # What it registers must not reach other tests.
    printed = run_python(ROOT / "examples" / "own_learner.py", cwd=tmp_path)
    assert float(printed.split()[1]) > 0.15
    assert "neighbours" in printed


@pytest.fixture
def worked(run_example):
    """Runs a worked example, and returns its variables. The page that it names must exist."""

    def run(name):
        variables, printed = run_example(f"worked/{name}.py")
        assert Path(re.search(r"Open (\S+\.html)", printed)[1]).is_file()
        return variables

    return run


def test_the_worked_tuning_finds_a_model_that_holds_on_unseen_data(worked):
    assert worked("tune_a_model")["held_out"] > 0.9


def test_the_worked_comparison_tells_the_optimizers_apart(worked):
    medians = worked("compare_optimizers")["comparison"].errors.set_index("algo")["median"]
    assert medians["de"] < medians["random"] / 2
    assert Path("runs/optimizers/table.tex").is_file()


def test_the_worked_river_is_tuned_updated_and_reported(worked):
    assert worked("forecast_a_river")["outcome"].added == 2
    assert "The forecast for May 2025" in Path("runs/delaware/report.html").read_text(encoding="utf-8")


def test_the_worked_audit_finds_the_leak(worked):
    assert worked("check_a_hybrid")["audit"].leakage > 0.5
