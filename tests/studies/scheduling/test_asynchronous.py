"""The budget, the cache and resuming, when results come in any order."""

import math

import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError, TrialsFailedError
from hydrotune.optimizers.random_and_grid import RandomSearch
from tests.shapes import SHAPES
from tests.simulated import on_pretended_workers
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2
STEPS = {"a": ht.Int(0, 9), "b": ht.Int(0, 9)}


def patchy(p):
    """It has no value in a corner, and an optimizer soon repeats itself on its steps."""
    return math.nan if p["a"] + p["b"] > 15 else (p["a"] - 3) ** 2 + abs(p["b"] - 6)


def history(result):
    return [(r.number, r.key, r.state, repr(r.value), r.values, r.arrival) for r in result.records]


PROBLEMS = {
    "box": {"objective": bowl, "space": BOUNDS, "initial": [[0, 0], [1, 1]]},
    "steps": {"objective": patchy, "space": STEPS},
    **{name: shape for name, shape in SHAPES.items() if name != "pruned"},
}
CASES = [
    *((algo, "box") for algo in ("surrogate", "tpe", "iao", "sparrow", "cmaes", "grid", "mealpy:OriginalGWO")),
    *((algo, "steps") for algo in ("surrogate", "woa", "mealpy:OriginalPSO")),
    *(("de", name) for name in PROBLEMS if name not in ("box", "steps")),
    ("surrogate", "everything"),
    ("tpe", "constrained"),
    ("mealpy:OriginalGWO", "two-objectives"),
]


@pytest.mark.parametrize(("algo", "problem"), CASES)
@pytest.mark.slow
def test_a_study_that_is_cut_off_goes_on_as_if_it_had_not_been(algo, problem, tmp_path, recwarn):
    options = {**PROBLEMS[problem], "algo": algo, "budget": 28, "seed": 1}
    whole, _ = on_pretended_workers(**options)
    for stop_after in (3, 15, None):
        resumed, _ = on_pretended_workers(**options, out=tmp_path, stop_after=stop_after)
    assert history(resumed) == history(whole) == history(ht.load_study(tmp_path))
    assert len(whole.records) == 28
    assert sorted(whole.trials["trial_arrival"]) == list(range(28)) != whole.trials["trial_arrival"].tolist()
    assert not [warning for warning in recwarn if "diverged" in str(warning.message)]


@pytest.mark.parametrize("algo", ["surrogate", "tpe", "woa", "mealpy:OriginalGWO"])
@pytest.mark.slow
def test_a_small_space_is_exhausted_without_a_repeat(algo):
    result, _ = on_pretended_workers(patchy, {"a": ht.Int(0, 4), "b": ht.Int(0, 4)}, algo=algo, budget=99, seed=0)
    assert len({record.key for record in result.records}) == len(result.records) == 25
    assert "exhausted" in result.message


def test_a_small_space_that_the_objective_asks_for_is_exhausted_too():
    def objective(trial):
        return trial.suggest_int("a", 0, 5) + trial.suggest_int("b", 0, 5)

    result, _ = on_pretended_workers(objective, algo="woa", budget=99, seed=0, workers=4)
    assert len({record.key for record in result.records}) == 36
    assert len(result.records) < 40  # the first ones start before anything is known of the space
    assert "exhausted" in result.message


def test_without_the_cache_a_configuration_runs_again():
    result, _ = on_pretended_workers(lambda p: p["a"], {"a": ht.Int(0, 2)}, algo="woa", budget=30, cache=False)
    assert len(result.records) == 30


def test_it_says_that_it_depends_on_timing_and_is_resumed_as_it_was_stored(tmp_path):
    ht.optimize(bowl, BOUNDS, budget=6, asynchronous=True, out=tmp_path)
    result = ht.optimize(bowl, BOUNDS, budget=12, out=tmp_path)
    assert "timing" in result.message == ht.load_study(tmp_path).message
    assert result.summary()["asynchronous"]
    assert result.trials["trial_arrival"].tolist() == list(range(12))
    with pytest.raises(InputError, match="asynchronous"):
        ht.optimize(bowl, BOUNDS, asynchronous=False, out=tmp_path)
    with pytest.raises(InputError, match="asynchronous"):
        ht.optimize(bowl, BOUNDS, asynchronous="yes")


