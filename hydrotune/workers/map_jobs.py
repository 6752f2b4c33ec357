"""Running whole jobs, such as studies or runs, on workers.

A job that kills its worker runs again with its trials isolated, so that a crash costs one trial. The jobs' warnings are
given at the end, each once, except for the `muted` kinds.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from hydrotune._support.checks import failure_reason, warn
from hydrotune._support.text import first_few
from hydrotune.errors import HydrotuneError, HydrotuneWarning
from hydrotune.workers.execution import Execution
from hydrotune.workers.pools import as_finished, open_pool, progress_bar
from hydrotune.workers.worker import WorkerLost

R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)
Kinds = tuple[type[Warning], ...]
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
    muted: Kinds = (),
) -> list[R]:
    """Each job's result, in order, for a caller that needs every one. `warm_up` is called once in each worker process."""
    results = []
    for job, outcome in zip(jobs, _outcomes(_Runner(jobs, execution, warm_up), title, muted), strict=True):
        if isinstance(outcome, WorkerLost):
            raise HydrotuneError(f"{job.label}: {outcome.reason}")
        results.append(outcome)
    return results


def map_each_alone(
    work: Mapping[str, Callable[[Execution], R]], execution: Execution, *, title: str, muted: Kinds = ()
) -> tuple[dict[str, R], dict[str, str]]:
    """By label: the results, and why each of the others failed."""
    outcomes = _outcomes(_Runner([_Alone(label, each) for label, each in work.items()], execution), title, muted)
    results, failures = {}, {}
    for label, outcome in zip(work, outcomes, strict=True):
        if isinstance(outcome, _Failure | WorkerLost):
            failures[label] = outcome.reason
        else:
            results[label] = outcome
    return results, failures


def takes_whole_jobs(execution: Execution, count: int) -> bool:
    """Whether each worker takes whole jobs. Otherwise jobs run in the caller, and the workers take their trials."""
    return count > 1 and execution.cluster is None


class _Failure(NamedTuple):
    reason: str


@dataclass(frozen=True)
class _Alone(Generic[R]):
    label: str
    work: Callable[[Execution], R]

    def run(self, execution: Execution) -> R | _Failure:
        try:
            return self.work(execution)
        except Exception as error:
            return _Failure(failure_reason(error))


class _Attempt(NamedTuple):
    position: int
    isolate: bool


class _Finished(NamedTuple):
    result: Any
    warnings: list[tuple[str, type[Warning]]]


@dataclass(frozen=True)
class _Runner:
    """Reaches each worker once with all the jobs, so that data which they share travel once."""

    jobs: Sequence[Job[object]]
    execution: Execution
    prepare: Callable[[], None] | None = None

    @contextmanager
    def opened(self) -> Iterator[Callable[[list[_Attempt]], Iterable[tuple[_Attempt, Any]]]]:
        """Gives a function that yields each attempt with its outcome."""
        if takes_whole_jobs(self.execution, len(self.jobs)):
            # The timeout is for trials, not for whole jobs.
            with closing(open_pool(self, replace(self.execution, timeout=None))) as pool:
                yield lambda attempts: as_finished(pool, attempts)
        else:
            yield lambda attempts: ((attempt, self.run(attempt, "cpu")) for attempt in attempts)

    def warm_up(self) -> None:
        if self.prepare is not None:
            self.prepare()

    def run(self, attempt: _Attempt, device: str) -> _Finished:
        execution = replace(self.execution, progress=False, isolate=self.execution.isolate or attempt.isolate)
        if takes_whole_jobs(execution, len(self.jobs)):
            execution = execution.on(device)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", HydrotuneWarning)
            result = self.jobs[attempt.position].run(execution)
        return _Finished(result, [(str(warning.message), warning.category) for warning in caught])


def _outcomes(runner: _Runner, title: str, muted: Kinds) -> list[Any]:
    """Each job's result, or `WorkerLost`."""
    labels = [job.label for job in runner.jobs]
    finished: dict[int, _Finished | WorkerLost] = {}
    with runner.opened() as run_all, progress_bar(title, len(labels), runner.execution.progress) as show:
        waiting = list(range(len(labels)))
        for isolate in (False, True):
            for attempt, outcome in run_all([_Attempt(index, isolate) for index in waiting]):
                finished[attempt.position] = outcome
                show(len(finished), labels[attempt.position])
            waiting = [index for index in waiting if isinstance(finished[index], WorkerLost)]
    outcomes = [finished[index] for index in range(len(labels))]
    _repeat_warnings(labels, outcomes, muted)
    return [outcome if isinstance(outcome, WorkerLost) else outcome.result for outcome in outcomes]


def _repeat_warnings(labels: Sequence[str], outcomes: Sequence[_Finished | WorkerLost], muted: Kinds) -> None:
    labels_by_warning = defaultdict(list)
    for label, outcome in zip(labels, outcomes, strict=True):
        for warning in [] if isinstance(outcome, WorkerLost) else outcome.warnings:
            labels_by_warning[warning].append(label)
    for (text, category), about in labels_by_warning.items():
        if not issubclass(category, muted):
            # Another library's warning class may need more than a text.
            category = category if issubclass(category, HydrotuneWarning) else HydrotuneWarning
            warn(f"{first_few(list(dict.fromkeys(about)), _MOST_LABELS)}: {text}", category)
