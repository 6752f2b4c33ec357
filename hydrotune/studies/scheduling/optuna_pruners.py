"""Optuna's pruners, which are shown our curves as Optuna's trials."""

import copy
from collections.abc import Container

import optuna
from optuna.pruners import BasePruner
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.internals.optuna import quietly
from hydrotune.errors import InputError
from hydrotune.optimizers.adapters.optuna import settings_of
from hydrotune.studies.scheduling.pruning import Curve, Curves, Pruner
from hydrotune.studies.storage.optuna_trials import OPTUNA_STATES

_PREFIX = "optuna:"
_UNUSED_SAMPLER = optuna.samplers.RandomSampler(0)


def optuna_pruner(given: object) -> Pruner:
    """From a pruner, or from a name such as "optuna:HyperbandPruner", which has the default settings."""
    pruner = _with_defaults(given) if isinstance(given, str) else given
    if not isinstance(pruner, BasePruner):
        raise InputError(f"pruner must be 'median', 'halving' or an Optuna pruner object, not {given!r}.")
    return _OptunaPruner(pruner)


def _with_defaults(name: str) -> object:
    kinds = {_PREFIX + kind: getattr(optuna.pruners, kind) for kind in optuna.pruners.__all__ if kind != "BasePruner"}
    refuse_unknown("pruner", [name], kinds)
    try:
        with quietly():
            return kinds[name]()
    except TypeError:
        raise InputError(f"{name} needs settings. Pass the object as pruner.") from None


class _OptunaPruner(Pruner):
    """A pruner settles its "auto" settings as it is used. So trials share a copy only if they see one another."""

    def __init__(self, pruner: BasePruner) -> None:
        self._unused, self._shared = copy.deepcopy(pruner), copy.deepcopy(pruner)
        self.name, self.settings = _PREFIX + type(pruner).__name__, settings_of(self._unused)

    def should_prune(self, trial: Curve, visible: Curves) -> bool:
        if "study" not in trial.cache:
            pruner = self._shared if trial.number in visible.by_number else copy.deepcopy(self._unused)
            # Hyperband picks a trial's bracket from its number and the study's name, so both must repeat.
            trial.cache["study"] = optuna.Study("hydrotune", _VisibleTrials(trial, visible), _UNUSED_SAMPLER, pruner)
        study = trial.cache["study"]
        return bool(study.pruner.prune(study, _frozen(trial)))


class _VisibleTrials(optuna.storages.InMemoryStorage):
    """What a pruner reads and writes to judge one trial. Filling a real storage for each costs far more than judging it."""

    def __init__(self, judged: Curve, visible: Curves) -> None:
        super().__init__()
        self._judged, self._visible = judged, visible

    def get_study_id_from_name(self, study_name: str) -> int:
        return 0

    def get_study_directions(self, study_id: int) -> list[StudyDirection]:
        return [StudyDirection.MINIMIZE if self._visible.sign > 0 else StudyDirection.MAXIMIZE]

    def get_all_trials(
        self, study_id: int, deepcopy: bool = True, states: Container[TrialState] | None = None
    ) -> list[FrozenTrial]:
        cache, own = self._visible.cache, _frozen(self._judged)
        if "frozen" not in cache:
            cache["frozen"] = list(map(_frozen, self._visible.by_number.values()))
        # As in a real storage, what the pruner notes afterwards does not show in a trial that it has read.
        judged = copy.copy(own)
        judged.system_attrs = dict(self._judged.notes)
        trials = (*cache["frozen"], judged)
        return [trial for trial in trials if trial is not own and (states is None or trial.state in states)]

    def get_best_trial(self, study_id: int) -> FrozenTrial:
        return optuna.storages.BaseStorage.get_best_trial(self, study_id)

    def set_trial_system_attr(self, trial_id: int, key: str, value: object) -> None:
        self._judged.notes[key] = value


def _frozen(curve: Curve) -> FrozenTrial:
    """It shares the curve's reports and notes, and so stays up to date."""
    if "frozen" not in curve.cache:
        trial = curve.cache["frozen"] = optuna.trial.create_trial(state=TrialState.RUNNING)
        trial.number, trial.intermediate_values, trial.system_attrs = curve.number, curve.reports, curve.notes
        if curve.state is not None:
            trial.state, trial.value = OPTUNA_STATES[curve.state], curve.value if curve.state == "complete" else None
    return curve.cache["frozen"]
