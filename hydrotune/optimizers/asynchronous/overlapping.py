"""One population whose next generation starts before the last has ended."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.asynchronous.wrapper import Wrapper
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.box import BoxOptimizer, clip
from hydrotune.search_spaces import Config


class _Result(NamedTuple):
    #: The row of the batch that proposed it, if one did.
    member: int | None
    point: Array
    outcome: Outcome


class OverlappingGenerations(Wrapper):
    """Runs a box optimizer that `accepts_substitutes`.

    Once a generation is all handed out, the algorithm is told what has come in. A member whose trial is still running
    gets the result of its late trial from an earlier generation, or else one that another member has to spare, or else
    its last result again. Point and loss are replaced together, so the algorithm never learns a false value, and
    no result is wasted.
    """

    def __init__(self, first: BoxOptimizer) -> None:
        super().__init__(first)
        self._algorithm = first
        self._generation: list[Config] = []
        self._unstarted: deque[int] = deque()
        self._running: dict[int, tuple[int | None, Array]] = {}
        self._untold: list[_Result] = []
        #: By member, the last result that it was told.
        self._told: dict[int, _Result] = {}

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._algorithm.start_from(outcomes)

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._algorithm.continue_from(outcomes)

    def close(self) -> None:
        self._algorithm.close()

    def propose(self, ticket: int) -> Config:
        if not self._unstarted and self._can_answer_every_member():
            self._next_generation()
        if self._unstarted:
            member = self._unstarted.popleft()
            self._running[ticket] = member, clip(self._algorithm.asked_points[member])
            return self._generation[member]
        point = self._algorithm.uniform(1)[0]  # the first population simply has more to choose from
        self._running[ticket] = None, point
        return self.space.decode(point)

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        member, point = (None, self.space.encode(outcome.params)) if ticket is None else self._running.pop(ticket)
        self._untold.append(_Result(member, point, outcome))

    def _can_answer_every_member(self) -> bool:
        return bool(self._told) or len(self._untold) >= len(self._generation)

    def _next_generation(self) -> None:
        if self._generation:
            results = self._result_for_each_member()
            self._told |= dict(enumerate(results))
            self._algorithm.asked_points[:] = np.array([result.point for result in results])
            self._algorithm.tell([result.outcome for result in results])
        self.keep_in_step(self._algorithm)
        self._generation = self._algorithm.ask()
        self._unstarted = deque(range(len(self._generation)))

    def _result_for_each_member(self) -> list[_Result]:
        members = range(len(self._generation))
        own: dict[int | None, _Result] = {}
        spare: deque[_Result] = deque()
        for result in sorted(self._untold, key=lambda result: result.outcome.loss):
            if result.member in members and result.member not in own:
                own[result.member] = result
            else:
                spare.append(result)
        results = [own.get(member) or (spare.popleft() if spare else self._last_of(member)) for member in members]
        self._untold = list(spare)
        return results

    def _last_of(self, member: int) -> _Result:
        """A batch may be larger than any before it."""
        return self._told[member % len(self._told)]
