"""Each shape of study, from a study file or a flag to the printed result and the report."""

import json
from pathlib import Path

import pandas as pd
import pytest

FUNCTIONS = """
import os, sys
def two(p, trial):
    trial.set_constraint("small", p.get("depth", 0) - 6)
    return p["x"] ** 2 + p.get("depth", 9), (p["x"] - 1) ** 2
def asking(trial):
    x = trial.suggest_float("state", 0, float(os.environ.get("HIGH", 1)))
    y = trial.suggest_float("y", 0, 1) if x > 0.5 else 1
    return 1 / 0 if os.environ.get("DOWN") == str(trial.number) else (x - 2) ** 2 + (y - 0.3) ** 2
def never(trial):
    trial.set_constraint("<b>mass", 1 + trial.suggest_float("x", 0, 1))
    return 0
def huge(trial):
    x, y = (trial.suggest_float(name, -1, 1) for name in "xy")
    return sys.float_info.max if x < 0 else (x - 0.4) ** 2 + y**2
"""
STUDY = """
objective = "f.py:two"
direction = ["minimize", "minimize"]
budget = 24
[space]
model = { values = ["tree", "line"] }
depth = { type = "int", low = 1, high = 9, when = { model = "tree" } }
x = [-2, 2]
"""


@pytest.fixture
def optimize(cli):
    Path("f.py").write_text(FUNCTIONS)
    Path("study.toml").write_text(STUDY)
    return lambda line: cli("optimize", *line.split(), "--seed", 0, "--jobs", 1)


@pytest.mark.slow
def test_a_study_file_takes_conditions_constraints_and_directions(optimize, cli):
    status, printed, _ = optimize("study.toml --out a")
    assert status == 0 and "The Pareto front has" in printed and "infeasible" in printed
    trials, summary = pd.read_csv("a/trials.csv"), json.loads(Path("a/summary.json").read_text())
    assert (trials["depth"].isna() == (trials["model"] == "line")).all()
    assert trials["trial_feasible"][[row["number"] for row in summary["pareto"]]].all()
    assert pd.read_csv("a/figures/convergence.csv")["median"].iloc[-1] == pytest.approx(summary["hypervolume"])
    assert len(pd.read_csv("a/figures/front.csv")) == len(summary["pareto"])
    status, printed, _ = cli("compare", "a", "a")
    assert status == 0 and "hypervolumes" in printed


@pytest.mark.slow
def test_the_bound_note_names_flags_that_work_and_a_failure_is_retried(optimize, monkeypatch):
    monkeypatch.setenv("DOWN", "5")
    assert "add --from a and choose another --out" in optimize("f.py:asking --budget 24 --out a")[2]
    monkeypatch.delenv("DOWN")
    monkeypatch.setenv("HIGH", "3")
    found = json.loads(optimize("f.py:asking --budget 30 --from a --out b --retry-failed --json")[1])
    assert (found["inherited"], found["evaluations"]) == (24, 30) and found["best_value"] < 0.01
    assert set(pd.read_csv("b/trials.csv")["state"]) == {"complete"}
    assert "24 inherited" in Path("b/report.html").read_text()


def test_no_feasible_trial_is_said_everywhere(optimize):
    status, printed, notes = optimize("f.py:never --budget 8 --out a")
    page = Path("a/report.html").read_text()
    assert status == 0 and "Best" not in printed and "<b>mass" not in page
    assert all("No trial is feasible" in text for text in (printed, notes, page))


@pytest.mark.slow
def test_huge_values_are_left_out_of_the_figures(optimize, cli):
    assert "Best value" in optimize("f.py:huge --algo random --budget 30 --out a")[1]
    compared = cli(
        "compare", "f.py:huge", "--algos", "random", "--budget", 9, "--repeats", 2, "--jobs", 1, "--out", "b"
    )
    assert compared[0] == 0
    for folder in "ab":
        assert Path(folder, "figures", "landscape.png").is_file()
        assert "could not be drawn" not in Path(folder, "report.html").read_text()


def test_a_figure_that_fails_costs_neither_the_result_nor_the_page(optimize, monkeypatch):
    monkeypatch.setattr("hydrotune.reports.pages.study.plot_convergence", lambda *_: 1 / 0)
    status, printed, notes = optimize("f.py:huge --budget 6 --out a")
    assert status == 0 and "Best value" in printed
    assert all("convergence could not be drawn" in text for text in (notes, Path("a/report.html").read_text()))


def test_other_libraries_flags_and_keys_get_a_hint(optimize):
    assert "Here that is --budget" in optimize("sphere --n-trials 3")[2]
    Path("other.toml").write_text('objective = "sphere"\nn_jobs = 2')
    assert "Did you mean 'jobs'" in optimize("other.toml")[2]
