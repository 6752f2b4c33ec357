"""Earlier trials, retries, failures, time limits, and one trial at a time."""

import math
import re
import time
from functools import partial

import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import BoundWarning, FailedTrialsWarning, HydrotuneWarning, InputError, TrialsFailedError
from tests.shapes import BOX, SHAPES, branching
from tests.support import cut_copy, lines_of

NARROW = {"x": (-1, 1), "y": (-1, 1)}
pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


def bowl(p, centre=2):
    return (p["x"] - centre) ** 2 + (p["y"] + 0.3) ** 2


def asking(trial, reach=1):
    return bowl({name: trial.suggest_float(name, -reach, reach) for name in "xy"})


@pytest.mark.parametrize("algo", ["surrogate", "iao", "tpe", "random", "grid", "nsga2"])
@pytest.mark.parametrize("source", ["result", "folder", "optuna"])
def test_earlier_values_are_used_in_a_wider_space_and_never_evaluated_again(source, algo, tmp_path):
    first = ht.optimize(bowl, NARROW, algo=algo, budget=30, seed=0, out=tmp_path)
    study = optuna.create_study()
    for record in first.records:
        study.enqueue_trial(record.params)
    study.optimize(asking, 30)
    calls = []
    initial = {"result": first, "folder": tmp_path, "optuna": study}[source]
    options = {"algo": algo, "budget": 20, "seed": 0, "same_objective": True}
    wider = ht.optimize(lambda p: calls.append(p) or bowl(p), BOX, initial=initial, **options)
    assert len(calls) == 20 and not any(record.params in calls for record in first.records)
    assert list(wider.trials["trial_inherited"]) == [True] * 30 + [False] * 20
    assert wider.trials[["x", "y", "value"]][:30].equals(first.trials[["x", "y", "value"]])
    assert wider.best_value <= first.best_value


def test_the_bound_warning_gives_a_call_that_works():
    def objective(p):
        return -bowl(p)

    with pytest.warns(BoundWarning) as caught:
        result = ht.optimize(objective, NARROW, direction="maximize", seed=0)
    call = re.search(r"ht\.optimize\(.*\)", str(caught[0].message))[0]
    assert eval(call, {"ht": ht, "objective": objective, "wider_space": BOX, "result": result}).best_value > -1e-6


def test_an_optuna_objective_goes_on_in_wider_ranges():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(asking, 20)
    result = ht.optimize(partial(asking, reach=4), initial=study, budget=24, seed=0)
    assert len(result.trials) == 44 and result.best_value < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_inherited_and_survives_a_kill_while_it_is_copied(shape, tmp_path):
    first = ht.optimize(**SHAPES[shape], budget=20, seed=0, cache=True, out=tmp_path / "first")
    whole = ht.optimize(**SHAPES[shape], initial=first, budget=12, seed=0, out=tmp_path / "whole")
    assert len({record.key for record in whole.records}) == 32
    for count in (9, 27):
        cut_copy(tmp_path / "whole", count)
    with pytest.raises(InputError, match="same initial"):
        ht.optimize(**SHAPES[shape], out=tmp_path / "9")
    assert ht.optimize(**SHAPES[shape], initial=tmp_path / "first", out=tmp_path / "9").trials.equals(whole.trials)
    assert ht.optimize(**SHAPES[shape], out=tmp_path / "27").trials.equals(whole.trials)


def test_trials_that_do_not_belong_are_left_out_or_refused(tmp_path):
    first = ht.optimize(partial(bowl, centre=2), BOX, algo="random", budget=40, seed=0, out=tmp_path)
    with pytest.warns(HydrotuneWarning, match="Left out .* trial . has x"):
        narrower = ht.optimize(partial(bowl, centre=2), BOX | {"x": (0, 5)}, initial=first, budget=2)
    assert narrower.settings.inherited == (first.trials["x"] >= 0).sum()
    for change, named in (
        ({"space": BOX | {"z": (0, 1)}}, "has no value for z"),
        ({"direction": "maximize"}, "direction='minimize'"),
        ({"out": tmp_path}, "did not start from these trials"),
        ({"initial": 3}, "initial takes"),
    ):
        with pytest.raises(InputError, match=named):
            ht.optimize(**{"objective": partial(bowl, centre=2), "space": BOX, "initial": first, **change})


