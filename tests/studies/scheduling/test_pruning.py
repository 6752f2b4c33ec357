import optuna
import pytest

import hydrotune as ht
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


def is_pruned(trial, step, value):
    try:
        trial.report(step, value)
    except ht.TrialPruned:
        return True
    return False


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
@pytest.mark.parametrize("pruner", ["median", "halving", optuna.pruners.SuccessiveHalvingPruner(min_resource=1)])
def test_a_trial_is_judged_by_the_reports_of_trials_that_are_still_running(pruner, direction):
    sign = 1 if direction == "minimize" else -1
    study = ht.Study(BOUNDS, algo="random", pruner=pruner, direction=direction, asynchronous=True)
    poor, good, *others = study.ask(6)
    for trial, loss in zip(others, [5, 4, 3, 2], strict=True):
        assert not is_pruned(trial, 1, sign * loss)
    assert is_pruned(poor, 1, sign * 9)
    assert not is_pruned(good, 1, sign * 1)


def test_the_reports_of_a_trial_that_fails_are_forgotten():
    study = ht.Study(BOUNDS, algo="random", pruner="median", asynchronous=True)
    last, *others = study.ask(5)
    for trial in others:
        trial.report(1, 0.0)
    study.tell(others[0], error="broken")
    assert not is_pruned(last, 1, 9)


@pytest.mark.parametrize("pruner", ["median", optuna.pruners.MedianPruner(n_startup_trials=4)])
def test_a_resumed_study_judges_by_the_stored_reports(pruner, tmp_path):
    options = {"algo": "random", "seed": 0, "pruner": pruner, "asynchronous": True, "out": tmp_path}
    with ht.Study(BOUNDS, **options) as study:
        for trial in study.ask(5)[1:]:
            trial.report(1, 2.0)
            study.tell(trial, 2.0)
    with ht.Study(BOUNDS, **options) as study:
        lost, new = study.ask(2)
        assert (lost.number, is_pruned(lost, 1, 3.0), is_pruned(new, 1, 1.0)) == (0, True, False)


def test_one_at_a_time_an_optuna_pruner_decides_as_it_does_in_optuna():
    def objective(trial):
        for step in range(9):
            trial.report(trial.number * 37 % 11 + 1 / (step + 1), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return trial.suggest_float("x", 0, 1)

    def ours(trial):
        trial.suggest_float("x", 0, 1)
        return objective(trial)

    theirs = optuna.create_study(study_name="hydrotune", pruner=optuna.pruners.HyperbandPruner(max_resource=9))
    theirs.optimize(objective, 30)
    pruner = optuna.pruners.HyperbandPruner(max_resource=9)
    result = ht.optimize(ours, algo="random", budget=30, pruner=pruner, asynchronous=True, cache=True)
    assert [len(record.reports) for record in result.records] == [len(t.intermediate_values) for t in theirs.trials]
    assert 0 < result.summary()["pruned"] < 30


def learning_curve(x, trial):
    for step in range(9):
        trial.report(step, bowl(x) + 1 / (step + 1))
    return bowl(x)


@pytest.mark.parametrize("pruner", ["median", "halving"])
def test_a_pruner_saves_steps_keeps_the_best_and_ignores_the_order_within_a_batch(pruner):
    options = {"algo": "random", "budget": 48, "seed": 0}
    full = ht.optimize(learning_curve, BOUNDS, **options)
    pruned = ht.optimize(learning_curve, BOUNDS, pruner=pruner, **options)
    assert set(full.trials["state"]) == {"complete"}
    assert sum(len(record.reports) for record in pruned.records) < 0.7 * 48 * 9
    assert pruned.best_value == full.best_value
    assert set(pruned.trials["state"][: pruned.settings.batch]) == {"complete"}
    study = ht.Study(BOUNDS, pruner=pruner, **options)
    while trials := study.ask():
        try:
            study.tell(trials[-1], learning_curve(trials[-1].params, trials[-1]))
        except ht.TrialPruned as error:
            study.tell(trials[-1], error=error)
    assert study.result().trials.equals(pruned.trials)


def test_pruning_follows_the_direction_and_survives_a_resume(tmp_path):
    def upside_down(x, trial):
        for step in range(9):
            trial.report(step, -(bowl(x) + 1 / (step + 1)))
        return -bowl(x)

    options = {"algo": "woa", "budget": 48, "seed": 0, "pruner": "median"}
    ht.optimize(upside_down, BOUNDS, direction="maximize", out=tmp_path, callback=lambda t: t.number == 24, **options)
    resumed = ht.optimize(upside_down, BOUNDS, direction="maximize", out=tmp_path, **options)
    columns = ["state", "x0", "x1"]
    assert resumed.trials[columns].equals(ht.optimize(learning_curve, BOUNDS, **options).trials[columns])
    assert "pruned" in set(resumed.trials["state"])
