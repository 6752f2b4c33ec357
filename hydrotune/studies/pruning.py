"""When to end a hopeless trial.

A pruner judges a trial by the reports of earlier batches. Trials of the same batch never affect one another, so
decisions are the same for any number of workers.
"""

import functools
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from hydrotune._support.files import JsonObject
from hydrotune.studies.record import TrialRecord

#: By step, the losses that earlier trials reported.
Losses = Mapping[int, Sequence[float]]
_Limits = Callable[[Losses, Losses], dict[int, float]]

_FEWEST_TRIALS = 4
_REDUCTION = 3


class Judge(Protocol):
    """Follows one trial, wherever it runs."""

    def report(self, step: int, value: float) -> None: ...

    def is_hopeless(self) -> bool: ...

    def notes(self) -> JsonObject:
        """What later judges need to know of this trial, besides its reports."""


class Rule(Protocol):
    """What is sent with the tasks of one batch."""

    def judge(self, number: int) -> Judge: ...


class History(Protocol):
    def add(self, record: TrialRecord) -> None: ...

    def rule(self) -> Rule: ...


@dataclass(frozen=True)
class Pruner:
    name: str
    #: Takes the sign that multiplies values into losses.
    new_history: Callable[[int], History]
    #: What tells two Optuna pruners of one class apart.
    settings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Thresholds:
    sign: int
    #: By step, the loss above which a trial is pruned.
    by_step: Mapping[int, float]

    def judge(self, number: int) -> Judge:
        return _ThresholdJudge(self)


class _ThresholdJudge:
    def __init__(self, thresholds: _Thresholds) -> None:
        self._thresholds = thresholds
        self._best_loss = self._threshold = math.inf

    def report(self, step: int, value: float) -> None:
        if not math.isnan(value):
            self._best_loss = min(self._best_loss, self._thresholds.sign * value)
        self._threshold = self._thresholds.by_step.get(step, math.inf)

    def is_hopeless(self) -> bool:
        return self._best_loss > self._threshold

    def notes(self) -> JsonObject:
        return {}


class _ThresholdHistory:
    def __init__(self, limits: _Limits, sign: int) -> None:
        self._limits, self._sign = limits, sign
        self._complete: dict[int, list[float]] = {}
        self._all: dict[int, list[float]] = {}

    def add(self, record: TrialRecord) -> None:
        if record.state == "failed":
            return
        for step, value in record.reports.items():
            loss = math.inf if math.isnan(value) else self._sign * value
            self._all.setdefault(step, []).append(loss)
            if record.state == "complete":
                self._complete.setdefault(step, []).append(loss)

    def rule(self) -> Rule:
        return _Thresholds(self._sign, self._limits(self._complete, self._all))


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


PRUNERS = {
    "median": Pruner("median", functools.partial(_ThresholdHistory, _median)),
    "halving": Pruner("halving", functools.partial(_ThresholdHistory, _halving)),
}
