"""Calling an objective on a block of points at once, for when a task and a trial for each would cost more than it does."""

import functools
import reprlib
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.search_spaces.rows import RowDecoder, rows_argument
from hydrotune.search_spaces.space import Key
from hydrotune.studies.problem import Problem, Raised
from hydrotune.studies.table import FinishedTrial, Timing
from hydrotune.studies.trial import RunningTrial, Task, as_number
from hydrotune.workers.pools import Pool, as_finished

#: About what it takes to store one trial.
_SECONDS_TO_STORE = 1e-3
_NUMBER_KINDS = "biufO"


def are_cheap(trials: int, seconds: float) -> bool:
    """Whether trials that took so long in all cost less to run than to store."""
    return seconds <= trials * _SECONDS_TO_STORE


class Points(NamedTuple):
    """A job of several trials."""

    numbers: list[int]
    #: Each is a `Key`, or else each is packed as bytes.
    keys: Sequence[Any]


class Answers(NamedTuple):
    """What an objective made of some points: all those of its job, or the first few."""

    #: A row for each point, and a column for each objective.
    values: Array
    #: By row, the trials that have no plain value. They have yet to get their numbers, seeds and keys.
    unusual: Mapping[int, FinishedTrial]
    timing: Timing


@dataclass(frozen=True)
class Evaluator:
    """Stands in for a problem on the workers, and takes `Points` as well as a `Task`."""

    problem: Problem

    def warm_up(self) -> None:
        self.problem.warm_up()

    def run(self, job: Task | Points, device: str) -> FinishedTrial | Answers:
        if isinstance(job, Task):
            return self.problem.run(job, device)
        started, clock = time.time(), time.perf_counter()
        keys: Sequence[Key] | Array = job.keys
        if isinstance(job.keys[0], bytes):
            keys = np.frombuffer(b"".join(job.keys)).reshape(len(keys), -1)
        if self.problem.vectorized:
            values, returned = _call_on_all(self.problem, keys)
        else:
            values, returned = _call_while_cheap(self.problem, self._decoder.arguments(np.asarray(keys)))
        timing = Timing(device, started, (time.perf_counter() - clock) / len(values))
        if returned or np.count_nonzero(np.isnan(values)):
            returned = {row: values[row] for row in np.flatnonzero(np.isnan(values).any(axis=1)).tolist()} | returned
        return Answers(values, {row: self._ended_by(answer) for row, answer in returned.items()}, timing)

    def _ended_by(self, answer: object) -> FinishedTrial:
        trial = RunningTrial(Task(number=0, seed=0, candidate=(), folders="", signs=self.problem.signs), None)
        return trial.raised(answer.error) if isinstance(answer, Raised) else trial.returned(answer)

    @functools.cached_property
    def _decoder(self) -> RowDecoder:
        return RowDecoder(self.problem.space)


def answered(task: Task, answers: Answers, row: int) -> FinishedTrial:
    """One point of a job as a trial of its own."""
    trial = answers.unusual.get(row) or RunningTrial(task, None).returned(answers.values[row])
    return replace(trial, number=task.number, seed=task.seed, key=task.key, **answers.timing._asdict())


def run_alone(pool: Pool, problem: Problem, task: Task) -> FinishedTrial:
    """One trial outside any schedule, on a pool of `Evaluator`."""
    ((_, outcome),) = as_finished(pool, [Points([task.number], [task.key]) if problem.vectorized else task])
    return answered(task, outcome, 0) if isinstance(outcome, Answers) else problem.finished(task, outcome)


def _call_on_all(problem: Problem, keys: Sequence[Key] | Array) -> tuple[Array, dict[int, object]]:
    """One call of a vectorized objective. If that raises, each point is tried alone, so that only the guilty fail."""
    values = _values_at(problem, keys)
    if not isinstance(values, Raised):
        return values, {}
    alone = [values] if len(keys) == 1 else [_values_at(problem, keys[row : row + 1]) for row in range(len(keys))]
    raised: dict[int, object] = {row: answer for row, answer in enumerate(alone) if isinstance(answer, Raised)}
    if not raised:
        warn(
            f"The objective raised {values.error!r} on several points at once, but on none of them alone. "
            "Their values were found one at a time. Is it vectorized?"
        )
    no_values = np.full((1, len(problem.signs)), np.nan)
    return np.vstack([no_values if isinstance(answer, Raised) else answer for answer in alone]), raised


def _call_while_cheap(problem: Problem, arguments: Iterable[object]) -> tuple[Array, dict[int, object]]:
    """Calls of an objective that is not vectorized. They end after a slow one, so that this can be stored."""
    values: list[float] = []
    others = {}
    clock = time.perf_counter()
    for row, argument in enumerate(arguments):
        answer = problem.call(argument)
        if (number := as_number(answer)) is None:
            others[row] = answer
        values.append(np.nan if number is None else number)
        if not are_cheap(len(values), time.perf_counter() - clock):
            break
    return np.array(values)[:, None], others


def _values_at(problem: Problem, keys: Sequence[Key] | Array) -> Array | Raised:
    returned = problem.call(rows_argument(problem.space, keys))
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
        if type(returned) is np.ndarray:
            return returned.astype(float) if returned.dtype.kind in _NUMBER_KINDS else None
        array = np.ma.asarray(returned)
        is_numbers = returned is not None and array.dtype.kind in _NUMBER_KINDS
        return np.ma.filled(array.astype(float), np.nan) if is_numbers else None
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
