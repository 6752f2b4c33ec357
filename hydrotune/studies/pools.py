"""Where trials run: in the caller, or in worker processes on this machine."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from hydrotune.studies.devices import core_count
from hydrotune.studies.evaluator import Evaluator
from hydrotune.studies.trial import Task, TrialRecord


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many trials can run at once."""

    def submit(self, task: Task) -> Future[TrialRecord]: ...

    def close(self) -> None:
        """End every worker, and any trial still running."""


class CallerPool:
    """Runs each trial at once, in the calling thread, where debuggers and unpicklable objectives work."""

    capacity = 1

    def __init__(self, evaluator: Evaluator, device: str) -> None:
        self._evaluator = evaluator
        self._device = device

    def submit(self, task: Task) -> Future[TrialRecord]:
        future: Future[TrialRecord] = Future()
        future.set_result(self._evaluator.run(task, self._device))
        return future

    def close(self) -> None:
        pass


class ProcessPool:
    """A worker process for each slot, with a thread that waits on it."""

    def __init__(self, evaluator: Evaluator, slots: Sequence[str], timeout: float | None) -> None:
        from hydrotune.studies.slot import SlotGroup

        self.capacity = len(slots)
        self._timeout = timeout
        self._slots = SlotGroup(evaluator.pickled(), slots, threads=max(1, core_count() // len(slots)))
        self._threads = ThreadPoolExecutor(len(slots), thread_name_prefix="hydrotune-slot")

    def submit(self, task: Task) -> Future[TrialRecord]:
        return self._threads.submit(self._slots.run, task, self._timeout)

    def close(self) -> None:
        self._slots.close()
        self._threads.shutdown(cancel_futures=True)
