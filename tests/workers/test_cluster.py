"""A real scheduler and real workers, on loopback."""

import multiprocessing
import os
import time
from unittest.mock import Mock

import numpy as np
import psutil
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneError, InputError
from tests.shapes import SHAPES
from tests.support import free_port, is_alive, lines_of, wait_until

distributed = pytest.importorskip("distributed")
cluster_module = pytest.importorskip("hydrotune.workers.cluster")
pytestmark = pytest.mark.slow
BOUNDS = [(-5, 5)] * 2
LOOPBACK = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, **LOOPBACK) as local:
        yield local


def test_a_killed_dask_worker_changes_no_trial(cluster):
    def objective(x, trial):
        time.sleep(0.1)
        return float(np.sum((x - 1) ** 2))

    def kill_one(trial):
        if trial.number == 7:
            psutil.Process(cluster.workers[0].pid).kill()

    options = {"algo": "woa", "budget": 16, "batch": 4, "seed": 0}
    remote = ht.optimize(objective, BOUNDS, cluster=cluster.scheduler_address, callback=kill_one, **options)
    assert remote.trials.equals(ht.optimize(objective, BOUNDS, **options).trials)


def test_an_optuna_objective_and_its_pruner_run_there_too(cluster):
    options = {**SHAPES["pruned"], "budget": 16, "seed": 0}
    assert ht.optimize(**options, cluster=cluster.scheduler_address).trials.equals(ht.optimize(**options).trials)


def test_crashes_timeouts_and_slots_are_as_they_are_locally(cluster):
    def objective(x, trial):
        trial.notes.update(device=trial.device, worker=os.getpid())
        if trial.number == 2:
            os._exit(1)
        time.sleep(600 if trial.number == 5 else 0)
        return 1.0

    result = ht.optimize(objective, BOUNDS, budget=8, cluster=cluster.scheduler_address, timeout=1, devices="mock:0")
    assert [record.number for record in result.records if record.state == "failed"] == [2, 5]
    notes = [record.notes for record in result.records if record.notes]
    assert {note["device"] for note in notes} == {"mock:0"}
    wait_until(lambda: not any(is_alive(note["worker"]) for note in notes), 20)


def test_a_trial_may_have_processes_of_its_own(cluster):
    def objective(x):
        with multiprocessing.Pool(1) as pool:
            return pool.apply(abs, (-3,))

    assert ht.optimize(objective, BOUNDS, algo="random", budget=1, cluster=cluster.scheduler_address).best_value == 3


def test_workers_with_another_python_are_a_clear_error(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "_PYTHON", "3.99")
    with pytest.raises(InputError, match=r"runs Python 3\.\d+, and this study Python 3\.99"):
        ht.optimize(lambda x: 0, BOUNDS, cluster=cluster.scheduler_address)


def test_an_absent_gpu_on_the_cluster_is_a_clear_error(cluster):
    with pytest.raises(InputError, match="no GPU cuda:63"):
        ht.optimize(lambda x: 0, BOUNDS, cluster=cluster.scheduler_address, devices="cuda:63")


def test_running_trials_and_their_children_end_when_their_client_is_killed(cluster, spawn, tmp_path):
    script = f"""
import os, subprocess, time, hydrotune as ht
def hang(x):
    orphan = subprocess.check_output("sleep 600 >/dev/null 2>&1 & echo $!", shell=True, start_new_session=True)
    open({str(tmp_path / "workers")!r}, "a").write(f"{{os.getpid()}}\\n{{int(orphan)}}\\n")
    time.sleep(600)
ht.optimize(hang, [(0, 1)], algo="random", budget=1, cluster={cluster.scheduler_address!r})
"""
    process = spawn(script)
    wait_until(lambda: lines_of(tmp_path / "workers"))
    process.kill()
    wait_until(lambda: not any(is_alive(int(worker)) for worker in lines_of(tmp_path / "workers")), 30)


def test_losing_the_scheduler_is_a_clear_error_and_the_study_resumes(tmp_path, monkeypatch):
    def objective(x):
        return float(np.sum(x**2))

    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 3)  # the client tries to reconnect for as long
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **LOOPBACK) as local:

        def close(trial):
            if trial.number == 4:
                local.close()

        with pytest.raises(HydrotuneError, match="cluster could not run"):
            ht.optimize(
                objective,
                BOUNDS,
                algo="random",
                budget=20,
                cluster=local.scheduler_address,
                out=tmp_path,
                callback=close,
            )
    assert set(ht.optimize(objective, BOUNDS, out=tmp_path).trials["state"]) == {"complete"}


def test_no_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="No Dask scheduler"):
        ht.optimize(lambda x: 0, BOUNDS, cluster=f"tcp://127.0.0.1:{free_port()}")


@pytest.mark.parametrize(
    ("has_stopped", "answer", "questions"),
    [(False, False, 1), (False, OSError(), 1), (True, True, 0)],
    ids=["the study has gone", "the scheduler has gone", "the Dask worker has stopped"],
)
def test_a_host_ends_its_slots(has_stopped, answer, questions, monkeypatch):
    settings, slots = cluster_module.HostSettings("study", "client", None, None, "3.11"), Mock()
    monkeypatch.setitem(cluster_module._groups, settings.token, slots)
    # A stopped worker's client would answer with a coroutine, which is true for ever.
    client = Mock(asynchronous=has_stopped, run_on_scheduler=Mock(side_effect=[answer]))
    cluster_module._close_after_client(settings, client)
    assert client.run_on_scheduler.call_count == questions
    assert slots.close.call_count == 1
    assert settings.token not in cluster_module._groups
