import os
import sys
import warnings
from dataclasses import dataclass

import cloudpickle
import pytest

from hydrotune._support.checks import whole_number
from hydrotune.errors import BoundWarning, FailedTrialsWarning, HydrotuneError, HydrotuneWarning
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_each_alone, map_jobs
from hydrotune.workers.worker import WorkerLost


@dataclass(frozen=True)
class Call:
    label: str
    work: object

    def run(self, execution):
        return self.work(execution)


def where(execution):
    return os.getpid(), execution


def calls(*works):
    return [Call(f"job {number}", work) for number, work in enumerate(works)]


@pytest.fixture(autouse=True)
def _sent_by_value():
    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    yield
    cloudpickle.unregister_pickle_by_value(sys.modules[__name__])


@pytest.mark.slow
def test_several_jobs_get_a_slot_each_and_keep_the_timeout_for_their_trials():
    results = map_jobs(calls(where, where, where), Execution(devices="cpu:2", timeout=1e-6), title="")
    assert os.getpid() not in {process for process, _ in results}
    assert [execution for _, execution in results] == [Execution(devices=["cpu"], timeout=1e-6, progress=False)] * 3


@pytest.mark.parametrize(("count", "options"), [(1, {"jobs": 2}), (3, {"cluster": "unused", "devices": "cpu:4"})])
def test_one_job_or_a_cluster_leaves_the_workers_to_the_trials(count, options):
    results = map_jobs(calls(*[where] * count), Execution(**options), title="")
    assert results == [(os.getpid(), Execution(**options, progress=False))] * count


@pytest.mark.slow
def test_a_job_that_kills_its_worker_runs_again_isolated_and_then_fails_alone():
    work = {"once": lambda execution: "isolated" if execution.isolate else os._exit(1), "always": lambda _: os._exit(1)}
    results, failures = map_each_alone({"fine": lambda _: 3} | work, Execution(devices="cpu:2"), title="")
    assert (results, list(failures)) == ({"fine": 3, "once": "isolated"}, ["always"])
    assert "The worker process died" in failures["always"]


def test_a_caller_that_needs_every_job_is_told_which_was_lost(monkeypatch):
    lost = WorkerLost("The worker process died", "cpu", 0.0)
    monkeypatch.setattr("hydrotune.workers.map_jobs._Runner.run", lambda *_: lost)
    with pytest.raises(HydrotuneError, match="job 0: The worker process died"):
        map_jobs(calls(where), Execution(), title="")


def test_a_job_that_raises_fails_alone():
    work = {"fine": lambda _: (1, 2), "wrong": lambda _: whole_number("lead", 0.5), "broken": lambda _: {}["key"]}
    failures = {"wrong": "lead must be a whole number, not 0.5.", "broken": "KeyError: 'key'"}
    assert map_each_alone(work, Execution(), title="") == ({"fine": (1, 2)}, failures)


def test_warnings_come_once_with_their_class_and_are_muted_by_class_alone():
    def work(_):
        warnings.warn("lies on a bound", FailedTrialsWarning, stacklevel=1)
        warnings.warn("anything", BoundWarning, stacklevel=1)

    with pytest.warns(HydrotuneWarning) as caught:
        map_jobs(calls(*[work] * 5), Execution(), title="", muted=(BoundWarning,))
    said = [(warning.category, str(warning.message)) for warning in caught]
    assert said == [(FailedTrialsWarning, "job 0, job 1, job 2 and 2 more: lies on a bound")]
