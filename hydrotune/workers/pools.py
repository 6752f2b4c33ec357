"""Where jobs run: in the caller, in worker processes on this machine, or on a cluster."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any, Protocol, TypeVar

from hydrotune.workers.devices import core_count
from hydrotune.workers.execution import Execution
from hydrotune.workers.serialization import Worker, pickled

J = TypeVar("J")


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many trials can run at once."""

    def submit(self, job: object) -> Future[object]: ...

    def close(self) -> None:
        """End every worker, and any trial still running."""


class CallerPool:
    """Runs each trial at once, in the calling thread, where debuggers and unpicklable objectives work."""

    capacity = 1

    def __init__(self, worker: Worker, device: str) -> None:
        self._worker = worker
        self._device = device

    def submit(self, job: object) -> Future[object]:
        future: Future[object] = Future()
        future.set_result(self._worker.run(job, self._device))
        return future

    def close(self) -> None:
        pass


class ProcessPool:
    """A worker process for each slot, with a thread that waits on it."""

    def __init__(self, worker: Worker, slots: Sequence[str], timeout: float | None) -> None:
        from hydrotune.workers.slot import SlotGroup

        self.capacity = len(slots)
        self._timeout = timeout
        self._slots = SlotGroup(pickled(worker), slots, threads=max(1, core_count() // len(slots)))
        self._threads = ThreadPoolExecutor(len(slots), thread_name_prefix="hydrotune-slot")

    def submit(self, job: object) -> Future[object]:
        return self._threads.submit(self._slots.run, job, self._timeout)

    def close(self) -> None:
        self._slots.close()
        self._threads.shutdown(cancel_futures=True)


def open_pool(worker: Worker, execution: Execution) -> Pool:
    if execution.cluster is not None:
        from hydrotune.workers.cluster import ClusterPool

        return ClusterPool(worker, execution.cluster, execution.devices, execution.timeout)
    if execution.in_caller:
        return CallerPool(worker, execution.slots[0])
    return ProcessPool(worker, execution.slots, execution.timeout)


def as_finished(pool: Pool, jobs: Iterable[J]) -> Iterator[tuple[J, Any]]:
    """Each job with its outcome. A job is taken from `jobs` only when a slot is free for it."""
    waiting = iter(jobs)
    running: dict[Future[object], J] = {}
    while True:
        for job in itertools.islice(waiting, max(pool.capacity - len(running), 0)):
            running[pool.submit(job)] = job
        if not running:
            return
        done = [future for future in running if future.done()]  # waiting costs as much as a cheap trial
        # The timeout lets Ctrl-C through on Windows, and new cluster workers get work.
        for future in done or wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()
