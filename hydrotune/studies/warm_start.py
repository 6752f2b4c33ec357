"""The trials of an earlier study, which `initial` hands to a new one."""

import hashlib
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hydrotune._support.checks import warn
from hydrotune._support.text import counted
from hydrotune.errors import InputError
from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.parameter import as_stored, matching_key
from hydrotune.search_spaces.space import Key
from hydrotune.studies.problem import ASK_TELL, Problem
from hydrotune.studies.results import ranking
from hydrotune.studies.results.loading import load_study
from hydrotune.studies.results.result import Result
from hydrotune.studies.sameness import Runner, from_best_points, judge, refusal
from hydrotune.studies.settings import Direction, StudySettings, as_direction
from hydrotune.studies.table import OUTDATED, FinishedTrial, Suggestion, best_first, trial_in_space

if TYPE_CHECKING:
    import optuna

#: So many of another objective's best points are worth evaluating again.
_BEST_POINTS = 5


@dataclass(frozen=True)
class EarlierStudy:
    #: With their parameters as `suggestions`, which need no space.
    trials: Sequence[FinishedTrial]
    direction: Direction
    #: None for an Optuna study.
    settings: StudySettings | None = None

    @classmethod
    def of(cls, source: object) -> "EarlierStudy | None":
        """From a result, a study's folder or URL, or an Optuna study. None for anything else."""
        if isinstance(source, str | os.PathLike):
            source = load_study(source)
        if isinstance(source, Result):
            return cls([_portable(source, trial) for trial in source.records], source.direction, source.settings)
        if not any(kind.__module__.startswith("optuna.study") for kind in type(source).__mro__):
            return None
        return _of_optuna_study(source)  # type: ignore[arg-type]

    def inherited_by(self, problem: Problem) -> list[FinishedTrial]:
        """Those that lie in the problem's space, numbered from 0."""
        return _as_inherited(*self._fitting(problem))

    def checked_for(
        self, problem: Problem, run: Runner | None, *, trusted: bool
    ) -> tuple[list[FinishedTrial], list[int]]:
        """The same, unless their values are another objective's, with the numbers of those outside its ranges."""
        fitting, reasons = self._fitting(problem)
        inherited = _as_inherited(fitting, reasons)
        is_known = self.settings is not None and ASK_TELL not in (self.settings.objective, problem.name)
        verdict = judge(problem, self.settings if is_known else None, fitting, run, trusted=trusted)
        if verdict.changes and any(trial.state != "failed" for trial in fitting):
            raise refusal("The study given as initial", verdict.changes, from_best_points(None))
        outdated = set(verdict.outdated)
        return inherited, [number for number, trial in enumerate(fitting) if trial.number in outdated]

    def best_points(self, problem: Problem, run: Runner | None) -> list[Config]:
        """Those that lie in the problem's space or ranges. With several objectives, they are spread along the front."""
        fitting, _ = self._fitting(problem)
        outdated = set(judge(problem, None, fitting, run, trusted=True).outdated)
        usable = (trial for trial in fitting if trial.number not in outdated and trial.repeat_of is None)
        ranked = best_first(usable, problem.signs)
        if len(problem.signs) > 1 and (front := ranking.front(ranked, problem.signs)):
            ranked = front[:: math.ceil(len(front) / _BEST_POINTS)]
        return [trial_in_space(trial, problem.space)[1] for trial in ranked[:_BEST_POINTS]]

    def _fitting(self, problem: Problem) -> tuple[list[FinishedTrial], list[str]]:
        """With why each completed trial that is left out does not fit."""
        if self.direction != problem.direction:
            shown = self.direction if isinstance(self.direction, str) else list(self.direction)
            raise InputError(f"The study given as initial has direction={shown!r}. Give this one the same.")
        if problem.is_define_by_run:
            return [trial for trial in self.trials if trial.suggestions], []
        fitting, reasons = [], []
        for trial in self.trials:
            try:
                fitting.append(replace(trial, key=_key_in(problem.space, trial), suggestions={}))
            except InputError as error:
                if trial.state == "complete":
                    reasons.append(f"trial {trial.number} {error}")
        if reasons and not any(trial.state == "complete" for trial in fitting):
            raise InputError(f"No completed trial of the study given as initial lies in this space: {reasons[0]}.")
        return fitting, reasons


def digest_of(trials: Sequence[FinishedTrial]) -> str:
    """Equal for the same trials, whether they come from a result or from its folder."""
    if not trials:
        return ""
    asked = ([(name, given.key) for name, given in trial.suggestions.items()] for trial in trials)
    rows = [
        (trial.state, trial.key, keys, trial.values or trial.value) for trial, keys in zip(trials, asked, strict=True)
    ]
    return hashlib.sha256(repr(rows).encode()).hexdigest()[:12]


def _as_inherited(fitting: Sequence[FinishedTrial], reasons: Sequence[str]) -> list[FinishedTrial]:
    if reasons:
        warn(f"Left out {counted(len(reasons), 'earlier trial')} that this space does not hold: {reasons[0]}.")
    return [
        replace(trial, number=number, inherited=True, retried_after=None, arrival=None, repeat_of=None)
        for number, trial in enumerate(fitting)
    ]


def _key_in(space: Space, trial: FinishedTrial) -> Key:
    if unknown := [name for name in trial.suggestions if name not in space.parameters]:
        raise InputError(f"has {unknown[0]}, which is not a parameter here")

    def matched(name: str) -> float:
        if name not in trial.suggestions:
            raise InputError(f"has no value for {name}")
        value = trial.suggestions[name].value
        if (key := matching_key(space.parameters[name], value)) is None:
            raise InputError(f"has {name} = {value!r}")
        return key

    keyed = space.conditions.active_keys(matched)
    if inactive := [name for name in trial.suggestions if name not in keyed]:
        raise InputError(f"has {inactive[0]}, which would be inactive here")
    return tuple(keyed.get(name) for name in space.parameters)


def _portable(result: Result, trial: FinishedTrial) -> FinishedTrial:
    space = result.space
    keyed = dict(zip(space.parameters, trial.key, strict=True))
    suggestions = trial.suggestions or {
        name: Suggestion(as_stored(space.parameters[name].only_when(None)), key)
        for name in space.conditions.order
        if (key := keyed[name]) is not None
    }
    folder = result.folder_of(trial)
    kept_folder = str(folder.absolute()) if folder.is_dir() else ""
    constraints = {name: value for name, value in trial.constraints.items() if name != OUTDATED}
    return replace(
        trial, key=(), suggestions=suggestions, constraints=constraints, inherited_folder=kept_folder, params=None
    )


def _of_optuna_study(study: "optuna.Study") -> EarlierStudy:
    from hydrotune.studies.storage.optuna_trials import from_optuna

    finished = [trial for trial in study.get_trials(deepcopy=False) if trial.state.is_finished()]
    return EarlierStudy([from_optuna(trial) for trial in finished], as_direction(study.directions))
