"""The optimizer, and its search in batches."""

import functools
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.threads import one_thread
from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.optimizers.box import WORST_LOSS, BoxOptimizer, Search, finite_losses, without_failures
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.descent import Descent
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.noisy_search import Repeating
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


# FOLD Descents that propose one point at a time, while others are running.
#: A descent begins once its whole design has started, and this share of it has finished.
_FINISHED_SHARE = 0.5
#: The trust region is resized after a batch of results, or after this share of the number running if that is more.
_RESIZE_SHARE = 0.5


class AsynchronousDescents:
    """The same descents and restarts as in batches. A result moves the centre and the model as soon as it arrives."""

    def __init__(
        self, search: BoxOptimizer, embedding: SpaceEmbedding, first_design: Array, known: Array, known_losses: Array
    ) -> None:
        self._search, self._embedding = search, embedding
        self._current = self._first = _Start(first_design)
        for point, loss in zip(known, known_losses, strict=True):
            self._first.add(point, loss, search.batch)
        self._best: _Start | None = None
        self._start_of: dict[int, _Start] = {}

    @property
    def has_begun(self) -> bool:
        """Whether the first design has told enough for a model."""
        return self._first.is_ready

    def propose(self, ticket: int) -> Array:
        while (point := self._next_point()) is None:
            self._best = self._better_of(self._best or self._current, self._current)
            self._current = _Start(self._embedding.of(design(self._search, self._embedding.count)))
        self._start_of[ticket] = self._current
        self._current.running[ticket] = point
        return point

    def observe(self, ticket: int | None, point: Array, loss: float) -> None:
        start = self._current
        if ticket is not None and ticket in self._start_of:
            start = self._start_of.pop(ticket)
            del start.running[ticket]
        start.add(point, loss, self._search.batch)

    def _next_point(self) -> Array | None:
        """None if the current descent is over."""
        search, start, best = self._search, self._current, self._best
        if start.unstarted:
            return start.unstarted.popleft()
        if not start.is_ready:
            return self._embedding.of(search.uniform(1))[0]
        descent = start.begun(self._embedding, search.rng)
        leader = None if best is None else best.descent
        if descent.has_converged or should_restart(search, descent, leader, start.typical):
            return None
        if best is not None and leader is not None and is_polishing(search) and not leader.has_converged:
            start = self._current = self._better_of(start, best)
            descent = better(descent, leader)
        running = list(start.running.values())[-_MOST_RUNNING:]
        # Running trials may rule out every candidate without having used up the neighbourhood.
        for heeded in (running, running[-1:]):
            if len(proposed := descent.propose(1, heeded)):
                return proposed[0]
        descent.radius = 0
        return None

    @staticmethod
    def _better_of(first: "_Start", second: "_Start") -> "_Start":
        assert first.descent is not None and second.descent is not None
        return first if better(first.descent, second.descent) is first.descent else second


class _Start:
    """A design, and then the descent from it."""

    def __init__(self, points: Array) -> None:
        self.unstarted = deque(points)
        self.running: dict[int, Array] = {}
        self.descent: Descent | None = None
        self.typical = 0.0
        self._fewest = max(_FINISHED_SHARE * len(points), 2)
        self._points: list[Array] = []
        self._losses: list[float] = []
        self._since_resizing = 0

    @property
    def is_ready(self) -> bool:
        return not self.unstarted and len(self._losses) >= self._fewest

    def begun(self, embedding: SpaceEmbedding, rng: np.random.Generator) -> Descent:
        if self.descent is None:
            losses = np.array(self._losses)
            self.typical = float(np.median(without_failures(losses)))
            self.descent = Descent(embedding, np.array(self._points), losses, rng)
        return self.descent

    def add(self, point: Array, loss: float, batch: int) -> None:
        if self.descent is None:
            self._points.append(point)
            self._losses.append(loss)
            return
        self.descent.add(point[None], np.array([loss]))
        self._since_resizing += 1
        if self._since_resizing >= max(batch, _RESIZE_SHARE * len(self.running)):
            self.descent.end_batch()
            self._since_resizing = 0


# FOLD Where a descent starts, and when it gives way to another.
#: The last share of the budget, which goes to the best descent so far.
_POLISH = 0.3

#: The first design keeps off the edges, where an optimum seldom is and a model learns least.
FIRST_EXTENT = 0.8
#: A design has this many points for each coefficient of a linear model, within a share of the budget.
_POINTS_PER_COEFFICIENT = 3
_DESIGN_SHARE, _LEAST_DESIGN = 0.25, 4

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


def design_size(search: Optimizer, features: int, credit: int) -> int:
    """Whole batches, less `credit` points."""
    wanted = _POINTS_PER_COEFFICIENT * (features + 1)
    affordable = max(_DESIGN_SHARE * search.budget, _LEAST_DESIGN)
    return math.ceil(max(min(wanted, affordable) - credit, 0) / search.batch) * search.batch


def design(search: BoxOptimizer, features: int, credit: int = 0) -> Array:
    """A Latin hypercube."""
    size = design_size(search, features, credit)
    strata = search.rng.permuted(np.tile(np.arange(size), (search.dimension, 1)), axis=1).T
    return 2 * (strata + search.rng.random(strata.shape)) / size - 1


def is_polishing(search: BoxOptimizer) -> bool:
    return search.progress > 1 - _POLISH


def should_restart(search: BoxOptimizer, descent: Descent, best: Descent | None, typical: float) -> bool:
    """`typical` is the median loss of the design that the descent started from."""
    history = descent.history
    window = _LEAST_WINDOW + search.dimension // 2
    too_late = search.budget - search.spent <= _POLISH * search.budget + _RESTART_COST * search.dimension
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


def better(first: Descent, second: Descent) -> Descent:
    return second if second.best_loss < first.best_loss else first
