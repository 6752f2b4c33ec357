"""`optimize`, and the loop that passes a study's trials between its schedule and its workers."""

import functools
import math
import shlex
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import Any, Unpack

from hydrotune._support.checks import positive_number, warn, warn_ignored
from hydrotune.errors import InputError
from hydrotune.options import OptimizeKeywords, WorkerKeywords, declared, only
from hydrotune.runs.provenance import current_command
from hydrotune.search_spaces.rows import fits_rows
from hydrotune.studies.blocks import Answers, Evaluator, Points, run_alone
from hydrotune.studies.opening import open_study
from hydrotune.studies.problem import Objective, Problem, refuse_pruner
from hydrotune.studies.progress import (
    IdleTime,
    Progress,
    announce_interruption,
    noticing_interrupts,
    warn_of_narrow_batch,
)
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.remarks import warn_about, warn_of_bounds
from hydrotune.studies.results.result import Result, summary_of, with_params
from hydrotune.studies.scheduling.failures import all_failed_error, most_trials, stop_if_hopeless
from hydrotune.studies.scheduling.schedule import Schedule
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.table import Block, Finished, FinishedTrial
from hydrotune.studies.trial import Task
from hydrotune.workers.execution import Execution
from hydrotune.workers.pools import Pool, keep_busy, open_pool, progress_bar, shows_progress

Callback = Callable[[FinishedTrial], object]

_BY_CALLBACK, _BY_CLOCK = "Stopped by the callback.", "Stopped at the time limit."


@declared
def optimize(
    objective: Objective | Problem,
    space: object = None,
    *,
    callback: Callback | None = None,
    **keywords: Unpack[OptimizeKeywords],
) -> Result:
    """Find the parameters at which `objective` is best. Repeating a call with the same `out` resumes its study.

    Args:
        objective: Takes a dict, or an array when the space is a list of bounds, and returns a number. If it has a
            further parameter named `trial`, it also gets a `Trial`. Without a space, it is an Optuna objective.
        space: A dict of `Float`, `Int`, `Choice` or (low, high), or a list of (low, high). Built-in objectives
            carry their own.
        callback: Called with each trial as it finishes, as in `Result.records`. Returning True stops the study.
    """
    problem = Problem.of(objective, space, keywords["direction"], keywords["vectorized"])
    refuse_pruner(keywords["vectorized"], keywords["pruner"])
    request = StudyRequest.of(**keywords)
    execution = Execution(**only(WorkerKeywords, keywords))
    location = StudyLocation.of(keywords["out"], keywords["storage"], keywords["name"])
    time_limit, remedy = keywords["time_limit"], _how_to_keep_busy()
    result = run_study(
        problem, request, location, execution, time_limit=time_limit, callback=callback, how_to_keep_busy=remedy
    )
    warn_of_bounds(result, result.space.parameters, _how_to_widen(problem, location))
    if not request.keep_going:
        _refuse_only_failures(result)
    _warn_about_pruning(result, keywords["pruner"])
    return result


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
    """Run a study, or the rest of a stored one. `how_to_keep_busy` ends the warnings of idle workers."""
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}.")
    seconds = math.inf if time_limit is None else positive_number("time_limit", time_limit)
    deadline = time.monotonic() + seconds
    if not problem.may_use_gpu:
        execution = execution.off_gpus()
    in_blocks = problem.vectorized or (location.buffered and _suits_blocks(problem, execution))
    with closing(open_pool(Evaluator(problem), execution)) as pool:
        run = functools.partial(run_alone, pool, problem)
        with closing(open_study(problem, request, location, run, in_blocks=in_blocks)) as study:
            schedule, settings, idle = study.schedule, study.settings, IdleTime(pool)
            if not (settings.asynchronous or execution.every_core):  # with every core, idle ones are no one's mistake
                warn_of_narrow_batch(settings.batch, max(pool.capacity, execution.jobs or 1), how_to_keep_busy)
            if how_to_keep_busy and not (settings.asynchronous or execution.in_caller):
                schedule.listeners.append(idle)
            total = None if schedule.state.limits.trials == math.inf else int(schedule.state.limits.trials)
            try:
                with progress_bar(f"{problem.name} ({settings.algo})", total, execution.progress) as show:
                    if shows_progress(execution.progress):
                        schedule.listeners.append(Progress(schedule, show))
                    reason = _Loop(problem, schedule, pool, deadline, callback, in_blocks=in_blocks).run()
            except KeyboardInterrupt as interrupt:
                study.end("Interrupted.")
                result = vars(interrupt)["result"] = study.result("Interrupted.")
                announce_interruption(result, resumable=location.is_stored)
                raise
            study.end(reason)
            result = study.result(reason)
    warn_about(result)
    idle.warn_if_long(how_to_keep_busy)
    return result


def _suits_blocks(problem: Problem, execution: Execution) -> bool:
    """Whether an objective of one point at a time can be called on a block of them in a row."""
    is_plain = not (problem.wants_trial or problem.is_define_by_run) and len(problem.signs) == 1
    return is_plain and fits_rows(problem.space) and execution.in_caller and execution.slots == ["cpu"]


