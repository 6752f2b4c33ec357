"""Real worker processes, here and in a Dask cluster on loopback. Trials wait for files, never for a time."""

from types import SimpleNamespace

import pytest

import hydrotune as ht
from hydrotune.errors import IdleWorkersWarning
from hydrotune.studies import progress
from tests.support import kill_tree, lines_of, run_python, start_python, wait_until

BOUNDS = [(-5, 5)] * 2


@pytest.fixture(params=["local", "cluster"])
def two_workers(request):
    if request.param == "local":
        yield {"devices": "cpu:2"}
        return
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield {"cluster": cluster.scheduler_address}


@pytest.mark.slow
def test_the_others_go_on_past_a_slow_trial_which_is_then_judged_by_their_reports(two_workers, tmp_path):
    def objective(x, trial):
        import time

        if trial.number == 0:
            while not (tmp_path / "go").exists():
                time.sleep(0.01)
        trial.report(1, 9.0 if trial.number == 0 else 1.0)
        return float(sum(x**2))

    def release(trial):
        if trial.number == 15:
            (tmp_path / "go").touch()

    options = {"algo": "iao", "budget": 16, "pruner": "median", "callback": release, "timeout": 120}
    result = ht.optimize(objective, BOUNDS, asynchronous=True, **options, **two_workers)
    assert result.trials["state"].tolist() == ["pruned"] + ["complete"] * 15
    assert result.trials["trial_arrival"].tolist() == [15, *range(15)]


@pytest.mark.slow
def test_workers_prune_as_the_caller_does_and_their_notes_and_folders_are_found_from_a_loaded_study(tmp_path):
    def objective(x, trial):
        value = float(sum((x - 1) ** 2))
        for step in range(9):
            trial.report(step, value + 1 / (step + 1))
        trial.notes["first"] = x[0]
        (trial.folder / "checkpoint").write_text(repr(value))
        return value

    options = {"algo": "random", "budget": 24, "batch": 4, "seed": 0, "pruner": "halving"}
    ht.optimize(objective, BOUNDS, jobs=2, out=tmp_path / "a", **options)
    result = ht.load_study((tmp_path / "a").rename(tmp_path / "b"))
    assert result.summary()["pruned"] and result.trials.equals(ht.optimize(objective, BOUNDS, **options).trials)
    assert float((result.best_folder / "checkpoint").read_text()) == result.best_value
    assert result.best_trial.notes == {"first": result.best_params[0]}


SCRIPT = """
import pathlib, time, hydrotune as ht

def objective(x, trial):
    with open("calls", "a") as calls:
        print(trial.number, x.tolist(), file=calls)
    while trial.number in (2, 14) and not pathlib.Path("go").exists():
        time.sleep(0.01)
    return float(sum((x - 1) ** 2))

ht.optimize(objective, [(-5, 5)] * 2, algo="woa", budget=30, devices="cpu:2", asynchronous=True, out="study")
"""


@pytest.mark.slow
def test_after_kill_9_only_the_running_trials_run_again_with_the_same_parameters(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    process = start_python("study.py", cwd=tmp_path)
    try:
        wait_until(lambda: len(lines_of(tmp_path / "calls")) == 15)
    finally:
        kill_tree(process)
    before = ht.load_study(tmp_path / "study").records
    (tmp_path / "go").touch()
    run_python("-W", "error:The replay diverged", "study.py", cwd=tmp_path)
    calls, after = lines_of(tmp_path / "calls"), ht.load_study(tmp_path / "study").records
    assert len(before) == 13
    assert all(record in after for record in before)
    assert (len(after), len(set(calls)), len(calls)) == (30, 30, 33)  # the best ran again too


@pytest.mark.slow
def test_the_command_line_takes_it_and_the_report_says_so(cli, tmp_path):
    command = "optimize sphere --set dimension=2 --algo pso --budget 6 --jobs 1 --asynchronous --out".split()
    assert "timing" in cli(*command, "a")[1]
    assert "timing" in (tmp_path / "a" / "report.html").read_text()


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now


def idle_warnings(batches, workers, monkeypatch, recwarn):
    """Each batch is its trials' seconds. They all start at once."""
    clock = Clock()
    monkeypatch.setattr(progress, "time", clock)
    idle = progress.IdleTime(SimpleNamespace(capacity=workers))
    for batch in batches:
        start = clock.now
        idle.started(range(len(batch)))
        for seconds in sorted(batch):
            clock.now = start + seconds
            idle.finished(SimpleNamespace(numbers=[0], seconds=seconds))
    idle.warn_if_long("Do this.")
    return [str(warning.message) for warning in recwarn]


def test_idle_time_is_what_the_workers_spent_waiting_before_the_last_batch(monkeypatch, recwarn):
    (message,) = idle_warnings([[10, 10, 10, 50]] * 4, 4, monkeypatch, recwarn)
    assert "4 workers were idle for 45% of the time, 90.0 s each" in message


@pytest.mark.parametrize("batches", [[[50, 50, 51, 52]] * 4, [[0.01, 0.01, 0.01, 0.2]] * 4, [[1, 1, 1, 500]]])
def test_idle_time_that_is_small_or_cannot_be_helped_goes_unmentioned(batches, monkeypatch, recwarn):
    assert idle_warnings(batches, 4, monkeypatch, recwarn) == []


@pytest.mark.slow
def test_a_study_whose_workers_waited_says_what_to_pass(monkeypatch):
    def objective(x, trial):
        import time

        time.sleep(0.4 if trial.number % 2 else 0)
        return 0.0

    monkeypatch.setattr(progress, "_LONG_SECONDS", 0.1)
    with pytest.warns(IdleWorkersWarning, match="were idle for .* asynchronous=True"):
        ht.optimize(objective, BOUNDS, algo="random", batch=2, budget=10, devices="cpu:2")
