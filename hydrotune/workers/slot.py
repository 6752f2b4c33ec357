"""Worker processes, one to a slot, so that a crash or a timeout costs one trial."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from hydrotune._support.internals.loky import (
    BrokenProcessPool,
    ProcessPoolExecutor,
    allow_memory_growth,
    with_exit_code,
)
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.workers.execution import adopt
from hydrotune.workers.family import bind_to_parent, end_family, new_mark, start_family
from hydrotune.workers.worker import (
    Answerer,
    Trouble,
    Worker,
    WorkerLost,
    connect,
    reply_to,
    trouble_after,
    unpicklable,
    unpickled,
)

_THREAD_VARIABLES = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")] + [
    "VECLIB_MAXIMUM_THREADS",
    "LOKY_MAX_CPU_COUNT",
]
#: In a worker process, what its slot sent it.
_worker: Worker


class Slot:
    """One worker process, started on first use and replaced when it dies or spoils its GPU.

    `payload` is a pickled `Worker`. A job that times out or kills the process gives `WorkerLost`.
    Call `run` from a thread that outlasts the slot: Linux ends a worker when the thread that started it ends.
    """

    def __init__(self, payload: bytes, device: str, threads: int, family: str) -> None:
        self.device = device
        self._payload = payload
        self._family = family
        self._threads = threads
        self._executor: Any = None
        self._process: psutil.Process | None = None
        self._workers_end: Any = None
        #: That of the job which is running.
        self._answerer: Answerer | None = None
        self._mark = ""
        self._closed = False
        self._lock = threading.Lock()

    def run(self, job: Any, timeout: float | None, answerer: Answerer | None = None) -> tuple[Any, Trouble]:
        if not self._alive():
            self._start()
        self._answerer = answerer
        started = time.time()
        try:
            outcome, trouble = self._submit(_run, job, self.device).result(timeout)
        except TimeoutError:
            reason = f"Timeout: the trial ran longer than {timeout:g} s."
        except BrokenProcessPool as error:
            reason = f"The worker process died{with_exit_code(error)}: a crash, an exit, or too little memory."
        else:
            if Trouble.FAULT in trouble:
                self.stop()
            return outcome, trouble
        self.stop()
        return WorkerLost(reason, self.device, started), Trouble.NONE

    def stop(self) -> None:
        """End the process, and all that its trials started. The next job gets a new one."""
        with self._lock:
            executor, self._executor = self._executor, None
            process, self._process = self._process, None
            if executor is not None and not self._closed:
                end_family(self._mark, group=None if process is None else process.pid)
        if executor is not None:
            executor.shutdown(wait=True, kill_workers=True)
            self._workers_end.close()  # with the worker's own copy gone too, `_answer` ends

    def retire(self) -> None:
        """Start no more processes, and leave it to the owner of `family` to end what the trials started."""
        with self._lock:
            self._closed = True

    def _alive(self) -> bool:
        """A worker that died while idle must not be blamed on the next trial."""
        with suppress(psutil.Error):
            return self._process is not None and self._process.status() != psutil.STATUS_ZOMBIE
        return False

    def _start(self) -> None:
        self.stop()
        if hasattr(signal, "pthread_sigmask"):
            # The worker inherits the mask, so a Ctrl-C cannot hit it before it has a handler.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            self._process = psutil.Process(self._submit(_load, self._payload, self.device).result())
        except BrokenProcessPool as error:
            raise HydrotuneError(
                f"A worker process died while loading the objective{with_exit_code(error)}. Try jobs=1 to see why."
            ) from error

    def _submit(self, *call: Any) -> Future[Any]:
        with self._lock:
            if self._closed:
                raise HydrotuneError("The study has stopped.")
            if self._executor is None:
                self._mark = new_mark(within=self._family)
                line, self._workers_end = multiprocessing.Pipe()
                threading.Thread(target=self._answer, args=(line,), name="hydrotune-questions", daemon=True).start()
                self._executor = ProcessPoolExecutor(
                    max_workers=1,
                    initializer=_start_worker,
                    initargs=(os.getpid(), self._mark, self._workers_end),
                    env=dict.fromkeys(_THREAD_VARIABLES, str(self._threads)) | {self._mark: "1"},
                )
            return self._executor.submit(*call)

    def _answer(self, line: Any) -> None:
        with line, suppress(EOFError, OSError):
            while True:
                line.send(reply_to(line.recv(), self._answerer))


class SlotGroup:
    """The slots of one machine. `run` waits for a free one."""

    def __init__(self, payload: bytes, devices: Sequence[str], threads: int) -> None:
        self._family = new_mark()
        self._slots = [Slot(payload, device, threads, self._family) for device in devices]
        # Last in, first out: a warm worker is reused before a cold one is started.
        self._free = self._slots[::-1]
        #: Devices that a job is waiting to have to itself.
        self._reserved: set[str] = set()
        self._changed = threading.Condition()

    def run(self, job: Any, timeout: float | None, answerer: Answerer | None = None) -> Any:
        """A job that runs out of GPU memory runs once more, alone on its device."""
        with self._any_slot() as slot:
            outcome, trouble = slot.run(job, timeout, answerer)
        if Trouble.OUT_OF_MEMORY in trouble:
            with self._alone(slot):
                outcome, _ = slot.run(job, timeout, answerer)
        return outcome

    def close(self) -> None:
        for slot in self._slots:
            slot.retire()
        end_family(self._family)  # one search through the machine's processes, however many slots there are
        for slot in self._slots:
            slot.stop()

    @contextmanager
    def _any_slot(self) -> Iterator[Slot]:
        with self._changed:
            offered = self._changed.wait_for(lambda: [slot for slot in self._free if slot.device not in self._reserved])
            slot = offered[-1]
            self._free.remove(slot)
        try:
            yield slot
        finally:
            with self._changed:
                self._free.append(slot)
                self._changed.notify_all()

    @contextmanager
    def _alone(self, slot: Slot) -> Iterator[None]:
        sharing = {other for other in self._slots if other.device == slot.device}
        with self._changed:
            self._changed.wait_for(lambda: slot.device not in self._reserved)
            self._reserved.add(slot.device)
            self._changed.wait_for(lambda: sharing.issubset(self._free))
        try:
            for other in sharing - {slot}:
                other.stop()  # an idle process still holds its memory
            yield
        finally:
            with self._changed:
                self._reserved.remove(slot.device)
                self._changed.notify_all()


def _start_worker(parent_id: int, mark: str, line: Any) -> None:
    """This and the two functions below run in the worker process."""
    bind_to_parent(parent_id)
    start_family(mark)
    connect(line)
    # Loading a model or a data set grows a worker, and its replacement would hold no objective.
    allow_memory_growth()


def _load(payload: bytes, device: str) -> int:
    """Unpickle the objective and warm it up. Returns this process's id."""
    global _worker
    adopt(device)
    # The objective's own errors are quoted, since they may not unpickle in the caller.
    try:
        _worker = unpickled(payload)
    except BaseException as error:
        raise unpicklable(error) from None
    try:
        _worker.warm_up()
    except BaseException as error:
        raise InputError(f"The objective's warm_up failed in a worker: {type(error).__name__}: {error}") from None
    return os.getpid()


def _run(job: Any, device: str) -> tuple[Any, Trouble]:
    outcome = _worker.run(job, device)
    # Workers are ended by a kill, which would lose what the objective printed.
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and not stream.closed:
            stream.flush()
    return outcome, trouble_after(outcome)