class _Loop:
    """Keeps the pool busy with the schedule's trials, and gives the schedule each result as it comes."""

    def __init__(
        self,
        problem: Problem,
        schedule: Schedule,
        pool: Pool,
        deadline: float,
        callback: Callback | None,
        *,
        in_blocks: bool,
    ) -> None:
        self._problem, self._schedule, self._pool = problem, schedule, pool
        self._deadline, self._callback, self._in_blocks = deadline, callback, in_blocks
        #: The numbers of the blocks that wait for a worker.
        self._blocks: deque[list[int]] = deque()
        self._stop = ""
        self._began, self._count = time.monotonic(), 0

    def run(self) -> str:
        """Returns why the loop stopped early, if it did."""
        with noticing_interrupts() as interrupts:
            for job, outcome in keep_busy(self._pool, self._next_job, self._schedule.answer):
                for finished in self._finished(job, outcome):
                    if interrupts:
                        raise KeyboardInterrupt
                    self._finish(finished)
                    if self._stop == _BY_CALLBACK and self._in_blocks:
                        return self._stop  # one at a time, the rest of the call's points would not have run
        return self._stop

    def _next_job(self) -> Task | Points | None:
        if self._stop or not (self._blocks or self._schedule.has_ready()):
            return None
        if time.monotonic() >= self._deadline:
            self._stop = _BY_CLOCK
            return None
        if not self._in_blocks:
            return self._schedule.task(*self._schedule.start(1))
        if not self._blocks:
            numbers = self._schedule.start(1 if self._schedule.settings.asynchronous else math.inf)
            size = math.ceil(len(numbers) / max(self._pool.capacity, 1))  # each worker gets an equal share
            self._blocks += [numbers[first : first + size] for first in range(0, len(numbers), size)]
        return self._schedule.points(self._blocks.popleft())

    def _finished(self, job: Task | Points, outcome: Any) -> Iterable[Finished]:
        if isinstance(job, Task):
            return [self._problem.finished(job, outcome)]
        if isinstance(outcome, Answers):
            if rest := job.numbers[len(outcome.values) :]:
                self._blocks.appendleft(rest)
            return self._schedule.split(job, outcome, singly=self._callback is not None)
        if len(job.numbers) == 1:
            return [self._problem.finished(self._schedule.task(*job.numbers), outcome)]
        # The block killed its worker or timed out, so its trials run again one by one, and only the guilty fail.
        self._blocks.extend([number] for number in job.numbers)
        return []

    def _finish(self, finished: Finished) -> None:
        schedule = self._schedule
        finished = schedule.finish(finished)
        self._count += len(finished.numbers)
        if self._callback is not None and not isinstance(finished, Block):
            answer = self._callback(with_params(finished, schedule.settings))
            # Only a real True stops a study: a callback such as `file.write` returns something by accident.
            if type(answer).__name__ == "bool" and answer:
                self._stop = _BY_CALLBACK
        if schedule.state.limits.stops_for_failures:
            stop_if_hopeless(schedule.settings, schedule.table, finished)
        if self._deadline < math.inf and (now := time.monotonic()) > self._began:
            schedule.end_before(self._count * (self._deadline - now) / (now - self._began), _BY_CLOCK)


def _how_to_widen(problem: Problem, location: StudyLocation) -> str:
    if current_command() is None:
        arguments = ["objective"] if problem.is_define_by_run else ["objective", "wider_space"]
        if problem.direction != "minimize":
            arguments.append(f"direction={problem.direction!r}")
        call = f"ht.optimize({', '.join(arguments)}, initial=result)"
        return f"To go on from these trials, widen it and call {call}{', with another out' if location.folder else ''}."
    if location.folder is None:
        return "With --out, a study in a wider space can go on from these trials, by --from."
    return f"To go on from these trials, widen it, add --from {shlex.quote(str(location.folder))} and choose another --out."


def _how_to_keep_busy() -> str:
    option = "asynchronous=True" if current_command() is None else "--asynchronous"
    return f"With {option}, a free worker gets a trial at once, though the trials then depend on timing."


def _refuse_only_failures(result: Result) -> None:
    """NaNs do not stop a study early, but one that has found nothing else by its end has no result."""
    summary = summary_of(result)
    is_spent = not result.settings.open_ended and summary.tally.trials >= most_trials(result.settings)
    if is_spent and summary.tally.failed == summary.tally.trials and len(result.failures) == summary.length:
        raise all_failed_error(f"All {summary.length} trials failed.", result.failures[0])


def _warn_about_pruning(result: Result, pruner: object) -> None:
    def has_reports() -> bool:
        return any(trial.reports for trial in result.records)

    if pruner is not None and result.has_best and not has_reports():
        warn_ignored({"pruner": pruner}, "on an objective that never calls trial.report")
    if result.settings.is_define_by_run and result.settings.pruner is None and has_reports():
        warn("There is no pruner, so should_prune is always false. Optuna's default is pruner='optuna:MedianPruner'.")
