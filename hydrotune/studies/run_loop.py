"""Running a study: its schedule, the workers that evaluate it, and the reasons to stop."""

import itertools
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from hydrotune._support.checks import positive_number, warn
from hydrotune.errors import InputError
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.problem import Problem
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.remarks import best_so_far, warn_about
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.result import Result, records_of, with_params
from hydrotune.studies.standings import Standings
from hydrotune.studies.stored_schedule import StoredSchedule
from hydrotune.studies.task import Task
from hydrotune.studies.vectorized.array_run import ArrayRun, suits_arrays
from hydrotune.studies.vectorized.jobs import PointsWorker, finished_in_blocks
from hydrotune.workers.execution import Execution
from hydrotune.workers.pools import Pool, as_finished, open_pool
from hydrotune.workers.progress import progress_bar
from hydrotune.workers.serialization import WorkerLost

Callback = Callable[[TrialRecord], object]

_BY_CALLBACK = "Stopped by the callback."


def run_study(
    problem: Problem,
    request: StudyRequest,
    location: StudyLocation,
    execution: Execution,
    *,
    time_limit: float | None = None,
    callback: Callback | None = None,
    how_to_widen: str = "",
) -> Result:
    """Run a study, or the rest of a stored one. `how_to_widen` ends the warning that the best point is on a bound."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.")
    seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    with (
        closing(open_pool(PointsWorker(problem), execution)) as pool,
        closing(StoredSchedule(problem, request, location)) as schedule,
    ):
        settings = schedule.settings
        _warn_of_idle_workers(pool, execution, settings.batch)
        arrays = None
        is_direct = callback is None and execution.in_caller and execution.slots == ["cpu"]
        if is_direct and suits_arrays(problem, request, location, schedule):
            arrays = ArrayRun(request, location, schedule, pool)
        try:
            total = None if schedule.limit == math.inf else int(schedule.limit)
            with progress_bar(f"{problem.name} ({settings.algo})", total, execution.progress) as show:
                reason = _Loop(problem, schedule, pool, deadline, callback, show).run(arrays)
        except KeyboardInterrupt as interrupt:
            result = (arrays or schedule).result("Interrupted.")
            vars(interrupt)["result"] = result
            _announce_interruption(result, resumable=location.is_stored)
            raise
        result = (arrays or schedule).result(reason)
    warn_about(result, how_to_widen)
    return result


def _warn_of_idle_workers(pool: Pool, execution: Execution, batch: int) -> None:
    if execution.every_core:  # idle workers are then no one's mistake
        return
    workers = max(pool.capacity, execution.jobs or 1)
    if workers > batch:
        warn(f"{workers} workers but a batch of {batch}, so some will be idle. Raise batch to use them.")


class _Loop:
    """Keeps the pool busy with the current batch, and records each trial as it finishes."""

    def __init__(
        self,
        problem: Problem,
        schedule: StoredSchedule,
        pool: Pool,
        deadline: float,
        callback: Callback | None,
        show: Callable[[int, str], None],
    ) -> None:
        self._problem = problem
        self._schedule = schedule
        self._pool = pool
        self._deadline = deadline
        self._callback = callback
        self.show = show
        self._interrupts: list[bool] = []
        self._standings = Standings(schedule.settings.signs)
        self._remark = ""
        self._stop = ""

    def run(self, arrays: ArrayRun | None) -> str:
        """Returns why the loop stopped early, if it did. `arrays` goes first, as far as it can."""
        with _noticing_interrupts() as self._interrupts:
            if arrays is not None and (reason := arrays.run(self)) is not None:
                return self._stop or reason
            for record in self._schedule.records.values():
                self._display(record)
            while not self._stop and (tasks := self._schedule.pending()):
                for task, outcome in self._as_finished(tasks):
                    self.check_interrupts()
                    if isinstance(outcome, WorkerLost):
                        outcome = self._problem.record_of_lost(task, outcome)
                    self._finish(outcome)
                    if self._stop == _BY_CALLBACK and self._problem.vectorized:
                        break  # one at a time, the rest of the call's points would not have run
        return self._stop

    def _as_finished(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, TrialRecord | WorkerLost]]:
        if self._problem.vectorized:
            return finished_in_blocks(self._pool, tasks, self.may_start)
        return as_finished(self._pool, itertools.takewhile(lambda _: self.may_start(), tasks))

    def check_interrupts(self) -> None:
        if self._interrupts:
            raise KeyboardInterrupt

    def may_start(self) -> bool:
        if time.monotonic() >= self._deadline:
            self._stop = self._stop or "Stopped at the time limit."
        return not self._stop

    def _finish(self, record: TrialRecord) -> None:
        record = self._schedule.add(record)
        self._display(record)
        if self._callback is not None and _is_true(self._callback(with_params(record, self._schedule.settings))):
            self._stop = _BY_CALLBACK
        self._schedule.stop_if_hopeless(record)

    def _display(self, record: TrialRecord) -> None:
        if self._standings.add(record):
            self._remark = self._new_remark()
        self.show(self._schedule.evaluations, self._remark)

    def _new_remark(self) -> str:
        front, signs = self._standings.front, self._schedule.settings.signs
        if len(signs) > 1:
            return f"{len(front)} on the front"
        return f"best {signs[0] * front[0][0]:.6g}" if front else ""


def _is_true(answer: object) -> bool:
    """Only a real True stops a study: a callback such as `file.write` returns something by accident."""
    return type(answer).__name__ == "bool" and bool(answer)


@contextmanager
def _noticing_interrupts() -> Iterator[list[bool]]:
    """Some libraries swallow KeyboardInterrupt and return a half-trained model, which must not be recorded."""
    noticed: list[bool] = []
    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield noticed
        return

    def notice(*_: object) -> None:
        noticed.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, notice)
    try:
        yield noticed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _announce_interruption(result: Result, *, resumable: bool) -> None:
    remedy = "Run the same again to resume." if resumable else "With out set, a study can be resumed."
    print(f"Interrupted after {len(records_of(result))} trials. {best_so_far(result)} {remedy}", file=sys.stderr)
