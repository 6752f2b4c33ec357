"""How a study's trials rank: the best so far, the Pareto front and its hypervolume. Reference points are values, not losses."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from hydrotune._support import statistics as pareto
from hydrotune._support.arrays import Array
from hydrotune.optimizers import Outcome
from hydrotune.optimizers.penalty import penalized, violation
from hydrotune.search_spaces import Config
from hydrotune.studies.table import Block, Finished, FinishedTrial, losses_of


class Ranking:
    """Takes trials as they come. Feasible trials rank above all others."""

    def __init__(self, signs: Sequence[int]) -> None:
        self._signs = signs
        #: With one objective, the least feasible loss. NaN until there is one.
        self.best = math.nan
        #: With several, the losses of the feasible trials that no other beats.
        self.front: Array = np.empty((0, len(signs)))
        #: How many trials have come since the last improvement.
        self.since_best = 0
        self._least_violation = math.inf
        self._sorted_losses: list[float] = []
        self._unsorted_losses: list[float] = []

    def add(self, finished: Finished) -> bool:
        """Returns whether it brings an improvement. A tie is none."""
        if isinstance(finished, Block):
            losses = finished.values if self._signs[0] > 0 else [-value for value in finished.values]
            self._unsorted_losses += losses
            self._least_violation = 0.0
            is_better = self._beats_best(least := min(losses))
            self.since_best = len(losses) - 1 - losses.index(least) if is_better else self.since_best + len(losses)
        else:
            is_better = finished.state == "complete" and self._improves(finished)
            self.since_best = 0 if is_better or finished.inherited else self.since_best + 1
        return is_better

    def outcome(self, trial: FinishedTrial, config: Config, *, repeated: bool) -> Outcome:
        """A trial as an optimizer is told it."""
        losses = self._told_losses(trial)
        return Outcome(
            params=config,
            loss=penalized(losses[0], trial.constraints),
            repeated=repeated,
            losses=losses,
            constraints=trial.constraints,
            curve={step: self._signs[0] * value for step, value in trial.reports.items()},
            pruned=trial.state == "pruned",
        )

    def loss(self, trial: FinishedTrial) -> float:
        """That of its outcome."""
        return penalized(self._told_losses(trial)[0], trial.constraints)

    def _improves(self, trial: FinishedTrial) -> bool:
        excess = violation(trial.constraints)
        is_nearer = excess < self._least_violation
        self._least_violation = min(excess, self._least_violation)
        if excess:
            return is_nearer
        losses = losses_of(trial, self._signs)
        if len(losses) == 1:
            bisect.insort(self._sorted_losses, losses[0])
            return self._beats_best(losses[0])
        before, self.front = self.front, _with_point(self.front, losses)
        return self.front is not before

    def _beats_best(self, loss: float) -> bool:
        if loss >= self.best:
            return False
        self.best = loss
        return True

    def _told_losses(self, trial: FinishedTrial) -> tuple[float, ...]:
        losses = losses_of(trial, self._signs)
        if trial.state != "pruned" or len(losses) > 1:
            return losses
        if self._unsorted_losses:
            self._sorted_losses, self._unsorted_losses = sorted(self._sorted_losses + self._unsorted_losses), []
        # An early report may flatter. Whatever it says, the trial was not in the better half.
        complete = self._sorted_losses or [math.inf]
        return (max(losses[0], math.nextafter(complete[len(complete) // 2], math.inf)),)


def _with_point(front: Array, losses: Sequence[float] | Array) -> Array:
    """The very same array if the point is beaten or tied."""
    if (front <= losses).all(axis=1).any():
        return front
    return np.vstack([front[(front < losses).any(axis=1)], losses])


def front(trials: Sequence[FinishedTrial], signs: Sequence[int]) -> list[FinishedTrial]:
    counted = [trial for trial in trials if trial.is_eligible]
    kept = pareto.undominated(_losses(counted, signs))
    return [trial for trial, is_kept in zip(counted, kept, strict=True) if is_kept]


def reference_beyond(trials: Sequence[FinishedTrial], signs: Sequence[int]) -> Array:
    """NaN if there are none."""
    if not trials:
        return np.full(len(signs), np.nan)
    return np.array(signs) * pareto.reference_point(_losses(trials, signs))


def hypervolume(trials: Sequence[FinishedTrial], signs: Sequence[int], reference: Array) -> float:
    return pareto.hypervolume(_losses(trials, signs), np.array(signs) * reference)


def hypervolume_curve(values: Array, signs: Sequence[int], reference: Array) -> Array:
    """After each row of values that improved the front. Each adds its own box, less what the front had covered of that."""
    reference, so_far, gains = pareto.bounded(np.array(signs) * reference), np.empty((0, len(signs))), []
    for losses in np.array(signs) * values:
        point = pareto.bounded(losses[None])
        covered = np.maximum(so_far, point)
        covered = covered[pareto.undominated(covered)]  # few of the front's points decide it
        gains.append(pareto.hypervolume(point, reference) - pareto.hypervolume(covered, reference))
        so_far = _with_point(so_far, losses)
    return np.cumsum(np.maximum(gains, 0))  # rounding must not make the curve fall


def _losses(trials: Sequence[FinishedTrial], signs: Sequence[int]) -> Array:
    return np.array([losses_of(trial, signs) for trial in trials], dtype=float).reshape(-1, len(signs))
