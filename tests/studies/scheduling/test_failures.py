"""When failures stop a study, and how failed trials run again."""

import math

import pytest

import hydrotune as ht
from hydrotune.errors import FailedTrialsWarning, TrialsFailedError
from tests.shapes import BOX, branching
from tests.support import cut_copy, lines_of

pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


def bowl(p):
    return (p["x"] - 2) ** 2 + (p["y"] + 0.3) ** 2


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

    results = [ht.optimize(objective, BOX, algo=algo, budget=80, seed=seed) for seed in range(3)]
    assert all(len(result.trials) == 80 and result.has_best for result in results)
    assert any((result.trials["state"][:10] == "failed").all() for result in results)


def test_nothing_but_nan_is_still_an_error():
    with pytest.raises(TrialsFailedError, match=r"All 30 trials failed.*NaN"):
        ht.optimize(lambda p: math.nan, BOX, budget=30)


@pytest.mark.parametrize("failure", [lambda: 1 / 0, lambda: math.nan], ids=["error", "nan"])
def test_a_long_streak_stops_the_study_with_its_result_and_a_resume_goes_on(failure, tmp_path):
    options = {"space": BOX, "algo": "pso", "batch": 4, "budget": 80, "seed": 0, "cache": True}
    broken = Flaky(range(20, 999), failure)
    with pytest.warns(FailedTrialsWarning, match="32 failures in a row"):
        stopped = ht.optimize(broken, **options)
    assert len(stopped.trials) == 52 and stopped.has_best and "in a row" in stopped.message
    ht.optimize(broken, out=tmp_path, callback=lambda record: record.number == 41, **options)
    assert len(ht.optimize(broken, out=tmp_path, **options).trials) == 52
    assert len(ht.optimize(Flaky(()), out=tmp_path, **options).trials) == 80
