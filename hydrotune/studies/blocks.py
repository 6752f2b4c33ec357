"""Calling an objective on many points, and reading what it returns."""

import functools
import itertools
import math
import reprlib
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.search_spaces.rows import RowDecoder, rows_argument
from hydrotune.search_spaces.space import Key
from hydrotune.studies.backlog import are_cheap
from hydrotune.studies.problem import Problem
from hydrotune.studies.table import TrialRecord
from hydrotune.studies.trial import RunningTrial, Task
from hydrotune.workers.pools import Pool, as_finished
from hydrotune.workers.serialization import WorkerLost


class Raised(NamedTuple):
    error: BaseException


class Timing(NamedTuple):
    started: float
    #: Each point's equal share of the call.
    seconds: float


@dataclass(frozen=True)
class Answers:
    """What an objective made of some points."""

    #: A row for each point, and a column for each objective. NaN for the points in `unusual`.
    values: Array
    #: By row, what was `Raised`, or what was returned in place of a float.
    unusual: Mapping[int, object]
    timing: Timing

    def answer(self, row: int) -> object:
        return self.unusual[row] if row in self.unusual else self.values[row]


def record_of(task: Task, answer: object, timing: Timing, device: str) -> TrialRecord:
    trial = RunningTrial(task, None, device)
    record = trial.raised(answer.error) if isinstance(answer, Raised) else trial.returned(answer)
    return replace(record, started=timing.started, seconds=timing.seconds)


def call_on_all(problem: Problem, keys: Sequence[Key] | Array) -> Answers:
    """One call of a vectorized objective. If that raises, each point is tried alone, so that only the guilty fail."""
    started, clock = time.time(), time.perf_counter()
    values = _values_at(problem, keys)
    raised: dict[int, object] = {}
    if isinstance(values, Raised):
        alone = [values] if len(keys) == 1 else [_values_at(problem, keys[row : row + 1]) for row in range(len(keys))]
        raised = {row: answer for row, answer in enumerate(alone) if isinstance(answer, Raised)}
        if not raised:
            warn(
                f"The objective raised {values.error!r} on several points at once, but on none of them alone. "
                "Their values were found one at a time. Is it vectorized?"
            )
        no_values = np.full((1, len(problem.signs)), np.nan)
        values = np.vstack([no_values if isinstance(answer, Raised) else answer for answer in alone])
    return Answers(values, raised, Timing(started, (time.perf_counter() - clock) / len(keys)))


def call_while_cheap(problem: Problem, arguments: Iterable[object]) -> Answers:
    """Calls of an objective that is not vectorized. They end after a slow one, so that this can be stored."""
    values: list[float] = []
    unusual = {}
    started, clock = time.time(), time.perf_counter()
    for row, argument in enumerate(arguments):
        answer = _call(problem, argument)
        if not isinstance(answer, float):
            unusual[row] = answer
        values.append(answer if isinstance(answer, float) else np.nan)
        if not are_cheap(len(values), time.perf_counter() - clock):
            break
    return Answers(np.array(values)[:, None], unusual, Timing(started, (time.perf_counter() - clock) / len(values)))


def _call(problem: Problem, argument: object) -> object:
    """What the objective returned, or `Raised`."""
    assert problem.objective is not None
    try:
        return problem.objective(argument)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        without_this_frame = error.__traceback__ and error.__traceback__.tb_next
        return Raised(error.with_traceback(without_this_frame))


def _values_at(problem: Problem, keys: Sequence[Key] | Array) -> Array | Raised:
    returned = _call(problem, rows_argument(problem.space, keys))
    if isinstance(returned, Raised):
        return returned
    points, objectives = len(keys), len(problem.signs)
    values = _as_array(returned)
    if values is None:
        raise _wrong_return(reprlib.repr(returned), points, objectives)
    if isinstance(returned, tuple) and values.shape == (objectives, points):  # as in `return cost, error`
        return values.T
    is_squeezed = values.ndim < 2 and 1 in (points, objectives) and values.size == points * objectives
    if values.shape != (points, objectives) and not is_squeezed:
        raise _wrong_return(f"the shape {values.shape}" if values.ndim else "one number", points, objectives)
    return values.reshape(points, objectives)


def _as_array(returned: Any) -> Array | None:
    """A copy, since an objective may write each call's values into one buffer."""
    if type(returned).__name__ == "Tensor":  # it leaves its GPU
        returned = returned.tolist()
    try:
        array = returned if type(returned) is np.ndarray else np.ma.asarray(returned)
        return (
            None if returned is None or array.dtype.kind not in "biufO" else np.ma.filled(array.astype(float), np.nan)
        )
    except (TypeError, ValueError, OverflowError, RuntimeError):
        return None


def _wrong_return(found: str, points: int, objectives: int) -> InputError:
    wanted = f"a number for each point, in the shape ({points},)"
    hint = "Does a sum lack axis=1? For several objectives, give a direction for each."
    if objectives > 1:
        wanted = f"the shape ({points}, {objectives})"
        hint = "That is a row for each point, and a column for each direction."
    return InputError(
        f"The vectorized objective got {counted(points, 'point')} and returned {found}. It must return {wanted}. {hint}"
    )


# FOLD Jobs of many points, for workers.
@dataclass(frozen=True)
class PointsWorker:
    """Stands in for a problem on the workers, and also takes many points as one job."""

    problem: Problem

    def warm_up(self) -> None:
        self.problem.warm_up()

    def run(self, job: Task | Sequence[Task] | Array, device: str) -> TrialRecord | list[TrialRecord] | Answers:
        """A task gives its record, and a block of tasks theirs. An array of keys gives `Answers`."""
        if isinstance(job, np.ndarray):
            if self.problem.vectorized:
                return call_on_all(self.problem, job)
            return call_while_cheap(self.problem, self._decoder.arguments(job))
        if not isinstance(job, Task):
            return self._records(job, device)
        return self._records([job], device)[0] if self.problem.vectorized else self.problem.run(job, device)

    def _records(self, tasks: Sequence[Task], device: str) -> list[TrialRecord]:
        answers = call_on_all(self.problem, [task.key for task in tasks])
        return [record_of(task, answers.answer(row), answers.timing, device) for row, task in enumerate(tasks)]

    @functools.cached_property
    def _decoder(self) -> RowDecoder:
        return RowDecoder(self.problem.space)


def finished_in_blocks(
    pool: Pool, tasks: Sequence[Task], may_start: Callable[[], bool]
) -> Iterator[tuple[Task, TrialRecord | WorkerLost]]:
    """Like `as_finished`, on a pool of `PointsWorker`. Each worker gets an equal share of the tasks.

    The tasks of a block that kills its worker or times out run again one by one, so that only the guilty fail.
    """
    size = math.ceil(len(tasks) / max(pool.capacity, 1))
    blocks = [tasks[start : start + size] for start in range(0, len(tasks), size)]
    while blocks:
        suspects: list[Task] = []
        for block, outcome in as_finished(pool, itertools.takewhile(lambda _: may_start(), blocks)):
            if not isinstance(outcome, WorkerLost):
                yield from zip(block, outcome, strict=True)
            elif len(block) == 1:
                yield block[0], outcome
            else:
                suspects += block
        blocks = [[task] for task in suspects]
