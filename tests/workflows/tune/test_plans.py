"""Dry runs, and the savings of a full budget."""

import json

import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.workflows.tune import plan as planning
from tests.support import river

RECIPE = """
pipeline.decomposition = { name = "vmd", modes = 2, window = 24 }
pipeline.inputs.lags = 3
pipeline.learner = { name = "lstm", units = 3, epochs = 4, learning_rate = { low = 1e-4, high = 0.1, log = true } }
pipeline.training = { strategy = "per-component", prepare_once = true }
[[stages]]
name = "rate"
tunes = ["learner"]
per_component = true
algo = "random"
options = { population = 4 }
budget = 8
quick_budget = 5
"""
SAVINGS = 'savings = { pruner = "halving", folds = 1 }\n'


@pytest.fixture
def recipe(tmp_path):
    def write(text=RECIPE + SAVINGS):
        (tmp_path / "mine.toml").write_text(text)
        return tmp_path / "mine.toml"

    return write


@pytest.fixture
def fixed_costs(monkeypatch):
    """A second for each sample trained on."""
    monkeypatch.setattr(planning, "_costs_of", lambda *_: (3, 1, 0))
    monkeypatch.setattr("joblib.cpu_count", lambda: 8)


@pytest.mark.slow
def test_a_plan_counts_what_the_run_then_does_and_the_report_counts_the_pruned(recipe, tmp_path):
    options = {"recipe": recipe(), "out": tmp_path / "run", "seed": 0, "refit": False}
    plan = ht.tune(river(150), dry_run=True, **options)
    assert not options["out"].exists()
    run = ht.tune(river(150), **options)
    (stage,) = plan.stages
    assert (stage.algo, stage.pruner, stage.studies) == ("random", "halving", len(run.studies))
    assert plan.evaluations == sum(len(study.trials) for study in run.studies.values()) == 24

    records = [record for study in run.studies.values() for record in study.records]
    assert all(max(record.reports) < 100 for record in records)
    assert run.summary["pipelines"]["model"]["training"]["folds"] == 3
    pruned = sum(record.state == "pruned" for record in records)
    assert f"A pruner ended {pruned} of the 24 trials early." in (tmp_path / "run" / "report.html").read_text()
    with pytest.raises(InputError, match="different run"):
        ht.tune(river(150), **options | {"recipe": recipe(RECIPE)})


def test_mistaken_savings_are_refused(recipe):
    for savings, named in (("pruner = 'half'", "half"), ("folds = 0", "folds"), ("epochs = 1", "epochs")):
        with pytest.raises(InputError, match=named):
            ht.tune(river(), recipe=recipe(f"{RECIPE}savings = {{ {savings} }}"), dry_run=True)


def test_the_estimate_follows_folds_pruning_and_workers(recipe, fixed_costs):
    def stage(text=RECIPE + SAVINGS, **options):
        return ht.tune(river(150), recipe=recipe(text), dry_run=True, **options).stages[0]

    assert stage(RECIPE).seconds == 8 * (60 + 80 + 100)
    assert stage(pruner="none").seconds == 8 * 60
    assert 4 * 60 < stage().seconds < 6 * 60
    assert (stage(quick=True).pruner, stage(quick=True).seconds) == (None, 5 * 60)
    for jobs, busy in ((2, 2), (8, 3)):
        assert stage(jobs=jobs).seconds == pytest.approx(stage().processor_seconds / busy)


def test_a_dry_run_refuses_what_the_run_would():
    with pytest.raises(InputError, match="too short"):
        ht.tune(river(40), dry_run=True)


def test_the_command_prints_plans_and_writes_nothing(cli, recipe, tmp_path, fixed_costs):
    river().to_csv("a.csv")
    river(seed=1).to_csv("b.csv")
    river(30).to_csv("short.csv")
    command = ["tune", "--recipe", recipe(), "--dry-run", "a.csv"]
    before = set(tmp_path.iterdir())

    status, out, _ = cli(*command)
    assert status == 0
    assert "mine, causal: 24 evaluations" in out
    assert "Estimated time: about" in out
    alone = json.loads(cli(*command, "--json", "--quick", "--out", "run")[1])
    assert (alone["quick"], alone["evaluations"]) == (True, 15)

    status, out, err = cli(*command, "b.csv", "short.csv", "--json", "--quick", "--jobs", "2", "--out", "run")
    several = json.loads(out)
    assert (status, list(several["plans"]), list(several["failures"])) == (1, ["a", "b"], ["short"])
    assert several["seconds"] == pytest.approx(alone["processor_seconds"])
    assert "error: short: The record is too short" in err
    assert "for 2 gauges" in cli(*command, "b.csv")[1]
    assert set(tmp_path.iterdir()) == before

    status, _, err = cli("tune", "a.csv")
    assert status == 2
    assert "--out" in err
