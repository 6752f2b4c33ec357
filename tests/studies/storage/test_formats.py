"""A study of an earlier format opens whole and carries on.

Running this file writes a format's fixture into the folder that it is given. Never regenerate one.
"""

import json
import math
import shutil
import sys
from pathlib import Path

import optuna
import pytest

import hydrotune as ht
from hydrotune.migrations.studies import FORMAT, upgraded_settings
from hydrotune.objectives import Command
from hydrotune.studies.problem import Problem
from tests.support import ROOT, lines_of, river

pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


def learning(trial):
    loss = (trial.suggest_float("x", -5, 5) - 1) ** 2
    for step in range(3):
        trial.report(loss + 1 / (step + 1), step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def fenced(p, trial):
    trial.set_constraint("fence", p["x"] - 7)
    return p["x"] if trial.number != 1 else math.nan


GRID = optuna.samplers.GridSampler({"x": list(range(12))}, seed=0)
#: By name, what each call must give, and what only the first did.
STUDIES = {
    "built-in": ({"objective": ht.objectives.Sphere(2)}, {"algo": "woa", "batch": 4}),
    "pruner": ({"objective": learning}, {"algo": "random", "pruner": "optuna:HyperbandPruner"}),
    "sampler": ({"objective": fenced, "space": {"x": (0, 20)}, "algo": GRID}, {}),
    "asynchronous": ({"objective": fenced, "space": {"x": (0, 20)}}, {"algo": "de", "asynchronous": True}),
}


def contents(result):
    trials = [[r.number, r.key, r.state, r.value, r.reports, r.constraints, r.error, r.arrival] for r in result.records]
    return json.dumps(trials)


@pytest.fixture(params=[3, FORMAT])
def stored(request, tmp_path):
    return shutil.copytree(ROOT / "tests" / "fixtures" / f"studies-{request.param}", tmp_path / "stored")


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_opens_whole_without_being_written_and_carries_on(name, stored, monkeypatch):
    monkeypatch.setattr("hydrotune.studies.sameness._MOST_SECONDS", -1)  # the stored fingerprint must do
    call, folder, before = STUDIES[name][0], stored / name, lines_of(stored / name / "journal")
    expected = (stored / f"{name}.json").read_text()
    assert contents(ht.load_study(folder)) == contents(ht.optimize(**call, out=folder)) == expected
    assert lines_of(folder / "journal") == before
    longer = ht.optimize(**call, budget=10, out=folder)
    assert len(longer.records) == 10 and contents(longer).startswith(expected[:-1])


def test_the_old_digests_of_a_samplers_settings_are_dropped_and_the_other_settings_are_kept():
    old = ROOT / "tests" / "fixtures" / "studies-3"
    assert all("sha256:" in (old / name / "journal").read_text() for name in ("sampler", "pruner"))
    assert ht.load_study(old / "sampler").settings.sampler == {"given_as": "object"}
    assert ht.load_study(old / "pruner").settings.pruner_settings.keys() == {
        "bootstrap_count",
        "min_resource",
        "reduction_factor",
    }


def test_a_stored_test_function_knows_its_optimum(stored):
    assert ht.load_study(stored / "built-in").settings.value_info == ht.objectives.Sphere(2).value_info


@pytest.mark.parametrize(
    "make",
    [
        lambda: ht.objectives.Ackley(2, shift=False),
        lambda: pytest.importorskip("ioh") and ht.objectives.SuiteFunction("bbob", 15, dimension=2),
        lambda: ht.objectives.VmdEntropy(river()),
        lambda: ht.objectives.LstmError(river()),
        lambda: Command([sys.executable, "{x}"]),
        lambda: type("sphere", (), {"__call__": lambda self, p: 0})(),
    ],
    ids=["function", "suite", "entropy", "error", "command", "a user's of the same name"],
)
@pytest.mark.slow
def test_an_old_study_gets_what_its_objective_says_today(make):
    objective = make()
    problem = Problem.of(objective, None if getattr(objective, "space", None) else {"x": (0, 1)})
    old = {"format": 3, "objective": problem.name, "identity": problem.identity}
    assert upgraded_settings(old)["value_info"] == problem.value_info


if __name__ == "__main__":
    for name, (call, first) in STUDIES.items():
        result = ht.optimize(**call, **first, budget=6, seed=0, out=Path(sys.argv[1], name))
        Path(sys.argv[1], f"{name}.json").write_text(contents(result))
