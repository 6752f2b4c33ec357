"""The common part of a schedule, on arrays: an optimizer's points, the cache, the check for noise, restarts and the budget."""

import math
from collections.abc import Generator
from contextlib import closing

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import BoxOptimizer, ask_points, tell_losses
from hydrotune.search_spaces.rows import RowDecoder, rows_as_bytes
from hydrotune.studies.scheduling.repeats import ROUNDING, Repeats
from hydrotune.studies.scheduling.search import MOST_IDLE_RESTARTS, most_repeats
from hydrotune.studies.settings import StudySettings, optimizer_seed

#: Yields the new keys of each batch, as bytes, and receives their losses.
Batches = Generator[list[bytes], Array, None]


class ArraySchedule:
    """Proposes the trials that `Schedule` would. It ends at the budget, or where that would need another rule."""

    def __init__(
        self,
        settings: StudySettings,
        kind: type[BoxOptimizer],
        decoder: RowDecoder,
        limit: float,
        repeat_of: dict[int, int],
    ) -> None:
        """The check is noted in `repeat_of`."""
        self._settings, self._kind, self._decoder, self._limit = settings, kind, decoder, limit
        self._repeats, self._repeat_of = Repeats(settings, has_model=False), repeat_of
        #: While the check runs, the loss that it must give.
        self.expected: float | None = None
        self._has_ended = False
        self._loss_of: dict[bytes, float] = {}
        self._issued = 0
        self._idle_restarts = 0
        #: What the first optimizer has to say about its settings.
        self.advice: str | None = None

    def batches(self) -> Batches:
        settings = self._settings
        while self._idle_restarts < MOST_IDLE_RESTARTS and not self._is_over():
            optimizer = self._kind(
                settings.space,
                budget=settings.budget_after(self._issued) - self._issued,
                seed=optimizer_seed(settings.seed, self._issued, self._idle_restarts),
                batch=settings.batch,
                options=settings.options,
            )
            with closing(optimizer):
                if not self._issued:
                    self.advice = optimizer.advice()
                yield from self._until_stuck(optimizer)
            self._idle_restarts += 1

    def shows_noise(self, losses: Array) -> bool:
        """Whether these, of the last batch, are of a check that did not give the same value again."""
        return self.expected is not None and not math.isclose(losses[0], self.expected, rel_tol=ROUNDING)

    def _is_over(self) -> bool:
        return self._has_ended or self._issued >= self._limit or len(self._loss_of) == self._settings.space.size

    def _until_stuck(self, optimizer: BoxOptimizer) -> Batches:
        settings, issued_before, repeats = self._settings, self._issued, 0
        while repeats < most_repeats(settings.batch) and not self._is_over():
            optimizer.budget = settings.budget_after(self._issued) - issued_before
            rows = rows_as_bytes(self._decoder.keys(self._points_of(optimizer)))
            new = (
                [row for row in dict.fromkeys(rows) if row not in self._loss_of]
                if settings.cache is not False
                else rows
            )
            affordable = new[: int(min(len(new), self._limit - self._issued))]
            pause_at = (
                self._repeats.pause_at(self._issued, settings.space.size or math.inf) if self._is_unchecked else None
            )
            if pause_at is not None and pause_at < self._issued + len(affordable):
                self._has_ended = True
                return
            losses = (yield affordable) if new else np.empty(0)
            self._issued += len(affordable)
            if len(affordable) < len(new):
                return
            if settings.cache is not False:
                self._loss_of.update(zip(new, losses.tolist(), strict=True))
            if new:
                repeats = self._idle_restarts = 0
            if len(new) < len(rows):
                losses = np.array([self._loss_of[row] for row in rows])
                repeats += len(rows) - 1 - rows.index(new[-1]) if new else len(rows)  # those since the last new key
            tell_losses(optimizer, losses, len(new))
            if (
                self._is_unchecked
                and not self._is_over()
                and self._repeats.is_check_due(self._issued, settings.space.size or math.inf)
            ):
                yield from self._check()

    @property
    def _is_unchecked(self) -> bool:
        return self._settings.cache is None and not self._repeat_of

    def _check(self) -> Batches:
        """Until now every trial has been new, so its place in the cache is its number."""
        finite = [
            (loss, number, row) for number, (row, loss) in enumerate(self._loss_of.items()) if math.isfinite(loss)
        ]
        if finite:
            self.expected, self._repeat_of[self._issued], row = min(finite)
            yield [row]
            self._issued, self.expected = self._issued + 1, None

    def _points_of(self, optimizer: BoxOptimizer) -> Array:
        points = ask_points(optimizer)
        if not len(points) or points.shape[1:] != (optimizer.dimension,):
            raise RuntimeError(
                f"The optimizer {self._settings.algo!r} proposed the shape {points.shape}, "
                f"and not one or more rows of {optimizer.dimension}."
            )
        return points
