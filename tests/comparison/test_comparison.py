import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune._support.statistics import holm
from hydrotune.comparison import significance
from hydrotune.comparison.saved import load_comparison
from hydrotune.errors import InputError
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


def test_holm_matches_a_worked_example():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_equal_optimizers_are_seldom_called_different():
    rng = np.random.default_rng(0)
    alarms = [
        significance.within_problem(dict(zip("abcde", rng.random((5, 12)), strict=True)))["significant"].any()
        for _ in range(60)
    ]
    assert np.mean(alarms) <= 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_clear_winner_is_named_and_each_repeat_can_be_rerun(sign):
    direction = "minimize" if sign > 0 else "maximize"
    comparison = ht.compare(
        lambda x: sign * bowl(x), BOUNDS, algos=["cmaes"], budget=150, repeats=8, seed=0, direction=direction
    )
    assert list(comparison.table["algo"]) == ["cmaes", "random"]
    assert "cmaes is clearly the best" in comparison.verdict
    assert set(comparison.runs["evaluations"]) == {150}
    run = comparison.runs.iloc[6]
    assert (
        ht.optimize(bowl, BOUNDS, algo=run["algo"], budget=150, seed=run["seed"]).best_value == sign * run["best_value"]
    )


def test_no_clear_difference_is_said():
    assert (
        "no clear difference" in ht.compare(lambda x: 1.0, BOUNDS, algos=["woa", "pso"], budget=12, repeats=6).verdict
    )


def test_iterations_give_unequal_evaluations_and_say_so():
    comparison = ht.compare(bowl, BOUNDS, algos=["iao", "woa", "sparrow", "ae"], population=15, iterations=5, repeats=1)
    evaluations = dict(zip(comparison.table["algo"], comparison.table["evaluations"], strict=True))
    assert evaluations == {"iao": 240, "woa": 75, "sparrow": 100, "ae": 90, "random": 90}
    assert "evaluations are unequal" in comparison.verdict


def test_several_problems_and_origin_bias():
    problems = [ht.objectives.Sphere(4), ht.objectives.Ackley(4)]
    comparison = ht.compare(problems, algos=["iao", "pso"], budget=300, repeats=7, seed=0, origin_bias=True)
    assert "Friedman" in comparison.verdict
    assert set(comparison.origin_bias.query("biased")["algo"]) == {"iao"}


@pytest.mark.slow
def test_it_resumes_grows_and_ignores_the_workers_and_a_crash(tmp_path, no_figures):
    pytest.importorskip("ioh")

    def objective(x, trial):
        with (tmp_path / "calls").open("a") as log:
            log.write("x")
        return (x[0] - 1.7) ** 2

    both = [objective, ht.objectives.SuiteFunction("bbob", 15, dimension=2)]
    options = {"algos": ["woa"], "budget": 10, "out": tmp_path / "c"}
    first = ht.compare(both, [(-5, 5)], repeats=2, jobs=2, **options)
    grown = ht.compare(both, [(-5, 5)], repeats=3, **options)
    assert len((tmp_path / "calls").read_text()) == 2 * 3 * 10 + 1  # one shows that it is the same objective
    assert grown.runs[:8].equals(first.runs)
    fresh = ht.compare(both, [(-5, 5)], repeats=3, algos=["woa"], budget=10, seed=first.seed)
    assert fresh.runs["best_value"].equals(grown.runs["best_value"])
    with pytest.raises(InputError, match="different run"):
        ht.compare(bowl, BOUNDS, **options)
    crashing = ht.compare(
        lambda x, trial: os._exit(1) if trial.number == 3 else 0, BOUNDS, algos=["random"], budget=6, repeats=1, jobs=2
    )
    assert [record.number for record in crashing.repeats[0].result.failures] == [3]


@pytest.mark.slow
def test_the_command_saves_each_figure_with_its_numbers_and_overlays_studies(cli):
    command = "compare sphere --dimension 2 --algos sparrow --option sparrow.safety=0.5 --budget 20 "
    command += "--repeats 3 --jobs 1 --out c --json"
    summary = json.loads(cli(*command.split())[1])
    for name in ("convergence", "final-values", "path-x0", "path-x1", "landscape"):
        assert {path.suffix for path in Path("c/figures").glob(f"{name}.*")} == {".png", ".svg", ".csv"}
    ends = pd.read_csv("c/figures/convergence.csv").groupby("algo")["median"].last()
    assert dict(ends) == pytest.approx({row["algo"]: row["median"] for row in summary["table"]})
    assert list(load_comparison(Path("c")).results()) == ["sparrow", "random"]
    overlay = json.loads(cli("compare", *Path("c/studies/sphere").iterdir(), "--json")[1])
    assert {row["algo"]: row["median"] for row in overlay["table"]} == pytest.approx(dict(ends))


@pytest.mark.parametrize("setting", [{"asynchronous": True}, {"cache": False}, {"pruner": "median"}], ids=str)
def test_saved_studies_that_ran_in_different_ways_are_not_repeats(setting, tmp_path):
    def objective(x, trial):
        trial.report(0, x[0])
        return x[0]

    for seed, (name, own) in enumerate({"plain": {}, "again": {}, "other": setting}.items()):
        ht.optimize(objective, [(0, 1)], algo="random", budget=4, seed=seed, out=tmp_path / name, **own)
    plain, again, other = tmp_path / "plain", tmp_path / "again", tmp_path / "other"
    table = ht.compare_saved([plain, again, other]).table
    assert dict(zip(table["algo"], table["repeats"], strict=True)) == {"random (plain)": 2, "random (other)": 1}
    assert "only random ran, so there is nothing to compare" in ht.compare_saved([plain, again]).verdict