def test_another_identity_is_refused_and_an_argument_that_only_sets_ranges_is_not(tmp_path):
    first = ht.optimize(ht.objectives.Sphere(2), budget=4)
    with pytest.raises(InputError, match=r"another objective: identity\.instance was 0"):
        ht.optimize(ht.objectives.Sphere(2, instance=1), initial=first)
    first = ht.optimize(partial(asking, reach=1), budget=4, out=tmp_path)
    assert len(ht.optimize(partial(asking, reach=4), initial=first, budget=4).trials) == 8


def test_a_parameter_that_only_outdated_trials_had_is_harmless():
    def earlier(trial):
        return trial.suggest_int("n", 0, 1) + trial.suggest_float("x", 5, 6) + trial.suggest_float("gone", 0, 1)

    def later(trial):
        return trial.suggest_int("n", 0, 1) + trial.suggest_float("x", 0, 1)

    assert len(ht.optimize(later, initial=ht.optimize(earlier, budget=4, seed=0), budget=30, seed=0).trials) == 34


def test_an_inherited_best_keeps_its_folder(tmp_path):
    def objective(p, trial):
        (trial.folder / "x").write_text(repr(p["x"]))
        return trial.number

    first = ht.optimize(objective, BOX, budget=2, out=tmp_path / "a")
    ht.optimize(objective, BOX, initial=tmp_path / "a", budget=2, out=tmp_path / "b")
    assert float((ht.load_study(tmp_path / "b").best_folder / "x").read_text()) == first.best_params["x"]


class Flaky:
    """Fails on the trials in `down`."""

    def __init__(self, down, failure=lambda: 1 / 0):
        self.down, self.failure, self.calls = down, failure, []

    def __call__(self, p, trial):
        self.calls.append(trial.number)
        return self.failure() if trial.number in self.down else bowl(p)


@pytest.mark.parametrize("algo", ["surrogate", "woa", "tpe"])
def test_failed_trials_run_again_in_place_and_the_study_still_resumes_exactly(algo, tmp_path):
    options = {"space": BOX, "algo": algo, "seed": 0, "out": tmp_path / "a", "cache": True, "same_objective": True}
    before = ht.optimize(Flaky({3, 11, 17}), budget=40, callback=lambda record: record.number == 21, **options)
    mended = Flaky({11})
    after = ht.optimize(mended, retry_failed=True, **options)
    assert mended.calls == [3, 11, 17, *range(22, 40)]
    assert after.trials[["x", "y", "trial_seed"]][:22].equals(before.trials[["x", "y", "trial_seed"]])
    assert [record.number for record in after.failures] == [11]
    assert ht.load_study(tmp_path / "a").trials.equals(after.trials)
    lines = lines_of(tmp_path / "a" / "journal")
    for count in (len(lines) - 19, len(lines) - 18, len(lines) - 12):
        cut_copy(tmp_path / "a", count)
        resumed = ht.optimize(Flaky({11}), retry_failed=True, **options | {"out": tmp_path / str(count)})
        assert resumed.trials.equals(after.trials)
    assert len(ht.optimize(Flaky(()), budget=50, **options).trials) == 50


def test_a_retry_at_the_end_mends_a_passing_fault_of_an_optuna_objective():
    def objective(trial):
        value = branching(trial)
        attempts.setdefault(trial.number, []).append(trial.params)
        return value if trial.number % 3 or len(attempts[trial.number]) > 1 else 1 / 0

    attempts = {}
    assert not ht.optimize(objective, budget=12, retry_failed=True).failures
    assert [len(tried) for tried in attempts.values()] == [2, 1, 1] * 4
    assert all(tried[0] == tried[-1] for tried in attempts.values())


