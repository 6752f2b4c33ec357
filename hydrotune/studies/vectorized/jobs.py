"""Jobs of many points, for workers."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.search_spaces.rows import RowDecoder
from hydrotune.studies.problem import Problem
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.task import Task
from hydrotune.studies.vectorized.calls import Answers, call_on_all, call_while_cheap, record_of
from hydrotune.workers.pools import Pool, as_finished
from hydrotune.workers.serialization import WorkerLost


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
