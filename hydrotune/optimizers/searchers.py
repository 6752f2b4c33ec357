"""The one protocol by which a study drives an optimizer, and the adapters from each way of writing one.

A study asks for a group of proposals under a ticket, and tells their outcomes together. In batches it has one group
out at a time. Asynchronously each group is a single proposal, and many are out.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.statistics import bounded, undominated
from hydrotune.optimizers.adapting import Islands, OverlappingGenerations
from hydrotune.optimizers.base import AsynchronousOptimizer, Optimizer, Outcome, another_like, declares
from hydrotune.optimizers.box import BoxOptimizer, ask_points, tell_losses, works_on_arrays
from hydrotune.optimizers.penalty import penalized, violation
from hydrotune.search_spaces import Config, Space

#: Configurations, or points of the box, one to a row.
Proposals = Sequence[Config] | Array

#: The weight of the sum beside the maximum. It breaks the ties that would leave dominated points among the best.
_AUGMENTATION = 0.05
#: What a round that aims at one end of the front gives to each other objective.
_MINOR_WEIGHT = 0.05
_MOST_ROUNDS = 40


class Outcomes(Protocol):
    """Of a group, in the order proposed. An object for each would cost more than a cheap trial, so they are made on demand."""

    def __iter__(self) -> Iterator[Outcome]: ...

    def losses(self) -> Array: ...


class Searcher:
    """Drives an optimizer by its `ask` and `tell`, as they are. A subclass drives it in another way."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer

    def start_from(self, outcomes: Sequence[Outcome], *, continues: bool) -> None:
        """`continues` says that they are a whole earlier search, and not a few good guesses."""
        (self.optimizer.continue_from if continues else self.optimizer.start_from)(outcomes)

    def pace(self, budget: int, spent: int) -> None:
        """The study keeps the count, and says it before each `ask`."""
        self.optimizer.budget, self.optimizer.spent = budget, spent

    def ask(self, ticket: int) -> Proposals:
        """Empty if it must hear from a running trial first."""
        return self.optimizer.ask()

    def tell(self, ticket: int | None, outcomes: Outcomes) -> None:
        """Without a ticket, they are trials that it did not propose. That happens only asynchronously."""
        self.optimizer.tell(list(outcomes))


class _OnArrays(Searcher):
    """A generator's points and losses pass through as they are."""

    optimizer: BoxOptimizer

    def ask(self, ticket: int) -> Proposals:
        # Only as configurations do starting points come back to the last digit.
        return self.optimizer.ask() if len(self.optimizer.known_points) else ask_points(self.optimizer)

    def tell(self, ticket: int | None, outcomes: Outcomes) -> None:
        tell_losses(self.optimizer, outcomes.losses())


class _OneAtATime(Searcher):
    optimizer: AsynchronousOptimizer

    def ask(self, ticket: int) -> Proposals:
        config = self.optimizer.propose(ticket)
        return [] if config is None else [config]

    def tell(self, ticket: int | None, outcomes: Outcomes) -> None:
        for outcome in outcomes:
            self.optimizer.observe(ticket, outcome)


def make_searcher(
    kind: type[Optimizer],
    space: Space,
    *,
    budget: int,
    seed: int,
    batch: int | None,
    options: Mapping[str, object],
    objectives: int,
    asynchronous: bool = False,
    noisy: bool = False,
) -> Searcher:
    """An instance of `kind`, inside whatever it needs to handle so many objectives or noise, or to run asynchronously."""
    own = objectives if kind.handles_objectives else 1
    optimizer = kind(space, budget=budget, seed=seed, batch=batch, options=options, objectives=own)
    if own < objectives:
        return _Scalarized(optimizer, objectives, asynchronous=asynchronous)
    return _adapted(optimizer.for_noise() if noisy else optimizer, asynchronous=asynchronous)


def _adapted(optimizer: Optimizer, *, asynchronous: bool) -> Searcher:
    kind = type(optimizer)
    if not asynchronous:
        return _OnArrays(optimizer) if works_on_arrays(kind) else Searcher(optimizer)
    if isinstance(optimizer, AsynchronousOptimizer) and declares(kind, "propose"):
        return _OneAtATime(optimizer)
    if isinstance(optimizer, BoxOptimizer) and declares(kind, "accepts_substitutes"):
        return _OneAtATime(OverlappingGenerations(optimizer))
    return _OneAtATime(Islands(optimizer))


