import time

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


def learning_curve(x, trial):
    for step in range(9):
        trial.report(step, bowl(x) + 1 / (step + 1))
    return bowl(x)


@pytest.mark.parametrize("pruner", ["median", "halving"])
def test_a_pruner_saves_steps_keeps_the_best_and_ignores_the_worker_count(pruner):
    options = {"algo": "random", "budget": 48, "seed": 0}
    full = ht.optimize(learning_curve, BOUNDS, **options)
    pruned = ht.optimize(learning_curve, BOUNDS, pruner=pruner, **options)
    assert set(full.trials["state"]) == {"complete"}
    assert sum(len(record.reports) for record in pruned.records) < 0.7 * 48 * 9
    assert pruned.best_value == full.best_value
    assert set(pruned.trials["state"][: pruned.settings.batch]) == {"complete"}
    assert pruned.trials.equals(ht.optimize(learning_curve, BOUNDS, pruner=pruner, jobs=2, **options).trials)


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


def test_patience_stops_at_the_end_of_a_batch():
    result = ht.optimize(lambda x: 1.0, BOUNDS, algo="random", batch=4, patience=10)
    assert len(result.trials) == 12 + 1  # and one that checks for noise
    assert "without improvement" in result.message


def test_the_time_limit_leaves_a_study_that_resumes(tmp_path):
    def objective(x, trial):
        time.sleep(pause if trial.number == 2 else 0)
        return bowl(x)

    pause = 2.1
    cut = ht.optimize(objective, BOUNDS, budget=30, seed=0, time_limit=2, out=tmp_path)
    assert len(cut.trials) <= 3
    assert "time limit" in cut.message
    pause = 0
    assert ht.optimize(objective, BOUNDS, out=tmp_path).trials.equals(
        ht.optimize(bowl, BOUNDS, budget=30, seed=0).trials
    )


def test_the_callback_sees_each_trial_and_only_true_stops():
    seen = []
    result = ht.optimize(bowl, BOUNDS, budget=15, callback=lambda trial: seen.append(trial) or "something")
    assert [bowl(trial.params) for trial in seen] == list(result.trials["value"])
    assert len(ht.optimize(bowl, BOUNDS, callback=lambda trial: np.int64(trial.number) == 6).trials) == 7


@pytest.mark.parametrize("algo", ["iao", "woa", "tpe"])
def test_starting_points_come_first_exactly_and_guide_the_search(algo):
    space = {"rate": ht.Float(1e-6, 1, log=True), "x": (-100, 100)}
    start = {"rate": 0.003, "x": 61.0}

    def objective(p):
        return np.log(p["rate"] / 0.004) ** 2 + (p["x"] - 60) ** 2

    guided, blind = (
        [ht.optimize(objective, space, algo=algo, budget=30, seed=seed, initial=initial) for seed in range(7)]
        for initial in ([start], None)
    )
    assert guided[0].records[0].params == start
    assert np.median([r.trials["value"][1:].min() for r in guided]) < np.median([r.best_value for r in blind])


def test_the_best_trials_notes_and_folder_are_found_from_a_loaded_study(tmp_path):
    def objective(x, trial):
        trial.notes["first"] = np.float64(x[0])
        (trial.folder / "checkpoint").write_text(repr(bowl(x)))
        return bowl(x)

    ht.optimize(objective, BOUNDS, budget=12, jobs=2, out=tmp_path / "a")
    (tmp_path / "a").rename(tmp_path / "b")
    result = ht.load_study(tmp_path / "b")
    assert float((result.best_folder / "checkpoint").read_text()) == result.best_value
    assert result.best_trial.notes == {"first": result.best_params[0]}


def test_ask_and_tell_in_any_order_and_across_reopenings_equals_optimize(tmp_path):
    while True:
        with ht.Study(BOUNDS, algo="sparrow", budget=25, seed=2, out=tmp_path) as study:
            if not (trials := study.ask()):
                break
            study.tell(trials[-1], bowl(trials[-1].params))
    assert study.result().trials.equals(ht.optimize(bowl, BOUNDS, algo="sparrow", budget=25, seed=2).trials)


def test_tell_records_failures_and_refuses_a_second_value():
    study = ht.Study(BOUNDS, algo="random", budget=4)
    first, second, *_ = study.ask()
    study.tell(first, error="the flume flooded")
    study.tell(second.number, 1.0)
    with pytest.raises(InputError, match="not waiting"):
        study.tell(second, 2.0)
    assert [(r.state, r.error) for r in study.result().records] == [("failed", "the flume flooded"), ("complete", "")]
