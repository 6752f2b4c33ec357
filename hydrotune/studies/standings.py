"""How the trials of a study rank so far."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers import Outcome
from hydrotune.optimizers.penalty import penalized, violation
from hydrotune.search_spaces import Config
from hydrotune.studies.record import TrialRecord, losses_of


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
