"""`optimize`."""

import functools
import itertools
import math
import shlex
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing

from hydrotune._support.checks import positive_number, warn, warn_ignored
from hydrotune._support.files import PathLike
from hydrotune._support.keywords import hints_at_our_names
from hydrotune.errors import InputError
from hydrotune.runs.provenance import current_command
from hydrotune.studies.blocks import PointsWorker, finished_in_blocks
from hydrotune.studies.problem import Objective, Problem, refuse_pruner
from hydrotune.studies.progress import IdleTime, announce_interruption, noticing_interrupts, warn_of_narrow_batch
from hydrotune.studies.ranking import Standings
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.remarks import warn_about, warn_of_bounds
from hydrotune.studies.results.result import Result, records_of, with_params
from hydrotune.studies.saving import StoredSchedule
from hydrotune.studies.scheduling.failures import all_failed_error, most_trials
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.table import TrialRecord
from hydrotune.studies.trial import Task
from hydrotune.studies.vectorized.array_run import ArrayRun, suits_arrays
from hydrotune.workers.devices import Devices
from hydrotune.workers.execution import Execution
from hydrotune.workers.pools import Pool, as_finished, keep_busy, open_pool
from hydrotune.workers.progress import progress_bar
from hydrotune.workers.serialization import WorkerLost


@hints_at_our_names
def optimize(
    objective: Objective | Problem,
    space: object = None,
    *,
    algo: object = None,
    budget: int | None = None,
    seed: int | None = None,
    direction: str | Sequence[str] | None = None,
    vectorized: bool | None = None,
    batch: int | None = None,
    options: Mapping[str, object] | None = None,
    cache: bool | None = None,
    initial: object = None,
    same_objective: bool | None = None,
    pruner: object = None,
    patience: int | None = None,
    time_limit: float | None = None,
    retry_failed: bool = False,
    keep_going: bool = False,
    callback: Callback | None = None,
    asynchronous: bool | None = None,
    jobs: int | None = None,
    devices: Devices | None = None,
    cluster: str | None = None,
    timeout: float | None = None,
    out: PathLike | None = None,
    storage: str | None = None,
    name: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Find the parameters at which `objective` is best. Repeating a call with the same `out` resumes its study.

    Args:
        objective: Takes a dict, or an array when the space is a list of bounds, and returns a number. If it has a
            further parameter named `trial`, it also gets a `Trial`. Without a space, it is an Optuna objective.
        space: A dict of `Float`, `Int`, `Choice` or (low, high), or a list of (low, high). Built-in objectives
            carry their own.
        algo: An optimizer's name (see `hydrotune list`), "mealpy:Name", or an Optuna sampler. By default "surrogate".
            "assisted:iao" and the like give a metaheuristic a model, which pays when evaluations are few.
        budget: The number of evaluations, 100 by default. A larger budget continues a stored study.
        seed: Fixes the trials, for any number of workers. Without one, a seed is drawn and recorded.
        direction: "minimize" (the default) or "maximize", or a list of them for an objective that returns several values.
        vectorized: The objective takes n points at once, as an (n, d) array or a dict of arrays, and returns n values,
            or (n, k) for k objectives. The trials are the same. By default, its attribute of this name decides.
        batch: Configurations proposed at a time: the population, for population algorithms.
        options: The optimizer's own settings. "population" is another name for `batch`.
        cache: True says that the objective repeats its values, and False that it is noisy. By default one trial finds
            out. Under noise the last trials repeat the leaders, and the best is a mean, with `best_standard_error`.
        initial: Configurations to evaluate first. Or a result, a study's folder or an Optuna study, whose trials
            are taken over with their values, outside the budget.
        same_objective: Stored or inherited values are refused if the objective has changed. True states that the change
            is harmless. False says that it is real: the best points of `initial` are then evaluated again.
        pruner: "median", "halving" or an Optuna pruner, under which `trial.report` ends a hopeless trial.
        patience: Stop at the end of a batch once this many trials have brought no improvement.
        time_limit: Seconds after which no further trial starts. Without a budget, a new study runs until then.
        retry_failed: Run each failed trial once more: the stored ones first, and new ones at the end.
        keep_going: Never stop for failures. By default ten errors at the start, or a long streak later, stop it.
        callback: Called with each `TrialRecord` as it finishes. Returning True stops the study.
        asynchronous: Give a free worker a trial at once, rather than wait for the end of a batch. The trials then
            depend on timing, and the seed alone does not repeat them. A killed study still resumes.
        jobs: Worker processes, or -1 for every core. The default, 1, runs in the caller unless `timeout` is set.
        devices: The slots to run on, such as "cpu:2,cuda:0,cuda:1", in place of `jobs`.
        cluster: The address of a Dask scheduler, whose workers then run the trials.
        timeout: Seconds after which a trial is killed and recorded as failed.
        out: A folder for the study. Trials are stored as they finish.
        storage: An Optuna database URL, to hold the trials in place of a journal file.
        name: The study's name in that database. By default it is `out`, or else the objective's name.
        progress: Whether to show a progress bar. By default, on a terminal.
    """
    problem = Problem.of(objective, space, direction, vectorized)
    refuse_pruner(vectorized, pruner)
    request = StudyRequest.of(
        algo=algo,
        options=options,
        batch=batch,
        seed=seed,
        cache=cache,
        pruner=pruner,
        initial=initial,
        same_objective=same_objective,
        budget=budget,
        patience=patience,
        has_time_limit=time_limit is not None,
        retry_failed=retry_failed,
        keep_going=keep_going,
        asynchronous=asynchronous,
    )
    execution = Execution(jobs=jobs, devices=devices, cluster=cluster, timeout=timeout, progress=progress)
    location = StudyLocation.of(out, storage, name)
    result = run_study(
        problem,
        request,
        location,
        execution,
        time_limit=time_limit,
        callback=callback,
        how_to_keep_busy=_how_to_keep_busy(),
    )
    warn_of_bounds(result, result.space.parameters, _how_to_widen(problem, location))
    if not keep_going:
        _refuse_only_failures(result)
    _warn_about_pruning(result, pruner)
    return result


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
    records = records_of(result)
    tally = records.tally
    if result.settings.open_ended or not tally.failed == tally.trials >= most_trials(result.settings):
        return
    failures = list(records.failures())
    if len(failures) == len(records):
        raise all_failed_error(f"All {len(failures)} trials failed.", failures[0])


def _warn_about_pruning(result: Result, pruner: object) -> None:
    def has_reports() -> bool:
        return any(record.reports for record in result.records)

    if pruner is not None and result.has_best and not has_reports():
        warn_ignored({"pruner": pruner}, "on an objective that never calls trial.report")
    if result.settings.is_define_by_run and result.settings.pruner is None and has_reports():
        warn("There is no pruner, so should_prune is always false. Optuna's default is pruner='optuna:MedianPruner'.")


# FOLD Running a study: its schedule, the workers that evaluate it, and the reasons to stop.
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
