"""GPUs that fail, played by a stand-in for torch which every process imports in its place."""

import os
import sys
import threading
import time

import psutil
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneError, HydrotuneWarning, InputError
from hydrotune.workers import execution
from hydrotune.workers.execution import Execution
from tests.support import lines_of

BOUNDS = [(-5, 5)]
STAND_IN = """
import contextlib, os, types

CARDS = os.environ["STAND_IN_CARDS"].split()
state = types.SimpleNamespace(current=0, initialized=False, spoiled=False)

class Tensor:
    def __add__(self, other): return self
    def sum(self): return self
    def item(self): return 4.0

def ones(size, device):
    state.initialized = True
    card = CARDS[int(device[5:])]
    if card == "crashing":
        os._exit(3)
    if card == "old":
        raise RuntimeError("CUDA error: no kernel image is available\\nCompile with ...")
    cuda.synchronize()
    return Tensor()

class cuda:
    device_count = lambda: len(CARDS)
    is_initialized = lambda: state.initialized
    empty_cache = lambda: None

    def set_device(index):
        state.current = index

    @contextlib.contextmanager
    def device(name):
        before, state.current = state.current, int(name[5:])
        yield
        state.current = before

    def synchronize():
        if state.spoiled:
            raise RuntimeError("CUDA error: device-side assert triggered")
"""


@pytest.fixture
def cards(tmp_path, monkeypatch):
    """Install GPUs, each "good", "old" or "crashing". Returns the caller's stand-in.

    Those that count as `probed` need no process to test them.
    """

    def install(*kinds, probed=True):
        (tmp_path / "torch.py").write_text(STAND_IN)
        monkeypatch.setenv("STAND_IN_CARDS", " ".join(kinds))
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.setattr(execution, "_probed", dict.fromkeys(range(len(kinds)), "") if probed else {})
        torch = type(sys)("torch")
        exec(STAND_IN, vars(torch))
        monkeypatch.setitem(sys.modules, "torch", torch)
        return torch

    return install


@pytest.mark.slow
def test_the_default_passes_over_unusable_gpus_and_the_caller_never_touches_one(cards, monkeypatch):
    monkeypatch.setattr(execution, "core_count", lambda: 8)
    torch = cards("old", "good", "crashing", "good", probed=False)
    with pytest.warns(HydrotuneWarning) as caught:
        assert Execution(jobs=3).slots == ["cuda:1", "cuda:3", "cuda:1"]
    old, crashing = (str(warning.message) for warning in caught)
    assert "cuda:0 cannot be used (RuntimeError: CUDA error: no kernel image is available)" in old
    assert "cuda:2 cannot be used (a test of it ended with status 3)" in crashing
    assert not torch.state.initialized


@pytest.mark.slow
def test_a_gpu_that_torch_counts_but_cannot_use_leaves_the_cpu_unless_it_was_named(monkeypatch):
    import torch

    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(execution, "_probed", {})
    with pytest.warns(HydrotuneWarning, match="cuda:0 cannot be used.*runs on the CPU"):
        result = ht.optimize(lambda x, trial: torch.ones(1, device=trial.device), BOUNDS, algo="random", budget=1)
    assert result.records[0].device == "cpu"
    with pytest.raises(InputError, match=r"cuda:0 cannot be used.*leave it out of devices"):
        ht.optimize(lambda x: 0, BOUNDS, devices="cpu,cuda:0")


def test_every_core_means_a_worker_for_each_gpu_unless_the_work_needs_none(cards, monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 16)
    cards("good", "good")
    assert Execution(jobs=-1).slots == ["cuda:0", "cuda:1"]
    assert Execution(jobs=-1).off_gpus().slots == ["cpu"] * 16
    assert Execution(jobs=-1, devices="cuda:1").off_gpus().slots == ["cuda:1"]


@pytest.mark.parametrize("slots", ["cuda:1", "cuda:0,cuda:1"])
@pytest.mark.slow
def test_a_trials_current_gpu_is_that_of_its_slot(cards, slots):
    def objective(x):
        import torch

        return torch.state.current

    torch = cards("good", "good")
    result = ht.optimize(objective, BOUNDS, algo="random", budget=4, devices=slots)
    assert {(record.device, f"cuda:{record.value:.0f}") for record in result.records} == {
        (slot, slot) for slot in slots.split(",")
    }
    assert torch.state.current == 0


@pytest.mark.parametrize("timeout", [None, 60], ids=["in the caller", "in a worker"])
@pytest.mark.slow
def test_a_fault_costs_one_trial_even_if_the_objective_hides_it(cards, timeout):
    def objective(x, trial):
        import torch

        torch.ones(2, trial.device)
        torch.state.spoiled = trial.number in (1, 3)
        return torch.ones(2, trial.device).item() if trial.number == 1 else os.getpid()

    cards("good")
    trials = ht.optimize(objective, BOUNDS, algo="random", budget=6, timeout=timeout).trials
    assert list(trials.index[trials["state"] == "failed"]) == [1]
    assert trials["value"][0] != trials["value"][2] == trials["value"][3] != trials["value"][4] == trials["value"][5]


def test_a_fault_in_the_caller_stops_a_study_that_cannot_leave_it(cards):
    torch, lock = cards("good"), threading.Lock()

    def objective(x):
        torch.state.spoiled = not lock.locked()
        return torch.ones(2, "cuda:0").item()

    with pytest.raises(HydrotuneError, match="Restart Python"):
        ht.optimize(objective, BOUNDS, algo="random", budget=3)


@pytest.mark.slow
def test_a_trial_that_runs_out_of_memory_runs_again_with_the_gpu_to_itself(cards, tmp_path):
    def objective(x, trial):
        with (tmp_path / "users").open("a") as users:
            print(trial.number, os.getpid(), file=users)
        while len((tmp_path / "users").read_text().splitlines()) < 2:
            time.sleep(0.01)
        holders = {int(line.split()[1]) for line in (tmp_path / "users").read_text().splitlines()}
        if trial.number == 3 or (trial.number == 0 and sum(map(psutil.pid_exists, holders)) > 1):
            raise RuntimeError("CUDA out of memory. Tried to allocate 2.00 GiB")
        return 1.0

    cards("good")
    trials = ht.optimize(objective, BOUNDS, algo="random", budget=4, batch=2, devices="cuda:0,cuda:0").trials
    assert list(trials["state"]) == ["complete"] * 3 + ["failed"]
    assert sorted(line[0] for line in lines_of(tmp_path / "users")) == list("001233")


def test_in_the_caller_such_a_trial_runs_again_once(cards, monkeypatch):
    monkeypatch.setattr("gc.collect", lambda: 0)  # in a process that has run many tests, it takes seconds
    calls = []

    def objective(x, trial):
        calls.append(trial.number)
        if len(calls) == 1 or trial.number == 2:
            raise RuntimeError("CUDA error: out of memory")
        return 1.0

    cards("good")
    trials = ht.optimize(objective, BOUNDS, algo="random", budget=3).trials
    assert (calls, list(trials["state"])) == ([0, 0, 1, 2, 2], ["complete", "complete", "failed"])
