import ctypes
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from hydrotune.workers import execution, pools
from hydrotune.workers.execution import Execution
from hydrotune.workers.worker import ask_caller
from tests.support import is_alive, lines_of

BOUNDS = [(-5, 5)] * 2


@pytest.fixture(scope="class")
def _one_pool():
    """The objective is the same in every case, so the workers that the first one starts serve them all."""
    real, started = pools.ProcessPool, []

    def shared(*arguments):
        started[:] = started or [real(*arguments)]
        return SimpleNamespace(capacity=started[0].capacity, submit=started[0].submit, close=lambda: None)

    with mock.patch.object(pools, "ProcessPool", shared):
        yield
    started[0].close()


@pytest.mark.slow
@pytest.mark.usefixtures("_one_pool")
class TestEveryOptimizer:
    @pytest.mark.parametrize("algo", [*ht.optimizers.names(), "assisted:sparrow"])
    def test_the_trials_do_not_depend_on_the_workers(self, algo):
        options = {"startup": 18} if algo == "gp" else None  # each trial that it models takes a third of a second

        def closure(x, trial):
            rng = np.random.default_rng(trial.seed)
            time.sleep(0.005 * rng.random() * (os.getpid() != caller))  # so that trials finish out of order
            return float(np.sum(x**2)) + rng.random() if x[0] < 3 else 1 / 0

        caller = os.getpid()
        one, two = (
            ht.optimize(closure, BOUNDS, algo=algo, options=options, budget=24, seed=5, jobs=jobs) for jobs in (1, 2)
        )
        assert one.trials.equals(two.trials)


@pytest.mark.slow
def test_crashes_and_timeouts_cost_one_trial_each(tmp_path):
    class Unpicklable(Exception):
        def __init__(self, a, b):
            super().__init__(threading.Lock())

    def objective(x, trial):
        if trial.number == 1:
            os._exit(7)
        if trial.number == 4:
            ctypes.string_at(0)
        if trial.number == 6:
            child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
            (tmp_path / "child").write_text(str(child.pid))
            child.wait()
        if trial.number == 9:
            raise Unpicklable(1, 2)
        time.sleep(0.05)
        return 1.0

    trials = ht.optimize(objective, BOUNDS, algo="random", budget=12, jobs=2, timeout=1.5).trials
    errors = trials.loc[trials["state"] == "failed", "trial_error"]
    assert list(errors.index) == [1, 4, 6, 9]
    assert "EXIT(7)" in errors[1]
    assert "died" in errors[4]
    assert "Timeout" in errors[6]
    assert "raise Unpicklable" in trials["trial_traceback"][9]
    assert not is_alive(int((tmp_path / "child").read_text()))


def test_one_job_runs_in_the_caller():
    assert ht.optimize(lambda x: os.getpid(), BOUNDS, budget=2).best_value == os.getpid()


@pytest.mark.slow
def test_an_objective_that_cannot_travel_is_reported_before_any_trial(tmp_path):
    class Stranded:
        def __call__(self, x):
            return 0.0

        def __reduce__(self):
            return int, ("not a number",)

    lock = threading.Lock()
    for objective in (lambda x: lock.locked(), Stranded()):
        with pytest.raises(InputError, match=r"cannot be pickled.*jobs=1"):
            ht.optimize(objective, BOUNDS, jobs=2, callback=pytest.fail)


@pytest.mark.slow
def test_a_failed_warm_up_is_not_blamed_on_pickling():
    def objective(x):
        return 0.0

    objective.warm_up = lambda: {}["weights"]
    with pytest.raises(InputError, match="warm_up failed in a worker: KeyError: 'weights'"):
        ht.optimize(objective, BOUNDS, timeout=60, callback=pytest.fail)


