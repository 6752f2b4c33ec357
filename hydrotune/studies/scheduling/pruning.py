"""When to end a hopeless trial.

A pruner judges a trial by the reports of earlier batches. Trials of the same batch never affect one another, so
decisions are the same for any number of workers. In an asynchronous study it judges by every report so far. Either way
an infeasible trial sets no bar: it may owe its values to what it broke.
"""

import functools
import math
import statistics
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from hydrotune._support.files import JsonObject
from hydrotune.studies.table import TrialRecord

#: By step, the loss that each trial reported, by its number.
_Losses = dict[int, dict[int, float]]
#: From the reports of the unpruned trials and of all, the loss above which a trial is pruned, at some of these steps.
_Limits = Callable[[_Losses, _Losses, Collection[int]], dict[int, float]]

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

    def judge(self, number: int, has_constraints: bool, /) -> Judge: ...


class History(Protocol):
    def add(self, record: TrialRecord) -> None: ...

    def rule(self) -> Rule:
        """It judges by the trials so far."""

    def live_judge(self, number: int) -> Judge:
        """Such judges all run in one process, and see one another's reports as they come."""


@dataclass(frozen=True)
class Pruner:
    name: str
    #: It takes the sign that multiplies values into losses.
    new_history: Callable[[int], History]
    #: What tells two Optuna pruners of one class apart.
    settings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class _Thresholds:
    sign: int
    #: By step, the loss above which a trial is pruned.
    by_step: Mapping[int, float]
    by_latest: bool

    def judge(self, number: int, has_constraints: bool) -> Judge:
        return _ThresholdJudge(self.sign, lambda step, _: self.by_step.get(step, math.inf), self.by_latest)


class _ThresholdJudge:
    """`threshold_after` takes a report's step and loss. A trial is judged by its best loss, or else its latest."""

    def __init__(self, sign: int, threshold_after: Callable[[int, float], float], by_latest: bool) -> None:
        self._sign, self._threshold_after, self._by_latest = sign, threshold_after, by_latest
        self._judged_loss = self._threshold = math.inf

    def report(self, step: int, value: float) -> None:
        loss = _loss(self._sign, value)
        self._judged_loss = loss if self._by_latest else min(self._judged_loss, loss)
        self._threshold = self._threshold_after(step, loss)

    def is_hopeless(self) -> bool:
        return self._judged_loss > self._threshold

    def notes(self) -> JsonObject:
        return {}


class _Reports:
    """The `History` of a pruner that has a threshold for each step."""

    def __init__(self, limits: _Limits, sign: int, *, by_latest: bool) -> None:
        self._limits, self._sign, self._by_latest = limits, sign, by_latest
        self._unpruned: _Losses = {}
        self._all: _Losses = {}
        self._running: set[int] = set()

    def add(self, record: TrialRecord) -> None:
        if record.number in self._running:
            self._running.remove(record.number)
            for losses in (*self._unpruned.values(), *self._all.values()):
                losses.pop(record.number, None)
        if not record.feasible:
            return
        for step, value in record.reports.items():
            self._note(record.number, step, _loss(self._sign, value), is_pruned=record.state == "pruned")

    def rule(self) -> Rule:
        return _Thresholds(self._sign, self._limits(self._unpruned, self._all, self._all), self._by_latest)

    def live_judge(self, number: int) -> Judge:
        def threshold_after(step: int, loss: float) -> float:
            threshold = self._limits(self._unpruned, self._all, [step]).get(step, math.inf)
            self._note(number, step, loss, is_pruned=False)
            return threshold

        self._running.add(number)
        return _ThresholdJudge(self._sign, threshold_after, self._by_latest)

    def _note(self, number: int, step: int, loss: float, *, is_pruned: bool) -> None:
        self._all.setdefault(step, {})[number] = loss
        if not is_pruned:
            self._unpruned.setdefault(step, {})[number] = loss


def _loss(sign: int, value: float) -> float:
    return math.inf if math.isnan(value) else sign * value


def _median(unpruned: _Losses, _: _Losses, steps: Collection[int]) -> dict[int, float]:
    """At every step, a trial must be as good as the median of the trials that were not pruned."""
    judged = [step for step in steps if len(unpruned.get(step, {})) >= _FEWEST_TRIALS]
    return {step: statistics.median(unpruned[step].values()) for step in judged}


def _halving(_: _Losses, reported: _Losses, steps: Collection[int]) -> dict[int, float]:
    """At the 1st, 3rd, 9th, ... step, a trial must be among the best third of those that got as far."""
    in_order, rungs, position = sorted(reported), [], 1
    while position <= len(in_order):
        rungs.append(in_order[position - 1])
        position *= _REDUCTION
    return {step: _worst_kept(reported[step], _REDUCTION) for step in rungs if step in steps}


def _early_halving(_: _Losses, reported: _Losses, steps: Collection[int]) -> dict[int, float]:
    """The same at every step. The first, where the eventual winner is often middling, keeps the better half."""
    first = min(reported, default=None)
    return {step: _worst_kept(reported.get(step, {}), 2 if step == first else _REDUCTION) for step in steps}


def _worst_kept(losses: Mapping[int, float], reduction: int) -> float:
    if len(losses) < _FEWEST_TRIALS:
        return math.inf
    return sorted(losses.values())[math.ceil(len(losses) / reduction) - 1]


def _with_thresholds(name: str, limits: _Limits, *, by_latest: bool = False) -> Pruner:
    return Pruner(name, functools.partial(_Reports, limits, by_latest=by_latest))


PRUNERS = {"median": _with_thresholds("median", _median), "halving": _with_thresholds("halving", _halving)}
#: What "halving" is for the built-in objectives' early reports, which are few and each meant as a rung.
EARLY_HALVING = _with_thresholds("halving", _early_halving, by_latest=True)
