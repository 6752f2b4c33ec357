"""When to end a hopeless trial. Pruners run in the study's own process, and the schedule decides which trials they see.

In batches those are the trials of earlier batches, so that decisions are the same for any number of workers. In an
asynchronous study they are all, running ones too. Either way an infeasible trial sets no bar: it may owe its values to
what it broke.
"""

import bisect
import copy
import itertools
import math
import statistics
import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hydrotune._support.files import JsonObject
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial, TrialState
from hydrotune.studies.trial import Report

_FEWEST_TRIALS = 4
_REDUCTION = 3


@dataclass(eq=False)
class Curve:
    """What a trial has reported."""

    number: int
    #: Values by step. Those of a running trial are in the order reported.
    reports: dict[int, float] = field(default_factory=dict)
    #: None while it runs.
    state: TrialState | None = None
    value: float = math.nan
    #: What the pruner keeps about it. It is stored with the trial.
    notes: JsonObject = field(default_factory=dict)
    #: For whatever the pruner would otherwise work out again at each question.
    cache: dict[str, Any] = field(default_factory=dict)


class Curves:
    """The trials that a pruner may see, with their losses at each step in order."""

    def __init__(self, sign: int, *, steps_are_rungs: bool) -> None:
        #: Multiplies values into losses.
        self.sign = sign
        #: Whether the objective's reports are few, and each is meant for a decision, as the built-in networks' are.
        self.steps_are_rungs = steps_are_rungs
        self.by_number: dict[int, Curve] = {}
        #: For what a pruner works out from `by_number`. It is emptied when that changes.
        self.cache: dict[str, Any] = {}
        self._all: dict[int, list[float]] = {}
        self._unpruned: dict[int, list[float]] = {}

    def loss(self, value: float) -> float:
        return math.inf if math.isnan(value) else self.sign * value

    def steps(self) -> list[int]:
        return sorted(self._all)

    def others_at(self, step: int, trial: Curve, *, unpruned: bool = False) -> Sequence[float]:
        """The losses of all but `trial`, least first."""
        losses = (self._unpruned if unpruned else self._all).get(step, [])
        if trial.number in self.by_number:
            losses = losses.copy()
            losses.remove(self.loss(trial.reports[step]))
        return losses

    def add(self, curve: Curve) -> None:
        self.by_number[curve.number] = curve
        self.cache.clear()
        for step in curve.reports:
            self.add_step(curve, step)

    def add_step(self, curve: Curve, step: int) -> None:
        for losses in self._lists_of(curve, step):
            bisect.insort(losses, self.loss(curve.reports[step]))

    def remove(self, number: int) -> None:
        if (curve := self.by_number.pop(number, None)) is not None:
            self.cache.clear()
            for step, value in curve.reports.items():
                for losses in self._lists_of(curve, step):
                    del losses[bisect.bisect_left(losses, self.loss(value))]

    def _lists_of(self, curve: Curve, step: int) -> list[list[float]]:
        tables = [self._all] if curve.state == "pruned" else [self._all, self._unpruned]
        return [table.setdefault(step, []) for table in tables]


class Pruner(ABC):
    """Each study uses a copy of its own."""

    name: str
    #: What tells two Optuna pruners of one class apart.
    settings: Mapping[str, str] = {}

    @abstractmethod
    def should_prune(self, trial: Curve, visible: Curves) -> bool:
        """`trial` has at least one report. In an asynchronous study it is itself among the visible ones."""


class _Median(Pruner):
    """At every step, a trial's best must be as good as the median of the trials that were not pruned."""

    name = "median"

    def should_prune(self, trial: Curve, visible: Curves) -> bool:
        others = visible.others_at(next(reversed(trial.reports)), trial, unpruned=True)
        middle = others[(len(others) - 1) // 2 : len(others) // 2 + 1]
        return len(others) >= _FEWEST_TRIALS and _best_loss(trial, visible) > statistics.median(middle)


class _Halving(Pruner):
    """At the 1st, 3rd, 9th, ... step, a trial's best must be in the best third of those that got as far.

    Where every step is a rung, its latest must be. The first, at which the eventual winner is often middling, then keeps
    the better half.
    """

    name = "halving"

    def should_prune(self, trial: Curve, visible: Curves) -> bool:
        step, value = next(reversed(trial.reports.items()))
        others = visible.others_at(step, trial)
        if len(others) < _FEWEST_TRIALS:
            return False
        position = visible.steps().index(step) + 1
        if visible.steps_are_rungs:
            return visible.loss(value) > _worst_kept(others, 2 if position == 1 else _REDUCTION)
        is_rung = position == _REDUCTION ** round(math.log(position, _REDUCTION))
        return is_rung and _best_loss(trial, visible) > _worst_kept(others, _REDUCTION)


def _best_loss(trial: Curve, visible: Curves) -> float:
    """It is asked after each report, so the earlier ones are not read again."""
    count, best = trial.cache.get("best", (0, math.inf))
    newest = itertools.islice(reversed(trial.reports.values()), len(trial.reports) - count)
    trial.cache["best"] = len(trial.reports), min([best, *map(visible.loss, newest)])
    return trial.cache["best"][1]


def _worst_kept(losses: Sequence[float], reduction: int) -> float:
    return losses[math.ceil(len(losses) / reduction) - 1]


PRUNERS: Mapping[str, Pruner] = {pruner.name: pruner for pruner in (_Median(), _Halving())}


class Pruning:
    """One study's pruner, with what it may see. Each worker's thread brings reports, while the study's own adds trials."""

    def __init__(self, pruner: Pruner, settings: StudySettings) -> None:
        self._pruner, self._is_asynchronous = copy.deepcopy(pruner), settings.asynchronous
        self._visible = Curves(settings.sign, steps_are_rungs=settings.early_reports)
        self._running: dict[int, Curve] = {}
        self._hidden: list[FinishedTrial] = []
        self._has_constraints = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, object]:
        """A copy of a trial takes a copy of this along, and so is judged by the trials so far."""
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def answer(self, report: Report) -> bool:
        with self._lock:
            if report.is_first:
                self._begin(report)
            if (curve := self._running.get(report.number)) is None:  # it has been told its value already
                return False
            if report.step is not None:
                curve.reports[report.step] = report.value
                if report.number in self._visible.by_number:
                    self._visible.add_step(curve, report.step)
            return report.asks and self._pruner.should_prune(curve, self._visible)

    def end(self, number: int) -> JsonObject:
        """Returns the pruner's notes on the trial."""
        with self._lock:
            return dict(self._running.pop(number).notes) if number in self._running else {}

    def add(self, trials: Iterable[FinishedTrial]) -> None:
        """In batches, they stay hidden until `show_finished`."""
        self._hidden += trials
        if self._is_asynchronous:
            self.show_finished()

    def show_finished(self) -> None:
        with self._lock:
            for trial in self._hidden:
                self._has_constraints |= bool(trial.constraints)
                self._visible.remove(trial.number)
                if trial.feasible:
                    notes = dict(trial.pruner_notes)
                    self._visible.add(Curve(trial.number, dict(trial.reports), trial.state, trial.value, notes))
            self._hidden = []

    def _begin(self, report: Report) -> None:
        """A running trial may yet prove infeasible, so once there are constraints, only finished ones set the bar."""
        curve = self._running[report.number] = Curve(report.number)
        self._has_constraints |= report.has_constraints
        self._visible.remove(report.number)
        if self._is_asynchronous and not self._has_constraints:
            self._visible.add(curve)
