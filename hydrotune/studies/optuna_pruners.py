"""Optuna's pruners. Each trial is judged in a private Optuna study that holds the earlier batches."""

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
    return Pruner(_PREFIX + type(pruner).__name__, functools.partial(_History, template), fingerprint(template))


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


_UNFINISHED = _Earlier(TrialState.FAIL, None, {}, {})


class _History:
    def __init__(self, pruner: BasePruner, sign: int) -> None:
        self._pruner, self._sign = pruner, sign
        self._earlier: dict[int, _Earlier] = {}

    def add(self, record: TrialRecord) -> None:
        if record.state == "complete":
            self._earlier[record.number] = _Earlier(
                TrialState.COMPLETE, record.value, record.reports, record.pruner_notes
            )
        elif record.state == "pruned":
            self._earlier[record.number] = _Earlier(TrialState.PRUNED, None, record.reports, record.pruner_notes)

    def rule(self) -> Rule:
        return _Rule(self._pruner, self._sign, dict(self._earlier))


@dataclass(frozen=True)
class _Rule:
    pruner: BasePruner
    sign: int
    earlier: Mapping[int, _Earlier]

    def judge(self, number: int) -> Judge:
        # Hyperband picks a trial's bracket from its number and the study's name, so both must repeat.
        with quietly():
            study = optuna.create_study(
                study_name="hydrotune",
                direction="minimize" if self.sign > 0 else "maximize",
                sampler=optuna.samplers.RandomSampler(0),
                pruner=copy.deepcopy(self.pruner),
            )
            for before in range(number):
                state, value, reports, notes = self.earlier.get(before, _UNFINISHED)
                study.add_trial(
                    optuna.trial.create_trial(
                        state=state, value=value, intermediate_values=dict(reports), system_attrs=notes
                    )
                )
            return _Judge(study.ask())


class _Judge:
    def __init__(self, trial: optuna.Trial) -> None:
        self._trial = trial

    def report(self, step: int, value: float) -> None:
        with quietly():
            self._trial.report(value, step)

    def is_hopeless(self) -> bool:
        with quietly():
            return bool(self._trial.should_prune())

    def notes(self) -> JsonObject:
        return dict(self._trial.study.get_trials(deepcopy=False)[-1].system_attrs)
