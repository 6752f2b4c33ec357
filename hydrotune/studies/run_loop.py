"""Running a study: its schedule, the workers that evaluate it, and the reasons to stop."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing

from hydrotune._support.checks import positive_number
from hydrotune.errors import InputError
from hydrotune.studies.idle_time import IdleTime, warn_of_narrow_batch
from hydrotune.studies.interrupts import announce_interruption, noticing_interrupts
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.problem import Problem
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.remarks import warn_about
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.result import Result, with_params
from hydrotune.studies.standings import Standings
from hydrotune.studies.stored_schedule import StoredSchedule
from hydrotune.studies.task import Task
from hydrotune.studies.vectorized.array_run import ArrayRun, suits_arrays
from hydrotune.studies.vectorized.jobs import PointsWorker, finished_in_blocks
from hydrotune.workers.execution import Execution
from hydrotune.workers.pools import Pool, as_finished, keep_busy, open_pool
from hydrotune.workers.progress import progress_bar
from hydrotune.workers.serialization import WorkerLost

Callback = Callable[[TrialRecord], object]

_BY_CALLBACK, _BY_CLOCK = "Stopped by the callback.", "Stopped at the time limit."


def run_study(
    problem: Problem,
    request: StudyRequest,
    location: StudyLocation,
    execution: Execution,
    *,
    time_limit: float | None = None,
    callback: Callback | None = None,
    how_to_keep_busy: str = "",
) -> Result:
    """Run a study, or the rest of a stored one.

    `how_to_keep_busy` ends the warnings of idle workers.
    """
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.")
    seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    if not problem.may_use_gpu:
        execution = execution.off_gpus()
    idle = IdleTime()
    with (
        closing(open_pool(PointsWorker(problem), execution)) as pool,
        closing(StoredSchedule(problem, request, location, functools.partial(run_on, pool, problem))) as schedule,
    ):
        settings = schedule.settings
        if not (settings.asynchronous or execution.every_core):  # with every core, idle ones are no one's mistake
            warn_of_narrow_batch(settings.batch, max(pool.capacity, execution.jobs or 1), how_to_keep_busy)
        arrays = None
        is_direct = callback is None and execution.in_caller and execution.slots == ["cpu"]
        if is_direct and not settings.asynchronous and suits_arrays(problem, request, location, schedule):
            arrays = ArrayRun(request, location, schedule, pool)
        try:
            total = None if schedule.limit == math.inf else int(schedule.limit)
            with progress_bar(f"{problem.name} ({settings.algo})", total, execution.progress) as show:
                reason = _Loop(problem, schedule, pool, deadline, callback, show, idle).run(arrays)
        except KeyboardInterrupt as interrupt:
            schedule.finish("Interrupted.")
            result = (arrays or schedule).result("Interrupted.")
            vars(interrupt)["result"] = result
            announce_interruption(result, resumable=location.is_stored)
            raise
        schedule.finish(reason)
        result = (arrays or schedule).result(reason)
    warn_about(result)
    if how_to_keep_busy:
        idle.warn_if_long(how_to_keep_busy)
    return result


def run_on(pool: Pool, problem: Problem, task: Task) -> TrialRecord:
    """One trial by itself, on a pool of `PointsWorker`."""
    ((_, outcome),) = as_finished(pool, [task])
    return problem.record_of(task, outcome)


class _Loop:
    """Keeps the pool busy, and records each trial as it finishes."""

    def __init__(
        self,
        problem: Problem,
        schedule: StoredSchedule,
        pool: Pool,
        deadline: float,
        callback: Callback | None,
        show: Callable[[int, str], None],
        idle: IdleTime,
    ) -> None:
        self._problem = problem
        self._schedule = schedule
        self._pool = pool
        self._deadline = deadline
        self._callback = callback
        self.show = show
        self._idle = idle
        self._interrupts: list[bool] = []
        self._standings = Standings(schedule.settings.signs)
        self._remark = ""
        self._stop = ""
        self._began, self._finished = time.monotonic(), 0

    def run(self, arrays: ArrayRun | None) -> str:
        """Returns why the loop stopped early, if it did. `arrays` goes first, as far as it can."""
        with noticing_interrupts() as self._interrupts:
            if arrays is not None and (reason := arrays.run(self)) is not None:
                return self._stop or reason
            for record in self._schedule.records.values():
                self._display(record)
            if self._schedule.settings.asynchronous:
                self._run_asynchronously()
            else:
                self._run_batches()
        return self._stop

    def _run_batches(self) -> None:
        while not self._stop and (tasks := self._schedule.pending()):
            self._idle.begin_batch(len(tasks), self._pool.capacity)
            for task, outcome in self._as_finished(tasks):
                self._idle.finish_trial(self._finish(task, outcome).seconds)
                if self._stop == _BY_CALLBACK and self._problem.vectorized:
                    break  # one at a time, the rest of the call's points would not have run
            self._leave_time_for_repeats()

    def _run_asynchronously(self) -> None:
        left_unfinished = iter(self._schedule.pending())

        def next_task() -> Task | None:
            return (next(left_unfinished, None) or self._schedule.new_task()) if self.may_start() else None

        for task, outcome in keep_busy(self._pool, next_task, self._schedule.answerer):
            self._finish(task, outcome)
            self._leave_time_for_repeats()

    def _leave_time_for_repeats(self) -> None:
        if self._deadline < math.inf and self._finished and (now := time.monotonic()) > self._began:
            self._schedule.end_before(self._finished * (self._deadline - now) / (now - self._began), _BY_CLOCK)

    def _as_finished(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, TrialRecord | WorkerLost]]:
        if self._problem.vectorized:
            return finished_in_blocks(self._pool, tasks, self.may_start)
        return as_finished(self._pool, itertools.takewhile(lambda _: self.may_start(), tasks))

    def check_interrupts(self) -> None:
        if self._interrupts:
            raise KeyboardInterrupt

    def may_start(self) -> bool:
        if time.monotonic() >= self._deadline:
            self._stop = self._stop or _BY_CLOCK
        return not self._stop

    def _finish(self, task: Task, outcome: TrialRecord | WorkerLost) -> TrialRecord:
        self.check_interrupts()
        record = self._schedule.add(self._problem.record_of(task, outcome))
        self._finished += 1
        self._display(record)
        if self._callback is not None and _is_true(self._callback(with_params(record, self._schedule.settings))):
            self._stop = _BY_CALLBACK
        self._schedule.stop_if_hopeless(record)
        return record

    def _display(self, record: TrialRecord) -> None:
        if self._standings.add(record):
            self._remark = self._new_remark()
        self.show(self._schedule.evaluations, self._remark)

    def _new_remark(self) -> str:
        front, signs = self._standings.front, self._schedule.settings.signs
        if len(signs) > 1:
            return f"{len(front)} on the front"
        return f"best {signs[0] * front[0][0]:.6g}" if len(front) else ""


def _is_true(answer: object) -> bool:
    """Only a real True stops a study: a callback such as `file.write` returns something by accident."""
    return type(answer).__name__ == "bool" and bool(answer)
