"""Pools that run jobs in the caller, in worker processes or on a cluster; keeping one busy, and showing its progress."""

import itertools
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, Protocol, TypeVar

from hydrotune._support.checks import warn
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.workers.execution import Execution, as_current, core_count
from hydrotune.workers.family import CallerFamily
from hydrotune.workers.worker import Answerer, Trouble, Worker, is_spoiled, pickled, trouble_after

J = TypeVar("J")


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many trials can run at once."""

    def submit(self, job: object, answerer: Answerer | None = None) -> Future[object]:
        """`answerer` takes the questions that the job asks from another process."""

    def close(self) -> None:
        """End every worker, and any trial still running."""


class _Done(Future[object]):
    """Without a future's locks, which cost a sixth of a cheap trial. `keep_busy` never waits on one that is done."""

    def __init__(self, outcome: object) -> None:
        self._outcome = outcome

    def done(self) -> bool:
        return True

    def result(self, timeout: float | None = None) -> object:
        return self._outcome


class CallerPool:
    """Runs each trial at once, in the calling thread, where debuggers and unpicklable objectives work.

    The caller cannot be relaunched after a CUDA fault, so the trials that follow one go to a worker process.
    """

    capacity = 1

    def __init__(self, worker: Worker, device: str) -> None:
        self._worker = worker
        self._device = device
        self._family = CallerFamily()
        self._has_fault = device != "cpu" and is_spoiled()
        self._relief: ProcessPool | None = None

    def submit(self, job: object, answerer: Answerer | None = None) -> Future[object]:
        if self._has_fault:
            self._leave_caller()
        if self._relief is not None:
            return self._relief.submit(job, answerer)
        outcome, trouble = self._run(job)
        if trouble is Trouble.OUT_OF_MEMORY:
            outcome, trouble = self._run(job)
        self._has_fault = Trouble.FAULT in trouble
        return _Done(outcome)

    def close(self) -> None:
        if self._relief is not None:
            self._relief.close()
        self._family.end()

    def _run(self, job: object) -> tuple[object, Trouble]:
        with self._family, as_current(self._device):
            outcome = self._worker.run(job, self._device)
            return outcome, trouble_after(outcome)

    def _leave_caller(self) -> None:
        self._has_fault = False
        try:
            self._relief = ProcessPool(self._worker, [self._device], timeout=None)
        except InputError as error:
            if is_spoiled():
                raise HydrotuneError(
                    "After a CUDA fault this process cannot use the GPU, and the objective cannot be pickled and sent "
                    "to another. Restart Python and run again: a stored study resumes."
                ) from error
        else:
            warn("After a CUDA fault this process cannot use the GPU until it is restarted. Trials go on in a worker.")


class ProcessPool:
    """A worker process for each slot, with a thread that waits on it."""

    def __init__(self, worker: Worker, slots: Sequence[str], timeout: float | None) -> None:
        from hydrotune.workers.slot import SlotGroup

        self.capacity = len(slots)
        self._timeout = timeout
        self._slots = SlotGroup(pickled(worker), slots, threads=max(1, core_count() // len(slots)))
        self._threads = ThreadPoolExecutor(len(slots), thread_name_prefix="hydrotune-slot")

    def submit(self, job: object, answerer: Answerer | None = None) -> Future[object]:
        return self._threads.submit(self._slots.run, job, self._timeout, answerer)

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
    return keep_busy(pool, lambda: next(waiting, None))


def keep_busy(
    pool: Pool, next_job: Callable[[], J | None], answerer: Answerer | None = None
) -> Iterator[tuple[J, Any]]:
    """Each job with its outcome. `next_job` may have none for now; it ends when there is none and none is running."""
    running: dict[Future[object], J] = {}
    while True:
        for job in itertools.islice(iter(next_job, None), max(pool.capacity - len(running), 0)):
            running[pool.submit(job, answerer)] = job
        if not running:
            return
        done = [future for future in running if future.done()]  # waiting costs as much as a cheap trial
        # The timeout lets Ctrl-C through on Windows, and new cluster workers get work.
        for future in done or wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            yield running.pop(future), future.result()


def shows_progress(show: bool | None) -> bool:
    """By default, only on a terminal."""
    return sys.stderr is not None and sys.stderr.isatty() if show is None else show


@contextmanager
def progress_bar(label: str, total: int | None, show: bool | None) -> Iterator[Callable[[int, str], None]]:
    """Gives a function that takes the count done and a remark."""
    if not shows_progress(show):
        yield lambda done, remark: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    with Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(bar_width=24),
        MofNCompleteColumn(),
        TimeRemainingColumn(elapsed_when_finished=True),
        TextColumn("{task.fields[remark]}", markup=False),
        console=Console(stderr=True),
        redirect_stdout=sys.stdout.isatty(),
    ) as bar:
        task = bar.add_task(label, total=total, remark="")
        yield lambda done, remark: bar.update(task, completed=done, remark=remark)
