"""Optuna's pruners. Each trial is judged against a list of Optuna's trials: those of the earlier batches, or all."""

import copy
import functools
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass

import optuna
from optuna.pruners import BasePruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune._support.internals.optuna import quietly
from hydrotune.errors import InputError
from hydrotune.optimizers.adapters.fingerprint import fingerprint
from hydrotune.studies.scheduling.pruning import Judge, Pruner, Rule
from hydrotune.studies.table import TrialRecord

_PREFIX = "optuna:"
_UNUSED_SAMPLER = optuna.samplers.RandomSampler(0)


def optuna_pruner(given: object) -> Pruner:
    """From a pruner, or from a name such as "optuna:HyperbandPruner", which has the default settings."""
    pruner = _with_defaults(given) if isinstance(given, str) else given
    if not isinstance(pruner, BasePruner):
        raise InputError(f"pruner must be 'median', 'halving' or an Optuna pruner object, not {given!r}.")
    # A pruner settles its "auto" settings as it is used, so only copies of it are.
    template = copy.deepcopy(pruner)
    return Pruner(_PREFIX + type(pruner).__name__, functools.partial(_OptunaHistory, template), fingerprint(template))


def _with_defaults(name: str) -> object:
    kinds = {_PREFIX + kind: getattr(optuna.pruners, kind) for kind in optuna.pruners.__all__ if kind != "BasePruner"}
    refuse_unknown("pruner", [name], kinds)
    try:
        with quietly():
            return kinds[name]()
    except TypeError:
        raise InputError(f"{name} needs settings. Pass the object as pruner.") from None


class _OptunaHistory:
    def __init__(self, pruner: BasePruner, sign: int) -> None:
        self._pruner, self._sign = pruner, sign
        self._live_pruner = copy.deepcopy(pruner)
        self._trials: dict[int, FrozenTrial] = {}

    def add(self, record: TrialRecord) -> None:
        if not record.feasible:
            self._trials.pop(record.number, None)
            return
        trial = self._trials[record.number] = _new_trial(record.number)
        trial.intermediate_values, trial.system_attrs = dict(record.reports), record.pruner_notes
        trial.state, trial.value = (
            (TrialState.PRUNED, None) if record.state == "pruned" else (TrialState.COMPLETE, record.value)
        )

    def rule(self) -> Rule:
        return _Rule(self._pruner, self._sign, list(self._trials.values()))

    def live_judge(self, number: int) -> Judge:
        trial = self._trials[number] = _new_trial(number)
        return _Judge(self._live_pruner, self._sign, trial, self._trials.values)


@dataclass(frozen=True)
class _Rule:
    pruner: BasePruner
    sign: int
    earlier: Sequence[FrozenTrial]

    def judge(self, number: int, has_constraints: bool) -> Judge:
        trial = _new_trial(number)
        return _Judge(copy.deepcopy(self.pruner), self.sign, trial, lambda: [*self.earlier, trial])


class _Judge:
    def __init__(
        self, pruner: BasePruner, sign: int, trial: FrozenTrial, visible: Callable[[], Iterable[FrozenTrial]]
    ) -> None:
        self._pruner, self._trial = pruner, trial
        # Hyperband picks a trial's bracket from its number and the study's name, so both must repeat.
        self._study = optuna.Study("hydrotune", _VisibleTrials(sign, trial, visible), _UNUSED_SAMPLER, pruner)

    def report(self, step: int, value: float) -> None:
        self._trial.intermediate_values[step] = value

    def is_hopeless(self) -> bool:
        return bool(self._pruner.prune(self._study, self._trial))

    def notes(self) -> JsonObject:
        return dict(self._trial.system_attrs)


class _VisibleTrials(optuna.storages.InMemoryStorage):
    """What a pruner reads and writes to judge one trial. Filling a real storage for each costs far more than judging it."""

    def __init__(self, sign: int, judged: FrozenTrial, visible: Callable[[], Iterable[FrozenTrial]]) -> None:
        super().__init__()
        self._sign, self._judged, self._visible = sign, judged, visible

    def get_study_id_from_name(self, study_name: str) -> int:
        return 0

    def get_study_directions(self, study_id: int) -> list[StudyDirection]:
        return [StudyDirection.MINIMIZE if self._sign > 0 else StudyDirection.MAXIMIZE]

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        chosen = [trial for trial in self._visible() if states is None or trial.state in states]
        return [_as_it_is_now(trial) if trial is self._judged else trial for trial in chosen]

    def get_best_trial(self, study_id: int) -> FrozenTrial:
        return optuna.storages.BaseStorage.get_best_trial(self, study_id)

    def set_trial_system_attr(self, trial_id: int, key: str, value: object) -> None:
        self._judged.system_attrs[key] = value


def _as_it_is_now(trial: FrozenTrial) -> FrozenTrial:
    """As in a real storage, what the pruner notes afterwards does not show in a trial that it has read."""
    copied = copy.copy(trial)
    copied.system_attrs = dict(trial.system_attrs)
    return copied


def _new_trial(number: int) -> FrozenTrial:
    trial = optuna.trial.create_trial(state=TrialState.RUNNING)
    trial.number = number
    return trial
