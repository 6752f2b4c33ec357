import math

import numpy as np
import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import InfeasibleWarning, TrialsFailedError
from hydrotune.optimizers.penalty import penalized
from tests.shapes import BOX, limited


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_and_the_curve_follow_the_feasible_trials(sign):
    direction = "minimize" if sign > 0 else "maximize"
    result = ht.optimize(lambda p, trial: sign * limited(p, trial), BOX, direction=direction, algo="random", seed=0)
    trials = result.trials
    assert (trials["trial_feasible"] == (trials["x"] - trials["y"] <= 3)).all()
    losses = (sign * trials["value"]).where(trials["trial_feasible"], math.inf)
    assert list(sign * result.curve) == list(losses.cummin())
    assert sign * result.best_value == losses.min() > (sign * trials["value"]).min()
    assert list(result.pareto["number"]) == [result.best_trial.number]


@pytest.mark.parametrize(("algo", "within"), [("surrogate", 0.001), ("tpe", 0.8), ("cmaes", 0.5), ("pso", 0.8)])
@pytest.mark.slow
def test_the_search_closes_in_on_the_constrained_optimum(algo, within):
    found = [ht.optimize(limited, BOX, algo=algo, budget=120, seed=seed).best_value for seed in range(3)]
    assert 2 - 1e-9 <= np.median(found) < 2 + within


@pytest.mark.parametrize("algo", ["surrogate", "tpe", "de"])
@pytest.mark.slow
def test_the_violation_leads_to_a_feasible_region_too_small_to_draw(algo):
    def objective(x, trial):
        trial.set_constraint("ball", np.linalg.norm(x - 2.5) - 1.3)
        return x.sum()

    assert ht.optimize(objective, [(-5, 5)] * 5, algo=algo, budget=250, seed=0).has_best


def test_a_study_without_a_feasible_trial_says_so(tmp_path):
    def objective(p, trial):
        trial.set_constraint("memory", 1 + p["x"] ** 2)
        return 0.0

    with pytest.warns(InfeasibleWarning, match="No trial is feasible.*memory=1"):
        result = ht.optimize(objective, BOX, budget=20, seed=0, out=tmp_path)
    assert not result.has_best and result.pareto.empty and np.isinf(result.curve).all()
    assert "No trial is feasible" in ht.load_study(tmp_path).message
    with pytest.raises(TrialsFailedError, match="No trial is feasible"):
        _ = result.best_params


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("kind", [optuna.samplers.TPESampler, optuna.samplers.NSGAIISampler])
def test_a_samplers_constraints_func_counts_and_sees_parameters_and_notes(kind, tmp_path):
    def objective(p, trial):
        trial.notes["y"] = p["y"]
        return math.nan if p["x"] < -4 else (p["x"] - 2) ** 2 + (p["y"] + 3) ** 2

    def run(**options):
        sampler = kind(constraints_func=lambda trial: [trial.params["x"] - trial.user_attrs["y"] - 3])
        return ht.optimize(objective, BOX, algo=sampler, budget=50, seed=0, **options)

    run(out=tmp_path, callback=lambda record: record.number == 25)
    assert run(out=tmp_path).trials.equals(run().trials)
    result = ht.load_study(tmp_path)
    assert result.best_params["x"] - result.best_params["y"] <= 3
    assert result.trials["value"].min() < result.best_value


@pytest.mark.parametrize("algo", ["surrogate", "tpe", "gp", "nsga2"])
@pytest.mark.slow
def test_a_constraint_may_first_appear_late_and_in_some_trials_only(algo):
    def objective(p, trial):
        if trial.number > 8 and p["x"] > 0:
            trial.set_constraint("late", p["x"] - 1)
        return math.nan if trial.number == 10 else -p["x"]

    result = ht.optimize(objective, BOX, algo=algo, budget=20, seed=0)
    assert len(result.trials) == 20 and len(result.failures) == 1 and result.best_trial.feasible


def test_a_constraint_that_is_not_a_number_fails_its_trial():
    result = ht.optimize(
        lambda p, trial: trial.set_constraint("c", math.nan if trial.number else 0) or 1, BOX, budget=2
    )
    assert "takes a name and a number" in result.failures[0].error


PRUNERS = ["median", "halving", optuna.pruners.MedianPruner(), optuna.pruners.SuccessiveHalvingPruner()]


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("pruner", PRUNERS, ids=lambda pruner: type(pruner).__name__)
def test_infeasible_trials_set_no_bar(pruner, asynchronous):
    def objective(p, trial):
        trial.set_constraint("least", 3.5 - p["x"])
        for step in range(9):
            trial.report(step, p["x"] + p["y"] / 5 + 1 / (step + 1))
        return p["x"] + p["y"] / 5

    options = {"space": {"x": (0, 5), "y": (0, 5)}, "algo": "random", "budget": 120, "seed": 0, "cache": True}
    pruned = ht.optimize(objective, pruner=pruner, asynchronous=asynchronous, **options)
    assert pruned.best_value == ht.optimize(objective, **options).best_value
    assert any(record.state == "pruned" and record.feasible for record in pruned.records)


@pytest.mark.parametrize("pruner", PRUNERS, ids=lambda pruner: type(pruner).__name__)
def test_running_infeasible_trials_set_no_bar(pruner):
    *infeasible, feasible = ht.Study(BOX, pruner=pruner, asynchronous=True, algo="random").ask(9)
    for trial, excess in [*((each, 1) for each in infeasible), (feasible, 0)]:
        trial.set_constraint("limit", excess)
        for step in range(4):
            trial.report(step, 1 - excess)
    assert feasible._reports == dict.fromkeys(range(4), 1)


def test_a_huge_feasible_value_still_ranks_above_an_infeasible_one():
    assert penalized(1e200, {"limit": -1}) < penalized(0, {"limit": 0.01})
