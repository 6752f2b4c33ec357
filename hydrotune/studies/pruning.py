"""When to end a hopeless trial.

A pruner turns the reports of earlier batches into a threshold for each step. Trials of the same batch never affect
one another, so decisions are the same for any number of workers.
"""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence

from hydrotune.studies.trial import TrialRecord

#: By step, the losses that earlier trials reported.
Losses = Mapping[int, Sequence[float]]

_FEWEST_TRIALS = 4
_REDUCTION = 3


class PruningHistory:
    def __init__(self, pruner: str | None, sign: int) -> None:
        self._rule = PRUNERS[pruner] if pruner else None
        self._sign = sign
        self._complete: dict[int, list[float]] = {}
        self._all: dict[int, list[float]] = {}

    def add(self, record: TrialRecord) -> None:
        if self._rule is None or record.state == "failed":
            return
        for step, value in record.reports.items():
            loss = math.inf if math.isnan(value) else self._sign * value
            self._all.setdefault(step, []).append(loss)
            if record.state == "complete":
                self._complete.setdefault(step, []).append(loss)

    def thresholds(self) -> dict[int, float]:
        return self._rule(self._complete, self._all) if self._rule else {}


def _median(complete: Losses, _: Losses) -> dict[int, float]:
    """At every step, a trial must be as good as the median of the completed trials."""
    return {step: statistics.median(losses) for step, losses in complete.items() if len(losses) >= _FEWEST_TRIALS}


def _halving(_: Losses, reported: Losses) -> dict[int, float]:
    """At the 1st, 3rd, 9th, ... step, a trial must be among the best third of those that got as far."""
    steps, thresholds, rung = sorted(reported), {}, 1
    while rung <= len(steps):
        losses = sorted(reported[steps[rung - 1]])
        if len(losses) >= _FEWEST_TRIALS:
            thresholds[steps[rung - 1]] = losses[math.ceil(len(losses) / _REDUCTION) - 1]
        rung *= _REDUCTION
    return thresholds


PRUNERS: dict[str, Callable[[Losses, Losses], dict[int, float]]] = {"median": _median, "halving": _halving}
