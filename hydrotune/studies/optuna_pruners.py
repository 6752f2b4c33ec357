"""Optuna's pruners. Each trial is judged in a private Optuna study that holds the earlier batches, or all trials."""

import copy
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import optuna
from optuna.pruners import BasePruner
from optuna.trial import TrialState

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune._support.internals.optuna import quietly
from hydrotune.errors import InputError
from hydrotune.optimizers.adapters.fingerprint import fingerprint
from hydrotune.studies.pruning import Judge, Pruner, Rule
from hydrotune.studies.record import TrialRecord

_PREFIX = "optuna:"


def optuna_pruner(given: object) -> Pruner:
    """From a pruner, or from a name such as "optuna:HyperbandPruner", which has the default settings."""
    pruner = _with_defaults(given) if isinstance(given, str) else given
    if not isinstance(pruner, BasePruner):
        raise InputError(f"pruner must be 'median', 'halving' or an Optuna pruner object, not {given!r}.")
    # A pruner settles its "auto" settings as it is used, so only copies of it are.
    template = copy.deepcopy(pruner)
    new_history, new_referee = functools.partial(_History, template), functools.partial(_Referee, template)
    return Pruner(_PREFIX + type(pruner).__name__, new_history, new_referee, fingerprint(template))


def _with_defaults(name: str) -> object:
    kinds = {_PREFIX + kind: getattr(optuna.pruners, kind) for kind in optuna.pruners.__all__ if kind != "BasePruner"}
    refuse_unknown("pruner", [name], kinds)
    try:
        with quietly():
            return kinds[name]()
    except TypeError:
        raise InputError(f"{name} needs settings. Pass the object as pruner.") from None


class _Earlier(NamedTuple):
    """As much of a record as a pruner reads, since all of them travel with each task."""

    state: TrialState
    value: float | None
    reports: Mapping[int, float]
    notes: JsonObject

    @classmethod
    def of(cls, record: TrialRecord) -> "_Earlier":
        if record.state == "complete":
            return cls(TrialState.COMPLETE, record.value, record.reports, record.pruner_notes)
        if record.state == "pruned":
            return cls(TrialState.PRUNED, None, record.reports, record.pruner_notes)
        return _UNFINISHED

    def add_to(self, study: optuna.Study) -> None:
        trial = optuna.trial.create_trial(
            state=self.state, value=self.value, intermediate_values=dict(self.reports), system_attrs=self.notes
        )
        study.add_trial(trial)


_UNFINISHED = _Earlier(TrialState.FAIL, None, {}, {})


class _History:
    def __init__(self, pruner: BasePruner, sign: int) -> None:
        self._pruner, self._sign = pruner, sign
        self._earlier: dict[int, _Earlier] = {}

    def add(self, record: TrialRecord) -> None:
        self._earlier[record.number] = _Earlier.of(record)

    def rule(self) -> Rule:
        return _Rule(self._pruner, self._sign, dict(self._earlier))


@dataclass(frozen=True)
class _Rule:
    pruner: BasePruner
    sign: int
    earlier: Mapping[int, _Earlier]

    def judge(self, number: int) -> Judge:
        with quietly():
            study = _new_study(self.pruner, self.sign)
            for before in range(number):
                self.earlier.get(before, _UNFINISHED).add_to(study)
            return _Judge(study.ask())


class _Referee:
    """All the trials are in one study, as under Optuna's own loop."""

    def __init__(self, pruner: BasePruner, sign: int) -> None:
        with quietly():
            self._study = _new_study(pruner, sign)
        self._running: dict[int, optuna.Trial] = {}

    def add(self, record: TrialRecord) -> None:
        earlier = _Earlier.of(record)
        with quietly():
            if record.number in self._running:
                self._study.tell(self._running.pop(record.number), earlier.value, earlier.state)
            else:
                earlier.add_to(self._study)

    def judge(self, number: int) -> Judge:
        self._running[number] = self._study.ask()
        return _Judge(self._running[number])


def _new_study(pruner: BasePruner, sign: int) -> optuna.Study:
    # Hyperband picks a trial's bracket from its number and the study's name, so both must repeat.
    return optuna.create_study(
        study_name="hydrotune",
        direction="minimize" if sign > 0 else "maximize",
        sampler=optuna.samplers.RandomSampler(0),
        pruner=copy.deepcopy(pruner),
    )


class _Judge:
    """It may be called from any thread, so it leaves the warning filters alone."""

    def __init__(self, trial: optuna.Trial) -> None:
        self._trial = trial
        self._steps: set[int] = set()

    def report(self, step: int, value: float) -> None:
        if step not in self._steps:  # Optuna ignores a second value for a step, with a warning
            self._steps.add(step)
            self._trial.report(value, step)

    def is_hopeless(self) -> bool:
        return bool(self._trial.should_prune())

    def notes(self) -> JsonObject:
        return dict(self._trial.study.get_trials(deepcopy=False)[self._trial.number].system_attrs)