def test_keep_going_gets_past_ten_opening_errors():
    with pytest.raises(TrialsFailedError, match="keep_going=True"):
        ht.optimize(Flaky(range(12)), BOX)
    assert len(ht.optimize(Flaky(range(60)), BOX, keep_going=True).failures) == 60


@pytest.mark.parametrize("algo", ["surrogate", "random", "woa", "tpe"])
def test_a_space_that_is_mostly_nan_is_searched_to_the_end(algo):
    def objective(p):
        return bowl(p) if 1 < p["x"] < 3 and -2 < p["y"] < 0.5 else math.nan

    results = [ht.optimize(objective, BOX, algo=algo, budget=150, seed=seed) for seed in range(4)]
    assert all(len(result.trials) == 150 and result.has_best for result in results)
    assert any((result.trials["state"][:10] == "failed").all() for result in results)


def test_nothing_but_nan_is_still_an_error():
    with pytest.raises(TrialsFailedError, match=r"All 30 trials failed.*NaN"):
        ht.optimize(lambda p: math.nan, BOX, budget=30)


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: math.nan], ids=["error", "nan"])
def test_a_long_streak_stops_the_study_with_its_result_and_a_resume_goes_on(failure, tmp_path):
    options = {"space": BOX, "algo": "pso", "batch": 4, "budget": 200, "seed": 0, "cache": True}
    broken = Flaky(range(20, 999), failure)
    with pytest.warns(FailedTrialsWarning, match="32 failures in a row"):
        stopped = ht.optimize(broken, **options)
    assert len(stopped.trials) == 52 and stopped.has_best and "in a row" in stopped.message
    ht.optimize(broken, out=tmp_path, callback=lambda record: record.number == 41, **options)
    assert len(ht.optimize(broken, out=tmp_path, **options).trials) == 52
    assert len(ht.optimize(Flaky(()), out=tmp_path, **options).trials) == 200


def test_a_time_limit_without_a_budget_runs_on_and_resumes_exactly(tmp_path):
    def until(number, **options):
        return ht.optimize(
            bowl, BOX, algo="woa", seed=0, time_limit=600, callback=lambda r: r.number == number, **options
        )

    until(130, out=tmp_path)
    longer = until(450, out=tmp_path)
    assert longer.trials.equals(until(450).trials) and len(longer.trials) == 451
    assert longer.trials[:100].equals(ht.optimize(bowl, BOX, algo="woa", seed=0).trials)
    started = time.monotonic()
    assert "time limit" in ht.optimize(bowl, BOX, algo="random", time_limit=0.3).message
    assert time.monotonic() - started >= 0.3


@pytest.mark.parametrize("shape", ["two-objectives", "define-by-run"])
def test_one_trial_at_a_time_equals_optimize(shape):
    arguments = SHAPES[shape] | {"algo": "woa", "budget": 25, "seed": 0}
    objective = arguments.pop("objective")
    study = ht.Study(**arguments)
    while asked := study.ask(1):
        (trial,) = asked
        study.tell(asked, objective(trial.params if "space" in arguments else trial))
    assert study.is_over
    assert study.result().trials.equals(ht.optimize(objective, **arguments).trials)


def test_trials_are_handed_out_once_and_a_batch_is_not_told_as_one():
    study = ht.Study(BOX, algo="woa", batch=4)
    assert [[trial.number for trial in study.ask(count)] for count in (1, 2, 2, 1)] == [[0], [1, 2], [3], []]
    assert not study.is_over
    with pytest.raises(InputError, match=r"list of 4.*ask\(1\)"):
        study.tell(study.ask(), 1.0)


@pytest.mark.parametrize("call", [ht.optimize, ht.compare, lambda _, space, **keywords: ht.Study(space, **keywords)])
def test_optunas_keywords_get_a_hint(call):
    for keyword, ours in (("n_trials", "budget"), ("directions", "direction")):
        with pytest.raises(TypeError, match=f"Did you mean '{ours}'"):
            call(bowl, BOX, **{keyword: 2})
