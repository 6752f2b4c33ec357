"""Descents, and when to start another."""

import math
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.threads import one_thread
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.box import WORST_LOSS, BoxOptimizer, Search, without_failures
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.descent import Descent
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.wide_search import WideSearch
from hydrotune.search_spaces import Config

#: A descent this small has converged.
_SMALLEST_RADIUS = 1e-10
#: The last share of the budget, which goes to the best descent so far.
_POLISH = 0.3

#: The first design keeps off the edges, where an optimum seldom is and a model learns least.
_FIRST_EXTENT = 0.8
#: A design has this many points for each coefficient of a linear model, within a share of the budget.
_POINTS_PER_COEFFICIENT = 3
_DESIGN_SHARE, _LEAST_DESIGN = 0.25, 4

#: Of an earlier search's points, a descent takes none nearer than this to a better one, and no more than so many.
_LEAST_SPACING, _MOST_KNOWN = 0.05, 500

#: A new descent needs this many evaluations for each parameter before the polish begins.
_RESTART_COST = 8
#: A descent's recent gain is over this many batches, and one more for every two parameters.
_LEAST_WINDOW = 3
#: A descent that trails the best one is given up below this radius, if its gain is under this share of the gap.
_TRAILING_RADIUS, _TRAILING_GAIN = 0.1, 0.1
#: On a rugged landscape, the leading descent is set aside below this radius.
_RUGGED_RADIUS = 0.02
#: On a smooth one it is set aside below this radius, if its gain is under this share of its whole gain.
_STALLED_RADIUS, _STALLED_GAIN = 1e-3, 1e-4
#: The whole gain counts as at most this multiple of the lead over the first losses' median.
_MOST_GAIN = 10


class Surrogate(BoxOptimizer):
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
        embedding = SpaceEmbedding(self.space)
        design = embedding.of(self._design(embedding.count, self._design_credit), _FIRST_EXTENT)
        losses = (yield embedding.points(design)) if len(design) else np.empty(0)
        while not embedding.count:  # every parameter has one value
            yield self.uniform(self.batch)
        points = np.vstack([embedding.of(self.known_points), design])
        descents = self._descents(embedding, points, np.append(self.known_losses, losses))
        told = None
        while not self._needs_wide_search:
            told = yield next(descents) if told is None else descents.send(told)
        wide = WideSearch(self.space, embedding, self.objectives, self.rng)
        while True:
            wide.observe(self._unobserved)
            self._unobserved = []
            yield wide.propose(self.batch, self.progress)

    def _descents(self, embedding: SpaceEmbedding, points: Array, losses: Array) -> Search:
        """The first starts from these points, and each later one from a new design."""
        best: Descent | None = None
        while True:
            typical = float(np.median(without_failures(losses)))
            descent = Descent(embedding, points, losses, self.rng)
            while descent.radius > _SMALLEST_RADIUS and not self._should_restart(descent, best, typical):
                if best is not None and self.progress > 1 - _POLISH and best.radius > _SMALLEST_RADIUS:
                    descent = _better(descent, best)
                proposed = descent.propose(self.batch)
                if len(proposed):
                    proposed_losses = yield embedding.points(proposed)
                    descent.observe(proposed, proposed_losses)
                else:
                    descent.radius = 0
            best = _better(best or descent, descent)
            points = embedding.of(self._design(embedding.count))
            losses = yield embedding.points(points)

    def _design(self, features: int, credit: int = 0) -> Array:
        """A Latin hypercube of whole batches, less `credit` points."""
        wanted = _POINTS_PER_COEFFICIENT * (features + 1)
        affordable = max(_DESIGN_SHARE * self.budget, _LEAST_DESIGN)
        size = math.ceil(max(min(wanted, affordable) - credit, 0) / self.batch) * self.batch
        strata = self.rng.permuted(np.tile(np.arange(size), (self.dimension, 1)), axis=1).T
        return 2 * (strata + self.rng.random(strata.shape)) / size - 1

    def _should_restart(self, descent: Descent, best: Descent | None, typical: float) -> bool:
        history = descent.history
        window = _LEAST_WINDOW + self.dimension // 2
        too_late = self.budget - self.spent <= _POLISH * self.budget + _RESTART_COST * self.dimension
        if len(history) <= window or too_late:
            return False
        loss = history[-1]
        gain = history[-window - 1] - loss
        if best is not None and best.history[-1] < loss:
            return descent.radius < _TRAILING_RADIUS and gain < _TRAILING_GAIN * (loss - best.history[-1])
        # Refining one ripple of a rugged landscape can wait for the end.
        if descent.is_rugged and descent.radius < _RUGGED_RADIUS:
            return True
        whole_gain = min(history[0] - loss, _MOST_GAIN * (typical - loss))
        return descent.radius < _STALLED_RADIUS and gain <= _STALLED_GAIN * whole_gain


def _spread_out(points: Array) -> list[int]:
    """A converged search ends in a tight cluster, which would fill the local model and hide all that lies around it."""
    kept: list[int] = []
    for row, point in enumerate(points):
        if len(kept) < _MOST_KNOWN and (np.abs(points[kept] - point).max(axis=1) >= _LEAST_SPACING).all():
            kept.append(row)
    return kept


def _better(first: Descent, second: Descent) -> Descent:
    return second if second.history[-1] < first.history[-1] else first