def test_a_study_in_batches_can_go_on_asynchronously_from_its_trials(tmp_path):
    options = {"algo": "woa", "seed": 0, "out": tmp_path}
    first = ht.optimize(bowl, BOUNDS, budget=40, **options)
    assert ht.optimize(bowl, BOUNDS, budget=40, asynchronous=True, **options).message == ""
    ht.optimize(bowl, BOUNDS, budget=100, asynchronous=True, callback=lambda trial: trial.number == 50, **options)
    result = ht.optimize(bowl, BOUNDS, **options)
    assert result.trials["trial_arrival"].dropna().tolist() == list(range(60))
    assert history(result)[:40] == history(first)
    assert len(result.records) == 100
    assert result.best_value < first.best_value


def test_inherited_trials_give_it_a_head_start():
    earlier, _ = on_pretended_workers(bowl, BOUNDS, algo="random", budget=30, seed=0)
    result, _ = on_pretended_workers(bowl, BOUNDS, budget=24, seed=0, initial=earlier, workers=4)
    assert len(result.records) == 54
    assert result.best_value < 1e-2 * earlier.best_value


def test_a_replay_that_diverges_keeps_every_trial(tmp_path, monkeypatch):
    options = {"algo": "random", "budget": 30, "seed": 0, "out": tmp_path}
    before, _ = on_pretended_workers(bowl, BOUNDS, stop_after=12, **options)
    monkeypatch.setattr(RandomSearch, "uniform", lambda self, count: self.rng.uniform(0, 1, (count, 2)))
    with pytest.warns(HydrotuneWarning, match="diverged.*All 12 stored"):
        after, _ = on_pretended_workers(bowl, BOUNDS, **options)
    assert set(history(before)) < set(history(after))
    assert [record.number for record in after.records] == list(range(30))


def test_failed_trials_run_again_and_the_study_still_resumes(tmp_path, recwarn):
    tried = set()

    def flaky(x, trial):
        is_first_try = trial.number not in tried
        tried.add(trial.number)
        return 1 / 0 if is_first_try and trial.number % 4 == 1 else bowl(x)

    options = {"algo": "pso", "seed": 0, "out": tmp_path}
    assert len(on_pretended_workers(flaky, BOUNDS, budget=40, stop_after=20, **options)[0].failures) > 2
    result, _ = on_pretended_workers(flaky, BOUNDS, budget=40, retry_failed=True, **options)
    assert (len(result.records), result.failures) == (40, [])
    longer, _ = on_pretended_workers(flaky, BOUNDS, budget=50, **options)
    assert history(longer)[:40] == history(result)
    assert not [warning for warning in recwarn if "diverged" in str(warning.message)]


def test_it_stops_for_patience_a_callback_and_failures(tmp_path):
    options = {"algo": "woa", "budget": 100, "seed": 0, "asynchronous": True}
    assert len(ht.optimize(lambda x: 1.0, BOUNDS, patience=9, cache=True, **options).records) == 10
    assert len(ht.optimize(bowl, BOUNDS, callback=lambda trial: trial.number == 4, **options).records) == 5
    with pytest.raises(TrialsFailedError, match="ZeroDivisionError"):
        ht.optimize(lambda x: 1 / 0, BOUNDS, **options)

    def breaking(x, trial):
        return 1 / 0 if 40 <= trial.number < 80 else bowl(x)

    assert "30 failures in a row" in ht.optimize(breaking, BOUNDS, out=tmp_path, **options).message
    assert len(ht.optimize(breaking, BOUNDS, out=tmp_path, **options).records) == 100


def test_a_value_reaches_its_own_trial_through_any_number_of_processes(tmp_path):
    def opened():
        return ht.Study(BOUNDS, algo="de", budget=30, seed=0, asynchronous=True, out=tmp_path)

    out = {}
    for _ in range(10):
        with opened() as study:
            out |= {trial.number: trial.params for trial in study.ask(len(out) + 3)}
        for number in sorted(out)[-2:]:
            with opened() as study:
                study.tell(number, bowl(out.pop(number)))
    records = ht.load_study(tmp_path).records
    assert len(records) == 20
    assert [record.value for record in records] == [bowl(record.params) for record in records]


def test_the_usual_loop_of_ask_and_tell_works_too():
    with ht.Study(BOUNDS, algo="woa", budget=21, seed=0, asynchronous=True) as study:
        assert not study.is_over
        while trials := study.ask():
            study.tell(trials[-1], bowl(trials[-1].params))
        assert study.is_over
    assert len(study.result().records) == 21
