import functools
import os

import numpy as np
import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from tests.shapes import branching, learning


def test_each_trial_is_what_optuna_would_have_made_of_the_same_values():
    def objective(trial):
        n = trial.suggest_int("n", 1, 9, step=2)
        x = trial.suggest_float("value", 1e-3, 1, log=True) + trial.suggest_float("share", 0, 1, step=0.25)
        cell = trial.suggest_categorical("cell", [None, True, 64, 0.5, "gru"])
        assert trial.suggest_int("n", 1, 9, step=2) == n
        trial.set_user_attr("seen", list(trial.params))
        return n * x + trial.suggest_int("below", 0, n) + (cell is None)

    result = ht.optimize(objective, algo="iao", budget=40, seed=0)
    for record in result.records:
        fixed = optuna.trial.FixedTrial(record.params)
        assert (objective(fixed), fixed.user_attrs) == (record.value, record.notes)
        assert type(record.params["n"]) is int and record.params["below"] <= record.params["n"]
    assert list(result.trials["params_value"]) == [record.params["value"] for record in result.records]


@functools.cache
def median_best(algo):
    return np.median([ht.optimize(branching, algo=algo, budget=100, seed=seed).best_value for seed in range(3)])


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["surrogate", "tpe", "pso", "cmaes"])
def test_a_revealed_space_is_searched_and_not_drawn(algo):
    assert median_best(algo) < 0.5 * median_best("random")


def test_a_parameter_that_a_continuous_one_reveals_or_bounds_is_searched_too():
    def objective(trial):
        x = trial.suggest_float("x", 0, 10)
        y = trial.suggest_float("y", 0, x)
        return (x - 7) ** 2 + (y - 2) ** 2 + ((trial.suggest_float("z", -5, 5) - 3) ** 2 if x > 5 else 4)

    result = ht.optimize(objective, budget=120, seed=0)
    assert (result.trials["y"] <= result.trials["x"]).all()
    assert result.best_value < 1e-3


@pytest.mark.parametrize(
    "algo", ["surrogate", "woa", "tpe", "grid", lambda seed: optuna.samplers.BruteForceSampler(seed)]
)
@pytest.mark.slow
def test_a_finite_tree_is_exhausted_without_a_repeat(algo):
    def objective(trial):
        calls.append(trial)
        kind = trial.suggest_categorical("kind", ["none", "one", "two"])
        n = trial.suggest_int("n", 1, 3) if kind != "none" else 0
        return n + (trial.suggest_int("m", 1, n) if kind == "two" else 0)

    calls = []
    result = ht.optimize(objective, algo=algo, budget=50, seed=0)
    assert len(calls) == len({repr(trial.params) for trial in calls}) == 1 + 3 + 6
    assert "exhausted: all 10" in result.message


@pytest.mark.slow
def test_choices_may_be_objects_and_may_differ_between_branches(tmp_path):
    def objective(trial):
        kind = trial.suggest_categorical("kind", {int: 0, float: 1}.keys())
        return kind(trial.suggest_categorical("text", ["1", "2"] if kind is int else ["0.5", "2", "7.5"]))

    result = ht.optimize(objective, budget=9, seed=0, storage=f"sqlite:///{tmp_path / 'a.db'}")
    assert sorted(result.trials["value"]) == [0.5, 1, 2, 2, 7.5]
    assert result.best_params == {"kind": "float", "text": "0.5"}


@pytest.mark.filterwarnings("error:The replay diverged")
def test_a_range_that_is_edited_between_runs_keeps_the_meaning_of_the_stored_values(tmp_path):
    def objective(trial):
        return (trial.suggest_float("x", 0, high) - 0.8) ** 2 + (trial.suggest_float("y", 0, high) - 3) ** 2

    high = 1
    ht.optimize(objective, budget=24, seed=0, out=tmp_path)
    high = 10
    wider = ht.optimize(objective, budget=48, out=tmp_path)
    assert wider.best_value < 0.01
    assert ht.optimize(objective, out=tmp_path).trials.equals(wider.trials)


def test_nan_is_a_choice_like_any_other():
    assert (
        len(ht.optimize(lambda trial: len(str(trial.suggest_categorical("fill", [float("nan"), None, 0])))).trials) == 3
    )


def test_starting_points_may_be_partial():
    result = ht.optimize(branching, initial=[{"kind": "line", "slope": 2.0}, {"kind": "net", "layers": 3}], budget=8)
    assert result.records[0].value == 0.6
    assert list(result.records[1].params) == ["kind", "layers", "size_0", "size_1", "size_2"]


@pytest.mark.slow
def test_a_trial_that_kills_its_worker_fails_alone_and_shows_its_parameters():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return os._exit(1) if trial.number in (0, 3) else x

    trials = ht.optimize(objective, budget=8, seed=0, timeout=60).trials
    assert list(trials.index[trials["state"] == "failed"]) == [0, 3]
    assert trials["x"][1:].notna().all()


def test_a_forgotten_space_does_not_block_the_mended_call(tmp_path):
    with pytest.raises(InputError, match="no search space"):
        ht.optimize(lambda p: p["x"], out=tmp_path)
    assert len(ht.optimize(lambda p: p["x"], {"x": (0, 1)}, budget=3, out=tmp_path).trials) == 3


