"""Several objectives, for an optimizer that knows only one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.pareto import bounded, undominated
from hydrotune.optimizers.adapting import made_asynchronous
from hydrotune.optimizers.base import AsynchronousOptimizer, Optimizer, Outcome
from hydrotune.optimizers.penalty import penalized, violation
from hydrotune.search_spaces import Config

#: The weight of the sum beside the maximum. It breaks the ties that would leave dominated points among the best.
_AUGMENTATION = 0.05
#: What a round that aims at one end of the front gives to each other objective.
_MINOR_WEIGHT = 0.05
_MOST_ROUNDS = 40


class Scalarized(Optimizer):
    """Runs an optimizer in rounds, each on the augmented Chebyshev distance to the best losses, with other weights.

    That is ParEGO's scalarization (Knowles 2006), which reaches concave parts of a front too. Weights and scales are
    fixed within a round, since optimizers keep old losses. A round's optimizer starts from all the earlier trials.
    """

    def __init__(self, first: Optimizer, objectives: int) -> None:
        seed = int(first.rng.integers(2**31))
        super().__init__(first.space, budget=first.budget, seed=seed, batch=first.batch, objectives=objectives)
        self.options = first.options
        self._kind = type(first)
        self._inner = self._adapted(first)
        self._known: list[Outcome] = []
        self._all_weights = self._weights_of_rounds()
        self._weights = next(self._all_weights)
        self._scale: tuple[Array, Array] | None = None
        self._round_start = 0
        self._round_batches = 0.0

    def advice(self) -> str | None:
        return self._inner.advice()

    def close(self) -> None:
        self._inner.close()

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._known += outcomes
        self._inner.start_from(self._scored(outcomes))

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._known += outcomes
        self._inner.continue_from(self._scored(outcomes))

    def ask(self) -> list[Config]:
        if self._round_is_over():
            self._begin_round()
        self._inner.budget = self.budget
        return self._inner.ask()

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        fresh = [outcome for outcome in outcomes if not outcome.repeated]
        self._known += fresh
        self._round_batches += bool(fresh)
        self._inner.tell(self._scored(outcomes))

    def _adapted(self, inner: Optimizer) -> Optimizer:
        return inner

    def _round_is_over(self) -> bool:
        rounds = min(math.sqrt(self.budget), _MOST_ROUNDS)
        has_iterated = self._round_batches >= self._inner.batches_in_iteration()
        return has_iterated and self.spent - self._round_start >= self.budget / rounds

    def _begin_round(self) -> None:
        self._inner.close()
        self._weights, self._scale = next(self._all_weights), None
        self._round_start, self._round_batches = self.spent, 0
        seed = int(self.rng.integers(2**31))
        inner = self._kind(self.space, budget=self.budget, seed=seed, batch=self.batch, options=self.options)
        self._inner = self._adapted(inner)
        self._inner.spent = self.spent  # its schedules follow the whole study
        self._inner.continue_from(self._scored(self._known))

    def _weights_of_rounds(self) -> Iterator[Array]:
        """The middle of the front, then each end, then places spread evenly between them."""
        from scipy.stats import qmc

        count = self.objectives
        yield np.ones(count)
        yield from np.where(np.eye(count), 1, _MINOR_WEIGHT)
        cuts = qmc.Halton(count - 1, seed=self.rng)
        while True:
            yield np.diff([0, *np.sort(cuts.random()[0]), 1])

    def _scored(self, outcomes: Sequence[Outcome]) -> list[Outcome]:
        self._scale = self._scale or _ideal_and_extent(self._known)
        return [replace(outcome, loss=self._loss(outcome), losses=()) for outcome in outcomes]

    def _loss(self, outcome: Outcome) -> float:
        if self._scale is None or math.inf in outcome.losses:
            return math.inf
        ideal, extent = self._scale
        weighted = self._weights / self._weights.sum() * (bounded(np.array(outcome.losses)) - ideal) / extent
        return penalized(float(weighted.max() + _AUGMENTATION * weighted.sum()), outcome.constraints)


class AsynchronousScalarized(Scalarized, AsynchronousOptimizer):
    """A trial that outlasts its round is told to the next round's optimizer, as one that it did not propose."""

    _inner: AsynchronousOptimizer

    def setup(self) -> None:
        self._round_tickets: set[int] = set()
        self._untold: list[tuple[int | None, Outcome]] = []

    def propose(self, ticket: int) -> Config | None:
        if self._round_is_over():
            self._begin_round()
            self._round_tickets = set()
        self._inner.budget, self._inner.spent = self.budget, self.spent
        config = self._inner.propose(ticket)
        if config is None and self._untold:
            self._tell_inner()
            config = self._inner.propose(ticket)
        self._round_tickets.add(ticket)
        return config

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        if not outcome.repeated:
            self._known.append(outcome)
            self._round_batches += 1 / self.batch
        self._untold.append((ticket if ticket in self._round_tickets else None, outcome))
        if len(self._known) >= self.batch:  # fewer would fix a poor scale
            self._tell_inner()

    def _tell_inner(self) -> None:
        for ticket, outcome in self._untold:
            self._inner.observe(ticket, *self._scored([outcome]))
        self._untold = []

    def _adapted(self, inner: Optimizer) -> Optimizer:
        return made_asynchronous(inner)


def _ideal_and_extent(outcomes: Sequence[Outcome]) -> tuple[Array, Array] | None:
    """The best loss on each objective and the front's width there, so that units do not matter."""
    valued = [outcome for outcome in outcomes if math.inf not in outcome.losses]
    if not valued:
        return None
    feasible = [outcome for outcome in valued if not violation(outcome.constraints)]
    losses = bounded(np.array([outcome.losses for outcome in feasible or valued]))
    extent = np.ptp(losses[undominated(losses)], axis=0)
    extent = np.where(extent > 0, extent, np.ptp(losses, axis=0))
    return losses.min(axis=0), np.where(extent > 0, extent, 1)
