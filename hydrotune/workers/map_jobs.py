"""Running whole jobs, such as studies or runs, on workers."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from hydrotune._support.checks import warn
from hydrotune._support.text import first_few
from hydrotune.errors import HydrotuneError, HydrotuneWarning
from hydrotune.workers.execution import Execution
from hydrotune.workers.pools import InlinePool, Pool, as_finished, open_pool, progress_bar
from hydrotune.workers.worker import WorkerLost

R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)
_MOST_LABELS = 3


class Job(Protocol[R_co]):
    """Work with many trials in it. Running it a second time must give the same result."""

    @property
    def label(self) -> str:
        """What its warnings are said to be about. Several jobs may share one."""

    def run(self, execution: Execution) -> R_co:
        """`execution` says where its own trials run."""


def map_jobs(
    jobs: Sequence[Job[R]],
    execution: Execution,
    *,
    title: str,
    warm_up: Callable[[], None] | None = None,
    muted: tuple[type[Warning], ...] = (),
) -> list[R | WorkerLost]:
    """Each job's result, in order. Their warnings are given at the end, each once, except for the `muted` kinds.

    A job that kills its worker runs again with its trials isolated, so that a crash costs one trial.
    `warm_up` is called once in each worker process.
    """
    runner = _Runner(jobs, execution, warm_up)
    finished: dict[int, _Finished[R] | WorkerLost] = {}
    with closing(runner.open_pool()) as pool, progress_bar(title, len(jobs), execution.progress) as show:
        waiting = list(range(len(jobs)))
        for isolate in (False, True):
            for attempt, outcome in as_finished(pool, [_Attempt(index, isolate) for index in waiting]):
                finished[attempt.index] = outcome
                show(len(finished), jobs[attempt.index].label)
            waiting = [index for index in waiting if isinstance(finished[index], WorkerLost)]
    outcomes = [finished[index] for index in range(len(jobs))]
    _repeat_warnings(jobs, outcomes, muted)
    return [outcome if isinstance(outcome, WorkerLost) else outcome.result for outcome in outcomes]


def all_finished(jobs: Sequence[Job[R]], results: Sequence[R | WorkerLost]) -> list[R]:
    """The results of `map_jobs`, for a caller that needs every one."""
    finished = []
    for job, result in zip(jobs, results, strict=True):
        if isinstance(result, WorkerLost):
            raise HydrotuneError(f"{job.label}: {result.reason}")
        finished.append(result)
    return finished


def takes_whole_jobs(execution: Execution, count: int) -> bool:
    """Whether each worker takes whole jobs. Otherwise jobs run in the caller, and the workers take their trials."""
    return count > 1 and execution.cluster is None


@dataclass(frozen=True)
class _Attempt:
    index: int
    isolate: bool


@dataclass(frozen=True)
class _Remark:
    text: str
    category: type[Warning]


@dataclass(frozen=True)
class _Finished(Generic[R]):
    result: R
    remarks: list[_Remark]


@dataclass(frozen=True)
class _Runner(Generic[R]):
    """Reaches each worker once with all the jobs, so that data which they share travel once."""

    jobs: Sequence[Job[R]]
    execution: Execution
    prepare: Callable[[], None] | None

    def open_pool(self) -> Pool:
        if takes_whole_jobs(self.execution, len(self.jobs)):
            # The timeout is for trials, not for whole jobs.
            return open_pool(self, replace(self.execution, timeout=None))
        return InlinePool(self, "cpu")

    def warm_up(self) -> None:
        if self.prepare is not None:
            self.prepare()

    def run(self, attempt: _Attempt, device: str) -> _Finished[R]:
        execution = replace(self.execution, progress=False, isolate=self.execution.isolate or attempt.isolate)
        if takes_whole_jobs(execution, len(self.jobs)):
            execution = execution.on(device)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HydrotuneWarning)
            result = self.jobs[attempt.index].run(execution)
        return _Finished(result, [_Remark(str(warning.message), warning.category) for warning in caught])


def _repeat_warnings(
    jobs: Sequence[Job[R]], outcomes: Sequence[_Finished[R] | WorkerLost], muted: tuple[type[Warning], ...]
) -> None:
    labels_by_remark: dict[_Remark, list[str]] = {}
    for job, outcome in zip(jobs, outcomes, strict=True):
        if isinstance(outcome, WorkerLost):
            continue
        for remark in outcome.remarks:
            labels_by_remark.setdefault(remark, []).append(job.label)
    for remark, labels in labels_by_remark.items():
        if not issubclass(remark.category, muted):
            # Another library's warning class may need more than a text.
            category = remark.category if issubclass(remark.category, HydrotuneWarning) else HydrotuneWarning
            about = first_few(list(dict.fromkeys(labels)), _MOST_LABELS)
            warn(f"{about}: {remark.text}", category)
