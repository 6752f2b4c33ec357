"""How the trials of a study rank so far."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from hydrotune._support import pareto
from hydrotune._support.arrays import Array
from hydrotune.optimizers import Outcome
from hydrotune.optimizers.penalty import penalized, violation
from hydrotune.search_spaces import Config
from hydrotune.studies.table import TrialRecord, counts, losses_of


class Standings:
    """Takes records one at a time. Feasible trials rank above all others."""

    def __init__(self, signs: Sequence[int]) -> None:
        self._signs = signs
        #: The losses of the feasible trials that no other beats. With one objective, that is the best.
        self.front: Array = np.empty((0, len(signs)))
        self._least_violation = math.inf
        self._sorted_losses: list[float] = []

    def add(self, record: TrialRecord) -> bool:
        """Returns whether it is an improvement. A tie is none."""
        if record.state != "complete":
            return False
        excess = violation(record.constraints)
        is_nearer = excess < self._least_violation
        if is_nearer:
            self._least_violation = excess
        if excess:
            return is_nearer
        losses = losses_of(record, self._signs)
        if len(losses) == 1:
            is_beaten = bool(self._sorted_losses) and self._sorted_losses[0] <= losses[0]
            bisect.insort(self._sorted_losses, losses[0])
            self.front = self.front if is_beaten else np.array([losses])
        elif not (is_beaten := bool((self.front <= losses).all(axis=1).any())):
            self.front = np.vstack([self.front[(self.front < losses).any(axis=1)], losses])
        return not is_beaten

    def outcome(self, record: TrialRecord, config: Config, *, repeated: bool) -> Outcome:
        """A record as an optimizer is told it."""
        losses = losses_of(record, self._signs)
        if record.state == "pruned" and len(losses) == 1:
            # An early report may flatter. Whatever it says, the trial was not in the better half.
            complete = self._sorted_losses or [math.inf]
            losses = (max(losses[0], math.nextafter(complete[len(complete) // 2], math.inf)),)
        loss = penalized(losses[0], record.constraints)
        return Outcome(params=config, loss=loss, repeated=repeated, losses=losses, constraints=record.constraints)


# FOLD The Pareto front of a study's trials, and its hypervolume. Reference points are values, not losses.
def front(records: Sequence[TrialRecord], signs: Sequence[int]) -> list[TrialRecord]:
    counted = list(filter(counts, records))
    kept = pareto.undominated(_losses(counted, signs))
    return [record for record, is_kept in zip(counted, kept, strict=True) if is_kept]


def reference_beyond(records: Sequence[TrialRecord], signs: Sequence[int]) -> Array:
    """NaN if there are none."""
    if not records:
        return np.full(len(signs), np.nan)
    return np.array(signs) * pareto.reference_point(_losses(records, signs))


def hypervolume(records: Sequence[TrialRecord], signs: Sequence[int], reference: Array) -> float:
    return pareto.hypervolume(_losses(records, signs), np.array(signs) * reference)


def hypervolume_curve(records: Sequence[TrialRecord], signs: Sequence[int], reference: Array) -> Array:
    """Each trial adds its own box, less what the front had covered of that, which few of its points decide."""
    reference, standings, gains = pareto.bounded(np.array(signs) * reference), Standings(signs), np.zeros(len(records))
    for position, record in enumerate(records):
        before = standings.front
        if standings.add(record) and counts(record):
            point = pareto.bounded(np.array([losses_of(record, signs)]))
            covered = np.maximum(before, point)
            gains[position] = pareto.hypervolume(point, reference) - pareto.hypervolume(
                covered[pareto.undominated(covered)], reference
            )
    return np.cumsum(np.maximum(gains, 0))  # rounding must not make the curve fall


def _losses(records: Sequence[TrialRecord], signs: Sequence[int]) -> Array:
    return np.array([losses_of(record, signs) for record in records], dtype=float).reshape(-1, len(signs))