@pytest.mark.slow
def test_a_timeout_brings_one_worker_that_gets_the_objective_once_may_grow_and_ends_with_the_study(tmp_path):
    class Large:
        def __setstate__(self, state):
            vars(self).update(state)
            with self.log.open("a") as log:
                print("unpickled", file=log)

        def __call__(self, x, trial):
            if trial.number == 1:
                self.ballast = np.ones(45_000_000)
                time.sleep(1.1)  # loky looks at memory once a second
            return os.getpid()

    objective = Large()
    objective.log = tmp_path / "log"
    [worker] = ht.optimize(objective, BOUNDS, budget=8, timeout=60).trials["value"].unique()
    assert worker != os.getpid()
    assert not is_alive(int(worker))
    assert lines_of(tmp_path / "log") == ["unpickled"]


@pytest.mark.slow
def test_no_device_exceeds_its_slots_and_a_failed_trial_frees_its_own():
    def objective(x, trial):
        trial.notes.update(device=trial.device, start=time.time())
        time.sleep(0.3)
        trial.notes["end"] = time.time()
        if trial.number == 2:
            os._exit(1)
        return 1 / (trial.number % 5)

    result = ht.optimize(objective, BOUNDS, algo="random", batch=30, budget=30, devices="cpu:1,mock:0,mock:0,mock:1")
    spans = [record.notes for record in result.records if record.notes]
    assert len(spans) == 29
    peaks = {}
    for span in spans:
        beside = sum(o["device"] == span["device"] and o["start"] <= span["start"] < o["end"] for o in spans)
        peaks[span["device"]] = max(peaks.get(span["device"], 0), beside)
    assert peaks == {"cpu": 1, "mock:0": 2, "mock:1": 1}


@pytest.mark.slow
def test_a_study_runs_from_a_thread_and_workers_times_threads_stays_within_the_cores():
    def objective(x, trial):
        import threadpoolctl

        trial.notes["worker"] = os.getpid()
        return max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())

    cores = execution.core_count()
    with pytest.warns(HydrotuneWarning) as caught, ThreadPoolExecutor(1) as thread:
        result = thread.submit(ht.optimize, objective, BOUNDS, algo="random", batch=2, budget=8, jobs=cores + 2).result(
            120
        )
    assert list(result.trials["state"]) == ["complete"] * 8
    assert len({record.notes["worker"] for record in result.records}) * result.trials["value"].max() <= cores
    said = " ".join(str(warning.message) for warning in caught)
    assert "one for each core" in said
    assert "batch of 2" in said


def test_devices_are_parsed_found_and_checked(monkeypatch):
    monkeypatch.setattr(execution, "visible_gpus", lambda: range(2))
    monkeypatch.setattr(execution, "_probed", {0: "", 1: ""})
    monkeypatch.setattr(execution, "core_count", lambda: 8)
    assert Execution(devices="cpu:2, cuda:0,cuda:1,cuda").slots == ["cpu", "cpu", "cuda:0", "cuda:1", "cuda:0"]
    assert Execution(jobs=3).slots == ["cuda:0", "cuda:1", "cuda:0"]
    for wrong, named in (
        ("cuda:2", "no GPU cuda:2"),
        ("cpu:0", "at least 1"),
        ("cuda:x", "Cannot read"),
        ("", "Cannot read"),
    ):
        with pytest.raises(InputError, match=named):
            ht.optimize(sum, BOUNDS, devices=wrong)


@pytest.mark.slow
def test_workers_start_from_a_notebook(tmp_path):
    manager = pytest.importorskip("jupyter_client.manager")
    kernel, client = manager.start_new_kernel(cwd=str(tmp_path))
    cell = "import hydrotune as ht\ndef f(x): return x[0] ** 2\n"
    cell += "ht.optimize(f, [(-1, 1)], algo='random', budget=12, jobs=2, out='s')"
    try:
        assert client.execute_interactive(cell, timeout=120)["content"]["status"] == "ok"
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    assert list(ht.load_study(tmp_path / "s").trials["state"]) == ["complete"] * 12


def test_a_question_outside_a_worker_has_no_answer():
    assert ask_caller("should this trial stop?") is None
