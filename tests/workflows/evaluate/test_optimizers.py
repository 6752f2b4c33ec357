"""An evaluation whose variants differ in the optimizer."""

import json
from pathlib import Path

import optuna
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import IgnoredSettingWarning, InputError
from hydrotune.recipes.loading import load_recipe
from hydrotune.reports.pages.page import Page
from hydrotune.workflows.evaluate.scoring import Tables
from hydrotune.workflows.evaluate.searches import _finding
from tests.support import river

RECIPE = """
pipeline.learner = { name = "ridge", penalty = { low = 0.001, high = 100, log = true } }
pipeline.inputs.lags = { type = "int", low = 1, high = 12 }
pipeline.training.folds = 1

[[stages]]
name = "lags"
tunes = ["inputs"]
algo = "random"
budget = 2

[[stages]]
name = "penalty"
tunes = ["learner"]
algo = "pso"
options = { population = 5, inertia = 0.5 }
budget = 6
quick_budget = 3

[ablations]
"""


@pytest.fixture
def recipe(tmp_path):
    def write(ablations=""):
        (tmp_path / "mine.toml").write_text(RECIPE + ablations)
        return tmp_path / "mine.toml"

    return write


@pytest.mark.parametrize(
    ("table", "quick", "expected"),
    [
        ('algo = "woa"', False, ("woa", {"population": 5}, 6)),
        ('algo = "dds"', False, ("dds", {}, 6)),
        ('algo = "de", options = { memory = 2, population = 4 }', False, ("de", {"memory": 2, "population": 4}, 6)),
        ('algo = "PSO", options = { social = 1 }', False, ("pso", {"inertia": 0.5, "social": 1, "population": 5}, 6)),
        ('algo = "woa", options = { population = 30 }', True, ("woa", {}, 3)),
    ],
)
def test_another_optimizer_keeps_the_budget_and_only_the_options_that_suit_it(recipe, table, quick, expected):
    loaded = load_recipe(recipe(f'other = {{ stages = ["penalty"], {table} }}'), ht.read_series(river()), quick=quick)
    lags, penalty = loaded.ablated("other").members["model"].stages
    assert lags == loaded.members["model"].stages[0]
    assert (penalty.identity()["algo"], penalty.identity()["options"], penalty.budget) == expected


@pytest.mark.slow
def test_the_command_compares_optimizers_and_resumes(cli, recipe, monkeypatch):
    monkeypatch.setattr(Page, "figure", lambda *_: None)  # the figures take most of the time
    river().to_csv("flow.csv")
    command = ["evaluate", "flow.csv", "--recipes", str(recipe()), "--quick", "--jobs", "1", "--out", "run", "--algos"]
    printed = cli(*command, "iao,dds", "--option", "iao.population=3")[1]
    assert "The optimizers" in printed
    assert "With one seed" in printed
    first = json.loads(Path("run/summary.json").read_text())
    assert [(row["optimizer"], row["batch"], row["evaluations"]) for row in first["searches"]] == [
        ("iao", 3, 2),
        ("iao", 3, 3),
        ("dds", 1, 2),
        ("dds", 1, 3),
    ]
    assert "The optimizers" in Path("run/report.html").read_text()

    journals = {path: path.read_bytes() for path in Path("run").rglob("journal*") if path.is_file()}
    again = json.loads(cli(*command, "iao,dds,woa", "--option", "iao.population=3", "--json")[1])
    assert again["searches"][:4] == first["searches"]
    assert again["searches"][4]["forecaster"] == "mine: woa"
    assert len(journals) == 4
    assert {path: path.read_bytes() for path in journals} == journals


@pytest.mark.slow
def test_an_ablation_keeps_its_optimizer_when_the_user_names_one_for_the_rest(recipe):
    pytest.importorskip("mealpy")
    path = recipe('wolves = { algo = "mealpy:GWO", stages = ["penalty"] }')
    found = ht.evaluate(river(), recipes=[path], ablations=True, algo="dds", seed=0)
    optimizers = found.searches.groupby("forecaster")["optimizer"].agg(list)
    assert optimizers["mine"] == ["dds", "dds"]
    assert optimizers["mine: wolves"][0] == "dds"
    assert "GWO" in optimizers["mine: wolves"][1]


@pytest.mark.slow
def test_each_labelled_optimizer_gives_the_run_that_tune_gives(recipe):
    def sampler(seed):
        return optuna.samplers.RandomSampler(seed)

    found = ht.evaluate(river(), recipes=[recipe()], algos={"blind": sampler, "whales": "woa"}, seed=3)
    assert list(found.runs) == ["mine: blind", "mine: whales"]
    assert found.runs["mine: whales"][0].params == ht.tune(river(), recipe=recipe(), algo="woa", seed=3).params
    assert found.runs["mine: whales"][0].params != found.runs["mine: blind"][0].params


def test_the_verdict_names_only_the_optimizers_that_are_clearly_worse():
    scores = pd.DataFrame({"forecaster": ["climatology", "a", "b", "c"], "lead": 1})
    tests = pd.DataFrame({"lead": 1, "better": "a", "worse": ["b", "c"], "significant": [False, True]})
    tables = Tables(scores, tests, pd.DataFrame())
    errors = pd.DataFrame({"c": [9, 1, 3], "b": [2, 2, 3], "a": [2, 2, 2]})
    assert "a forecasts significantly better than c, but not than b" in _finding(tables, errors[:1])
    assert "than c (and did better with 2 of 3 seeds)" in _finding(tables, errors)
    assert "none is significantly worse than the best, a" in _finding(tables, errors[["a", "b"]])


def test_an_ablation_whose_optimizer_has_nothing_to_tune_says_so(recipe):
    path = recipe('whales = { algo = "woa", stages = ["penalty"] }')
    with pytest.warns(IgnoredSettingWarning, match="mine: whales has nothing left to tune"):
        ht.evaluate(river(), recipes=[path], ablations=True, params={"penalty": 1}, seed=0)


@pytest.mark.parametrize(
    ("ablations", "keywords", "named"),
    [
        ("", {"algos": "iao,wao"}, "Did you mean 'woa'"),
        ("", {"algos": "iao", "algo": "woa"}, "not both"),
        ("", {"algos": "iao", "options": {"woa": {}}}, "Unknown optimizer in this evaluation 'woa'"),
        ("", {"algos": "iao", "options": {"iao": {"inertia": 1}}}, "Unknown optimizer option 'inertia'"),
        ("", {"options": {"woa": {}}}, "there are none"),
        ("", {"algos": "iao", "params": {"penalty": 1, "lags": 2}}, "nothing to tune"),
        ('iao = { learner = "ridge" }', {"algos": "iao"}, "both be called 'mine: iao'"),
        ('a = { algo = "woa", budget = 9 }', {}, "cannot change the budget"),
        ("a = { options = { population = 9 } }", {}, "in the ablation 'a', to change the optimizer, name one"),
        ('a = { algo = "woa", stages = ["lag"] }', {}, "Did you mean 'lags'"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(recipe, tmp_path, ablations, keywords, named):
    with pytest.raises(InputError, match=named):
        ht.evaluate(river(), recipes=[recipe(ablations)], ablations=True, out=tmp_path / "run", **keywords)
    assert not (tmp_path / "run").exists()
