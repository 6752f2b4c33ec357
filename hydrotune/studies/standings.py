"""How the trials of a study rank so far."""

import bisect
import math
import operator
from collections.abc import Sequence

from hydrotune.optimizers import Outcome
from hydrotune.optimizers.penalty import penalized, violation
from hydrotune.search_spaces import Config
from hydrotune.studies.record import TrialRecord, losses_of


class Standings:
    """Takes records one at a time. Feasible trials rank above all others."""

    def __init__(self, signs: Sequence[int]) -> None:
        self._signs = signs
        #: The losses of the feasible trials that no other beats. With one objective, that is the best.
        self.front: list[tuple[float, ...]] = []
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
            bisect.insort(self._sorted_losses, losses[0])
        for leader in self.front:
            if _is_as_good(leader, losses):
                return False
        self.front = [*(leader for leader in self.front if not _is_as_good(losses, leader)), losses]
        return True

    def outcome(self, record: TrialRecord, config: Config, *, repeated: bool) -> Outcome:
        """A record as an optimizer is told it."""
        losses = losses_of(record, self._signs)
        if record.state == "pruned" and len(losses) == 1:
            # An early report may flatter. Whatever it says, the trial was not in the better half.
            complete = self._sorted_losses or [math.inf]
            losses = (max(losses[0], math.nextafter(complete[len(complete) // 2], math.inf)),)
        loss = penalized(losses[0], record.constraints)
        return Outcome(params=config, loss=loss, repeated=repeated, losses=losses, constraints=record.constraints)


def _is_as_good(first: Sequence[float], second: Sequence[float]) -> bool:
    return all(map(operator.le, first, second))
