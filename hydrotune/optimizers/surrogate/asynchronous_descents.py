"""Descents that propose one point at a time, while others are running."""

from collections import deque

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import BoxOptimizer, without_failures
from hydrotune.optimizers.surrogate.descent import Descent
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.restarts import better, design, is_polishing, should_restart

#: A descent begins once its whole design has started, and this share of it has finished.
_FINISHED_SHARE = 0.5
#: The trust region is resized after a batch of results, or after this share of the number running if that is more.
_RESIZE_SHARE = 0.5
#: A proposal keeps away from the latest running trials only, as each costs a pass over the candidates.
_MOST_RUNNING = 32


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