class _Listed(list[Outcome]):
    """`Outcomes` that have been made already."""

    def losses(self) -> Array:
        return np.array([outcome.loss for outcome in self], dtype=float)


class _Scalarized(Searcher):
    """Runs an optimizer in rounds, each on the augmented Chebyshev distance to the best losses, with other weights.

    That is ParEGO's scalarization (Knowles 2006), which reaches concave parts of a front too. Weights and scales are
    fixed within a round, since optimizers keep old losses. A round's optimizer starts from all the earlier trials, and
    is told of any that outlast the round before as trials that it did not propose.
    """

    def __init__(self, first: Optimizer, objectives: int, *, asynchronous: bool) -> None:
        self._first, self._objectives, self._asynchronous = first, objectives, asynchronous
        self._rng = np.random.default_rng(int(first.rng.integers(2**31)))
        self._known: list[Outcome] = []
        self._untold: list[tuple[int | None, list[Outcome]]] = []
        self._all_weights = self._weights_of_rounds()
        self._begin_round(first, spent=0)

    def start_from(self, outcomes: Sequence[Outcome], *, continues: bool) -> None:
        self._known += outcomes
        self._inner.start_from(self._scored(outcomes), continues=continues)

    def ask(self, ticket: int) -> Proposals:
        budget, spent = self.optimizer.budget, self.optimizer.spent
        has_iterated = self._round_batches >= self.optimizer.batches_in_iteration()
        if has_iterated and spent - self._round_start >= budget / min(math.sqrt(budget), _MOST_ROUNDS):
            self.optimizer.close()
            self._begin_round(another_like(self._first, self._rng, budget), spent)
            self.pace(budget, spent)  # its schedules follow the whole study
            self._inner.start_from(self._scored(self._known), continues=True)
        proposals = self._inner.ask(ticket)
        if not len(proposals) and self._untold:
            self._tell_inner()
            proposals = self._inner.ask(ticket)
        self._round_tickets.add(ticket)
        return proposals

    def tell(self, ticket: int | None, outcomes: Outcomes) -> None:
        told, batch = list(outcomes), self._first.batch
        if fresh := [outcome for outcome in told if not outcome.repeated]:
            self._known += fresh
            self._round_batches += 1 / batch if self._asynchronous else 1
        self._untold.append((ticket if ticket in self._round_tickets else None, told))
        if not self._asynchronous or len(self._known) >= batch:  # fewer would fix a poor scale
            self._tell_inner()

    def _tell_inner(self) -> None:
        for ticket, outcomes in self._untold:
            self._inner.tell(ticket, self._scored(outcomes))
        self._untold = []

    def _begin_round(self, optimizer: Optimizer, spent: int) -> None:
        self._inner = _adapted(optimizer, asynchronous=self._asynchronous)
        self.optimizer = self._inner.optimizer
        self._weights = next(self._all_weights)
        self._scale: tuple[Array, Array] | None = None
        self._round_start, self._round_batches = spent, 0.0
        self._round_tickets: set[int] = set()

    def _weights_of_rounds(self) -> Iterator[Array]:
        """The middle of the front, then each end, then places spread evenly between them."""
        from scipy.stats import qmc

        count = self._objectives
        yield np.ones(count)
        yield from np.where(np.eye(count), 1, _MINOR_WEIGHT)
        cuts = qmc.Halton(count - 1, seed=self._rng)
        while True:
            yield np.diff([0, *np.sort(cuts.random()[0]), 1])

    def _scored(self, outcomes: Sequence[Outcome]) -> _Listed:
        self._scale = self._scale or _ideal_and_extent(self._known)
        return _Listed(replace(outcome, loss=self._loss(outcome), losses=()) for outcome in outcomes)

    def _loss(self, outcome: Outcome) -> float:
        if self._scale is None or math.inf in outcome.losses:
            return math.inf
        ideal, extent = self._scale
        weighted = self._weights / self._weights.sum() * (bounded(np.array(outcome.losses)) - ideal) / extent
        return penalized(float(weighted.max() + _AUGMENTATION * weighted.sum()), outcome.constraints)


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