@pytest.mark.parametrize(
    "pruner",
    [
        optuna.pruners.MedianPruner(n_warmup_steps=2),
        optuna.pruners.SuccessiveHalvingPruner(),
        optuna.pruners.HyperbandPruner(),
        optuna.pruners.ThresholdPruner(upper=2.5),
        optuna.pruners.PercentilePruner(25, interval_steps=3),
    ],
    ids=lambda pruner: type(pruner).__name__,
)
def test_one_trial_at_a_time_is_pruned_exactly_as_optuna_prunes_it(pruner):
    ours = ht.optimize(learning, algo="random", batch=1, pruner=pruner, budget=30, seed=0, cache=True)
    theirs = optuna.create_study(study_name="hydrotune", pruner=pruner)
    for record in ours.records:
        theirs.enqueue_trial(record.params)
    theirs.optimize(learning, 30)
    assert [(r.state, r.reports) for r in ours.records] == [
        (t.state.name.lower(), t.intermediate_values) for t in theirs.trials
    ]
    assert ours.summary()["pruned"] > 0


def test_a_pruner_is_part_of_a_stored_study(tmp_path):
    ht.optimize(learning, pruner=optuna.pruners.MedianPruner(2), budget=4, out=tmp_path / "own")
    for other, named in ((None, "Pass that object"), (optuna.pruners.MedianPruner(3), "n_startup_trials was 2")):
        with pytest.raises(InputError, match=named):
            ht.optimize(learning, pruner=other, out=tmp_path / "own")
    ht.optimize(learning, pruner="optuna:MedianPruner", budget=4, seed=0, out=tmp_path / "named")
    assert ht.optimize(learning, budget=30, out=tmp_path / "named").summary()["pruned"] > 0


def test_without_a_pruner_nothing_is_pruned_and_a_warning_says_so():
    with pytest.warns(HydrotuneWarning, match="no pruner"):
        assert ht.optimize(learning, budget=20).summary()["pruned"] == 0


@pytest.mark.parametrize("loss", [0.53, 2.0, np.float32(0.0)])
def test_swapped_reports_fail_in_both_styles(loss):
    with pytest.raises(ht.HydrotuneError, match=r"swapped\? With a space, it is trial.report\(step, value\)"):
        ht.optimize(lambda p, trial: trial.report(loss, 3), {"x": (0, 1)})
    with pytest.raises(ht.HydrotuneError, match=r"swapped\? Without a space, it is trial.report\(value, step\)"):
        ht.optimize(lambda trial: trial.suggest_float("x", 0, 1) and trial.report(3, loss + 0.25))


@pytest.mark.parametrize("declared", [True, False])
def test_a_grid_of_numbers_is_visited_exactly(declared):
    grid = optuna.samplers.GridSampler({"a": [1, 2, 3], "x": [-1.0, 0.5]})
    if declared:
        result = ht.optimize(lambda p: p["a"] * p["x"], {"a": ht.Choice([1, 2, 3]), "x": (-5, 5)}, algo=grid, budget=6)
    else:
        result = ht.optimize(
            lambda t: t.suggest_categorical("a", [1, 2, 3]) * t.suggest_float("x", -5, 5), algo=grid, budget=6
        )
    assert sorted(result.trials["value"]) == [-3, -2, -1, 0.5, 1, 1.5]


def test_a_grid_of_labels_still_works():
    grid = optuna.samplers.GridSampler({"a": ["1", "3"]})
    assert sorted(ht.optimize(lambda p: p["a"], {"a": ht.Choice([1, 2, 3])}, algo=grid, budget=2).trials["a"]) == [1, 3]


def test_what_optuna_tolerates_gives_the_trials_that_it_gives():
    def objective(trial):
        n = trial.suggest_int("n", 2.0, 15 / 2, step=5 / 2)
        for step in (0.5, np.float32(1.5), True, np.array(3)):
            trial.report(n / 4 + step, step)
        # As Lightning's callback does in check_pruned
        assert trial._trial_id >= 0 and not isinstance(trial.study._storage, optuna.storages._CachedStorage)
        return n

    theirs = optuna.create_study(sampler=optuna.samplers.BruteForceSampler())
    theirs.optimize(objective)
    ours = ht.optimize(objective, algo="grid")
    assert {r.value: r.reports for r in ours.records} == {t.value: t.intermediate_values for t in theirs.trials}


@pytest.mark.parametrize("space", [None, {"x": (0, 1)}])
def test_a_step_reported_twice_keeps_its_first_value_and_warns(space):
    def declared(p, trial):
        return trial.report(0, 1.5) or trial.report(0, 2.5) or 0

    def asking(trial):
        return trial.report(1.5, 0) or trial.report(2.5, np.int64(0)) or trial.suggest_float("x", 0, 1)

    with pytest.warns(HydrotuneWarning, match="Step 0 was reported twice"):
        assert ht.optimize(declared if space else asking, space, budget=1).best_trial.reports == {0: 1.5}
