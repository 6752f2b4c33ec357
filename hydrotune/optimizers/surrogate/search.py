"""The optimizer: where a descent starts, when it gives way to another, and when the wide search takes over."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.reproducibility import one_thread
from hydrotune.optimizers.base import AsynchronousOptimizer, Optimizer, Outcome
from hydrotune.optimizers.box import WORST_LOSS, finite_losses
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.descent import Descent
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding, latin_hypercube, spread_out
from hydrotune.optimizers.surrogate.noisy_search import NoisySurrogate
from hydrotune.optimizers.surrogate.wide_search import WideSearch
from hydrotune.search_spaces import Config

#: The models heed the latest running trials only, as each costs a pass over the candidates.
MOST_RUNNING = 32
#: Of an earlier search's points, a descent takes none nearer than this to a better one, and no more than so many.
_LEAST_SPACING, _MOST_KNOWN = 0.05, 500
#: A descent begins once its whole design has started, and this share of it has finished.
_FINISHED_SHARE = 0.5
#: The trust region is resized after a batch of results, or after this share of the number running if that is more.
_RESIZE_SHARE = 0.5
#: The last share of the budget, which goes to the best descent so far.
_POLISH = 0.3

#: The first design keeps off the edges, where an optimum seldom is and a model learns least.
_FIRST_EXTENT = 0.8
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


class Surrogate(AsynchronousOptimizer):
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
        self._embedding = SpaceEmbedding(self.space)
        self._wide = WideSearch(self._embedding, self.objectives, self.rng)
        self._needs_wide_search = self.objectives > 1 or bool(self.space.conditions)
        self._descent = Descent(self._embedding, self.rng)
        #: Of the descents that have ended.
        self._best: Descent | None = None
        #: How many trials of an earlier search take the place of points in the first design.
        self._design_credit = 0
        #: How many results the descent needs to begin. Infinite until the first design is drawn.
        self._fewest_results = math.inf
        #: The next trials, which are all the current descent's, with their features.
        self._planned: deque[tuple[Config, Array]] = deque()
        #: By ticket, whose trial it is, and its features.
        self._running: dict[int, tuple[Descent, Array]] = {}
        self._in_batches = False

    def for_noise(self) -> Optimizer:
        return NoisySurrogate(self)

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        self._keep(outcomes)
        self._start_at(sorted(outcomes, key=lambda outcome: outcome.loss))

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self._keep(outcomes)
        ranked = sorted(outcomes, key=lambda outcome: outcome.loss)
        # A converged search ends in a tight cluster, which would fill the local model and hide all that lies around it.
        points = np.array([self.space.encode(outcome.params) for outcome in ranked])
        kept = [ranked[row] for row in spread_out(points, _LEAST_SPACING, _MOST_KNOWN)]
        self._start_at(kept)
        self._design_credit = int((finite_losses(kept) < WORST_LOSS).sum())

    def begin_batch(self) -> int:
        """A batch is picked as a whole, and a design is one batch however large it is."""
        self._in_batches = True
        if self._descent.history:
            self._descent.end_batch()
        self._plan(self.batch)
        return len(self._planned)

    def propose(self, ticket: int) -> Config:
        if not self._planned:
            self._plan(1)
        config, features = self._planned.popleft()
        self._running[ticket] = self._descent, features
        return config

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        running = None if ticket is None else self._running.pop(ticket, None)
        descent, features = running or (self._descent, self._embedding.encode([outcome.params])[0])
        self._keep([] if outcome.repeated else [outcome])
        if self._is_wide:
            return
        descent.add(features, float(finite_losses([outcome])[0]))
        is_batch = bool(descent.history) and descent.batch_size >= self.batch
        if is_batch and descent.batch_size >= _RESIZE_SHARE * len(self._running_in(descent)):
            descent.end_batch()

    @property
    def _is_ready(self) -> bool:
        """Whether the current design has told enough for a model."""
        return bool(self._descent.history) or self._descent.batch_size >= self._fewest_results

    @property
    def _is_wide(self) -> bool:
        return self._needs_wide_search and (self._best is not None or self._is_ready)

    def _keep(self, outcomes: Sequence[Outcome]) -> None:
        self._wide.new_outcomes += outcomes
        self._needs_wide_search |= any(violation(outcome.constraints) for outcome in outcomes)

    def _start_at(self, outcomes: Sequence[Outcome]) -> None:
        points = self._embedding.encode([outcome.params for outcome in outcomes])
        for point, loss in zip(points, finite_losses(outcomes).tolist(), strict=True):
            self._descent.add(point, loss)

    def _running_in(self, descent: Descent) -> list[Array]:
        return [features for owner, features in self._running.values() if owner is descent]

    def _plan(self, count: int) -> None:
        # One thread is faster on matrices this small, and rounds alike on every machine.
        with one_thread(), np.errstate(all="ignore"):
            points = self._next_points(count)
        self._planned += zip(self._embedding.decode(points), points, strict=True)

    def _next_points(self, count: int) -> Array:
        if self._fewest_results == math.inf and len(design := self._design(self._design_credit, _FIRST_EXTENT)):
            return design
        if self._is_wide and self._embedding.count:
            running = [features for _, features in self._running.values()][-MOST_RUNNING:]
            return self._wide.propose(self._wide.view(self.progress), count, running)
        if not (self._is_ready and self._embedding.count):  # without features, every parameter has one value
            return self._embedding.uniform(count, self.rng)
        if not self._descent.history:
            self._descent.end_batch()
        if (points := self._descend(count)) is not None:
            return points
        self._best = _better(self._best or self._descent, self._descent)
        self._descent = Descent(self._embedding, self.rng)
        return self._design()

    def _design(self, credit: int = 0, extent: float = 1.0) -> Array:
        size = design_size(self, self._embedding.count, credit)
        self._fewest_results = max(_FINISHED_SHARE * size, 2)
        return self._embedding.of(2 * latin_hypercube(size, len(self.space), self.rng) - 1, extent)

    def _descend(self, count: int) -> Array | None:
        """None if the descent is over."""
        if self._descent.has_converged or self._should_restart():
            return None
        if self._best is not None and self.progress > 1 - _POLISH and not self._best.has_converged:
            self._descent = _better(self._descent, self._best)
        descent = self._descent
        running = self._running_in(descent)[-MOST_RUNNING:]
        points = descent.propose(descent.view(), count, running)
        if not (len(points) or self._in_batches):
            # Running trials may rule out every candidate without having used up the neighbourhood.
            points = descent.propose(descent.view(), count, running[-1:])
        if len(points):
            return points
        descent.radius = 0
        return None

    def _should_restart(self) -> bool:
        descent, best, history = self._descent, self._best, self._descent.history
        window = _LEAST_WINDOW + len(self.space) // 2
        too_late = self.budget - self.spent <= _POLISH * self.budget + _RESTART_COST * len(self.space)
        if len(history) <= window or too_late:
            return False
        loss = history[-1]
        gain = history[-window - 1] - loss
        if best is not None and best.history[-1] < loss:
            return descent.radius < _TRAILING_RADIUS and gain < _TRAILING_GAIN * (loss - best.history[-1])
        # Refining one ripple of a rugged landscape can wait for the end.
        if descent.is_rugged and descent.radius < _RUGGED_RADIUS:
            return True
        whole_gain = min(history[0] - loss, _MOST_GAIN * (descent.typical_loss - loss))
        return descent.radius < _STALLED_RADIUS and gain <= _STALLED_GAIN * whole_gain


def design_size(search: Optimizer, features: int, credit: int) -> int:
    """Whole batches, less `credit` points."""
    wanted = _POINTS_PER_COEFFICIENT * (features + 1)
    affordable = max(_DESIGN_SHARE * search.budget, _LEAST_DESIGN)
    return math.ceil(max(min(wanted, affordable) - credit, 0) / search.batch) * search.batch


def _better(first: Descent, second: Descent) -> Descent:
    return second if second.best_loss < first.best_loss else first
