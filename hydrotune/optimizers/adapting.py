"""Two ways to run an optimizer of batches asynchronously: overlapping generations, and islands."""

import functools
import math
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.base import Optimizer, Outcome, Wrapper, another_like
from hydrotune.optimizers.box import BoxOptimizer, clip
from hydrotune.search_spaces import Config
from hydrotune.search_spaces.space import Key

#: An island that is not the best gives way after this many iterations.
_LIFETIME = 3


class _Result(NamedTuple):
    #: The row of the batch that proposed it, if one did.
    member: int | None
    point: Array
    outcome: Outcome


class OverlappingGenerations(Wrapper):
    """Runs a box optimizer that `accepts_substitutes`, whose next generation starts before the last has ended.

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
        told = self._told  # a batch may be larger than any before it
        results = [own.get(member) or (spare.popleft() if spare else told[member % len(told)]) for member in members]
        self._untold = list(spare)
        return results


class _Island:
    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer
        #: Empty from the end of one batch until the next is needed.
        self.batch: list[Config] = []
        self.unstarted: deque[int] = deque()
        self.batches_told = 0
        #: Of its own trials.
        self.best_loss = math.inf
        self._outcomes: dict[int, Outcome] = {}

    def ask(self) -> None:
        self.batch = self.optimizer.ask()
        if not self.batch:
            raise RuntimeError(f"The optimizer {type(self.optimizer).__name__} proposed nothing.")
        self.unstarted = deque(range(len(self.batch)))

    def answer(self, position: int, outcome: Outcome) -> None:
        self._outcomes[position] = outcome
        if len(self._outcomes) == len(self.batch):
            self.optimizer.tell([self._outcomes[each] for each in range(len(self.batch))])
            self.batch, self._outcomes = [], {}
            self.batches_told += 1


class Islands(Wrapper):
    """Runs any optimizer without changing its contract: each copy is told whole batches of its own proposals.

    A free slot goes to the best island that has a trial to give. If all are waiting, a new one starts from the best
    trials of them all, which is also how findings spread from one island to the others.
    """

    def __init__(self, first: Optimizer) -> None:
        super().__init__(first)
        self._islands = [_Island(first)]
        self._running: dict[int, tuple[_Island, int]] = {}
        #: The best trials so far, a batch of them.
        self._leaders: list[Outcome] = []
        self._proposed: set[Key] = set()

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._rank(outcomes)
        self._first.start_from(outcomes)

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._rank(outcomes)
        self._first.continue_from(outcomes)

    def close(self) -> None:
        for island in self._islands:
            island.optimizer.close()

    def propose(self, ticket: int) -> Config | None:
        island = self._best_with_a_trial() or self._new_island()
        if island is None:
            return self.space.decode(self.rng.uniform(-1, 1, len(self.space))) if self._heeds_its_seed else None
        position = island.unstarted.popleft()
        self._running[ticket] = island, position
        self._proposed.add(self.space.key(island.batch[position]))
        return island.batch[position]

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        if not outcome.repeated:
            self._rank([outcome])
        if ticket is None or ticket not in self._running:
            return
        island, position = self._running.pop(ticket)
        island.best_loss = min(island.best_loss, outcome.loss)
        island.answer(position, outcome)
        is_old = not island.batch and island.batches_told >= _LIFETIME * self.batches_in_iteration()
        if is_old and island is not self._by_rank()[0]:
            self._islands.remove(island)
            island.optimizer.close()

    @functools.cached_property
    def _heeds_its_seed(self) -> bool:
        """One that does not follows a set course, on which random trials would only waste the budget."""
        with closing(self._another()) as first, closing(self._another()) as second:
            return list(map(self.space.key, first.ask())) != list(map(self.space.key, second.ask()))

    def _another(self) -> Optimizer:
        return another_like(self._first, self.rng, self.budget)

    def _by_rank(self) -> list[_Island]:
        return sorted(self._islands, key=lambda island: island.best_loss)

    def _best_with_a_trial(self) -> _Island | None:
        for island in self._by_rank():
            self._fill(island)
            if island.unstarted:
                return island
        return None

    def _fill(self, island: _Island) -> None:
        if not island.batch:
            self.keep_in_step(island.optimizer)
            island.ask()

    def _new_island(self) -> _Island | None:
        """None if it has nothing new to try."""
        island = _Island(self._another())
        if self._leaders:
            island.optimizer.continue_from(self._leaders)
        self._fill_with_unknown(island)
        if all(self.space.key(island.batch[position]) in self._proposed for position in island.unstarted):
            island.optimizer.close()
            return None
        self._islands.append(island)
        return island

    def _fill_with_unknown(self, island: _Island) -> None:
        """A population begins with the points that it was given, in one batch or several. Their values are known."""
        known = {self.space.key(leader.params): leader for leader in self._leaders}
        for _ in range(len(known) + 1):
            self._fill(island)
            for position in list(island.unstarted):
                if (leader := known.get(self.space.key(island.batch[position]))) is not None:
                    island.unstarted.remove(position)
                    island.answer(position, leader)
            if island.unstarted:
                break
        island.batches_told = 0

    def _rank(self, outcomes: Sequence[Outcome]) -> None:
        known = [*self._leaders, *(replace(outcome, repeated=True) for outcome in outcomes)]
        self._leaders = sorted(known, key=lambda outcome: outcome.loss)[: self.batch]
