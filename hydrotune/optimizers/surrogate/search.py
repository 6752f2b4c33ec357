"""The optimizer, and its search in batches."""

import functools
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.threads import one_thread
from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.optimizers.box import WORST_LOSS, BoxOptimizer, Search, finite_losses, without_failures
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.asynchronous_descents import AsynchronousDescents
from hydrotune.optimizers.surrogate.descent import Descent
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.noise.repeating import Repeating
from hydrotune.optimizers.surrogate.restarts import FIRST_EXTENT, better, design, is_polishing, should_restart
from hydrotune.optimizers.surrogate.wide_search import WideSearch
from hydrotune.search_spaces import Config

#: Of an earlier search's points, a descent takes none nearer than this to a better one, and no more than so many.
_LEAST_SPACING, _MOST_KNOWN = 0.05, 500
#: The wide search heeds the latest running trials only, as each costs a pass over its candidates.
_MOST_RUNNING = 32


class Surrogate(BoxOptimizer, AsynchronousOptimizer):
    """A trust-region search on a local Gaussian process, for budgets of tens to hundreds of evaluations.

    A descent starts from a Latin hypercube. For each batch it fits the points nearest the best one, and learns a full
    metric, a noise level and a warp of the losses. Newton steps on the model's mean give the fast convergence of a
    quadratic method, and the rest of the batch explores where the model is unsure. A descent that has converged, or
    that cannot catch up with an earlier one, gives way to a new one. The end of the budget goes to the best of them.

    Several objectives, conditional parameters, or a trial that breaks a constraint hand the search to `WideSearch`.
    """

    title = "Trust-region search on a local Gaussian process (the default)"
    paper = "hydrotune's own, after DYCORS (Regis and Shoemaker 2013) and TuRBO (Eriksson and others 2019)"
    bias = "slight: its first design leaves out the outer tenth of each range"
    handles_objectives = True

    def setup(self) -> None:
        self._needs_wide_search = self.objectives > 1 or bool(self.space.conditions)
        #: The trials that `WideSearch` has yet to see.
        self._unobserved: list[Outcome] = []
        #: How many trials of an earlier search take the place of points in the first design.
        self._design_credit = 0
        self._embedding = SpaceEmbedding(self.space)
        self._wide = WideSearch(self.space, self._embedding, self.objectives, self.rng)
        #: In an asynchronous study, the features of the running trials by their tickets.
        self._running: dict[int, Array] = {}

    def for_noise(self) -> Optimizer:
        return Repeating(self)

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        super().start_from(outcomes)
        self._keep(outcomes)

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self.start_from(outcomes)
        kept = _spread_out(self.known_points)
        self.known_points, self.known_losses = self.known_points[kept], self.known_losses[kept]
        self._design_credit = int((self.known_losses < WORST_LOSS).sum())

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        super().learn(outcomes)
        self._keep([outcome for outcome in outcomes if not outcome.repeated])

    def _keep(self, outcomes: Sequence[Outcome]) -> None:
        self._unobserved += outcomes
        self._needs_wide_search |= any(violation(outcome.constraints) for outcome in outcomes)

    def ask(self) -> list[Config]:
        # One thread is faster on matrices this small, and rounds alike on every machine.
        with one_thread():
            return super().ask()

    def search(self) -> Search:
        embedding = self._embedding
        first = self._first_design()
        losses = (yield embedding.points(first)) if len(first) else np.empty(0)
        while not embedding.count:  # every parameter has one value
            yield self.uniform(self.batch)
        points = np.vstack([embedding.of(self.known_points), first])
        descents = self._descents(points, np.append(self.known_losses, losses))
        told = None
        while not self._needs_wide_search:
            told = yield next(descents) if told is None else descents.send(told)
        while True:
            yield self._wide_points(self.batch)

    def propose(self, ticket: int) -> Config:
        descents, embedding = self._asynchronous_descents, self._embedding
        with one_thread(), np.errstate(all="ignore"):
            if not embedding.count:
                return self.space.decode(self.uniform(1)[0])
            if self._needs_wide_search and descents.has_begun:
                features = embedding.of(self._wide_points(1))[0]
            else:
                features = descents.propose(ticket)
        self._running[ticket] = features
        return self.space.decode(embedding.points(features[None])[0])

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        features = None if ticket is None else self._running.pop(ticket, None)
        if features is None:
            features = self._embedding.of(self.space.encode(outcome.params)[None])[0]
        self._asynchronous_descents.observe(ticket, features, finite_losses([outcome])[0])
        self._keep([] if outcome.repeated else [outcome])

    @functools.cached_property
    def _asynchronous_descents(self) -> AsynchronousDescents:
        known = self._embedding.of(self.known_points)
        return AsynchronousDescents(self, self._embedding, self._first_design(), known, self.known_losses)

    def _first_design(self) -> Array:
        return self._embedding.of(design(self, self._embedding.count, self._design_credit), FIRST_EXTENT)

    def _wide_points(self, count: int) -> Array:
        self._wide.observe(self._unobserved)
        self._unobserved = []
        return self._wide.propose(count, self.progress, list(self._running.values())[-_MOST_RUNNING:])

    def _descents(self, points: Array, losses: Array) -> Search:
        """The first starts from these points, and each later one from a new design."""
        embedding = self._embedding
        best: Descent | None = None
        while True:
            typical = float(np.median(without_failures(losses)))
            descent = Descent(embedding, points, losses, self.rng)
            while not (descent.has_converged or should_restart(self, descent, best, typical)):
                if best is not None and is_polishing(self) and not best.has_converged:
                    descent = better(descent, best)
                proposed = descent.propose(self.batch)
                if len(proposed):
                    descent.add(proposed, (yield embedding.points(proposed)))
                    descent.end_batch()
                else:
                    descent.radius = 0
            best = better(best or descent, descent)
            points = embedding.of(design(self, embedding.count))
            losses = yield embedding.points(points)


def _spread_out(points: Array) -> list[int]:
    """A converged search ends in a tight cluster, which would fill the local model and hide all that lies around it."""
    kept: list[int] = []
    for row, point in enumerate(points):
        if len(kept) < _MOST_KNOWN and (np.abs(points[kept] - point).max(axis=1) >= _LEAST_SPACING).all():
            kept.append(row)
    return kept
