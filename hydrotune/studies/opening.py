"""Beginning a study, or finding the stored one that a call resumes."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hydrotune._support.checks import warn
from hydrotune.errors import FailedTrialsWarning, InputError
from hydrotune.runs.contents import holds_study
from hydrotune.studies.fingerprint import RANGES, VARIES, changed_parts
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.sameness import (
    Runner,
    from_best_points,
    has_same_fingerprint,
    judge,
    refusal,
    visible_changes,
)
from hydrotune.studies.saving import OpenStudy
from hydrotune.studies.scheduling.failures import has_hopeless_opening, most_trials
from hydrotune.studies.scheduling.schedule import Schedule
from hydrotune.studies.scheduling.search import Limits
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.storage.location import StudyLocation, open_store
from hydrotune.studies.table import FinishedTrial, TrialTable
from hydrotune.studies.warm_start import digest_of

if TYPE_CHECKING:
    from hydrotune.studies.storage.store import Store


@dataclass(frozen=True)
class Stored:
    """What a study has as a call begins."""

    settings: StudySettings
    #: In the order stored, so a retry follows the attempt that it replaces.
    trials: list[FinishedTrial]
    #: None for a study that is only in memory. Whoever gets it must close it.
    store: "Store | None" = None


def open_study(
    problem: Problem,
    request: StudyRequest,
    location: StudyLocation,
    run: Runner | None = None,
    *,
    in_blocks: bool = False,
) -> OpenStudy:
    """With `run`, stored trials may run again, to show whether their values are this objective's."""
    study = begin_or_resume(problem, request, location, run)
    settings, folders = study.settings, location.trial_folders(study.settings.trial_folders)
    is_open_ended = request.open_ended and settings.open_ended
    limits = Limits(
        trials=math.inf if is_open_ended else min(request.budget or math.inf, settings.budgets[-1]),
        patience=request.patience,
        stops_for_failures=not request.keep_going,
        retries_failures=request.retry_failed,
    )
    try:
        algo, pruner = request.algo_or(settings.algo), request.pruner_or(settings)
        schedule = Schedule(
            settings, algo, study.trials, limits=limits, folders=str(folders), pruner=pruner, in_blocks=in_blocks
        )
    except BaseException:
        if study.store is not None:
            study.store.close()
        raise
    return OpenStudy(problem, schedule, study.store, folders, buffered=location.buffered)


def begin_or_resume(problem: Problem, request: StudyRequest, location: StudyLocation, run: Runner | None) -> Stored:
    """A different study is refused, and a larger budget is stored."""
    if request.earlier is not None and request.same_objective is False:
        request = replace(request, earlier=None, initial=request.earlier.best_points(problem, run))
    if not location.is_stored:
        return _new_study(problem, request, location, run)
    folder, new = location.folder, None
    if folder is not None and not holds_study(folder):
        new = _new_study(problem, request, location, run)  # a mistake in the call should leave no folder behind
    elif folder is None:
        request.check(problem)
    location = replace(location, name=location.name or (problem.name if folder is None else folder.as_posix()))
    store = open_store(location, write=True)
    try:
        found = store.read()
        if found is None or _never_began(problem, *found):
            new = new or _new_study(problem, request, location, run)
            store.write_settings(new.settings)
            study = _with_inherited(Stored(new.settings, [], store), new.trials)
        else:
            study = _resumed(problem, request, location, Stored(*found, store), run)
    except BaseException:
        store.close()
        raise
    return study


def _new_study(problem: Problem, request: StudyRequest, location: StudyLocation, run: Runner | None) -> Stored:
    settings = request.new_settings(problem)
    if location.folder is None and location.is_stored:
        settings = replace(settings, trial_folders=str(location.trial_folders()))
    if request.earlier is None:
        return Stored(settings, [])
    inherited, outdated = request.earlier.checked_for(problem, run, trusted=bool(request.same_objective))
    settings = replace(settings, inherited=len(inherited), inherited_digest=digest_of(inherited), outdated=outdated)
    return Stored(settings, inherited)


def _resumed(
    problem: Problem, request: StudyRequest, location: StudyLocation, study: Stored, run: Runner | None
) -> Stored:
    stored, trials, store = study.settings, study.trials, study.store
    assert store is not None
    settings = request.resumed(problem, stored, store.where)
    inherited = [] if request.earlier is None else request.earlier.inherited_by(problem)
    if request.earlier is not None and digest_of(inherited) != stored.inherited_digest:
        raise InputError(
            f"{store.where} holds a study that did not start from these trials (initial). "
            "Leave initial out to resume it, or store the new study elsewhere."
        )
    starts_again = _deserves_a_new_start(problem, request, stored, trials)
    latest = list(TrialTable(trials))
    if any(trial.state != "failed" for trial in latest) or not starts_again:
        verdict = judge(problem, stored, latest, run, trusted=bool(request.same_objective))
        if verdict.changes:
            raise refusal(store.where, verdict.changes, from_best_points(location))
        settings = replace(settings, outdated=verdict.outdated, starts=stored.starts + verdict.has_other_ranges)
    if starts_again:
        if failed := len(trials) - stored.inherited:
            warn(f"All {failed} stored trials in {store.where} had failed, so they run again.", FailedTrialsWarning)
        settings = replace(settings, discarded=stored.discarded + len(trials), asks=0, starts=stored.starts + 1)
        inherited, trials = trials[: stored.inherited], []
    if visible_changes(problem, stored):
        settings = replace(settings, objective=problem.name, identity=problem.identity, value_info=problem.value_info)
    if not has_same_fingerprint(problem, stored):
        varying = {name: VARIES for name, part in stored.fingerprint.items() if part == VARIES}
        settings = replace(settings, fingerprint={**problem.fingerprint.parts, **varying})
    if request.asynchronous and _has_more_to_run(settings, trials):  # a finished study in batches stays repeatable
        settings = replace(settings, asynchronous=True)
    if settings.to_json() != stored.to_json():
        store.write_settings(settings)
    return _with_inherited(Stored(settings, trials, store), inherited)


def _has_more_to_run(settings: StudySettings, trials: list[FinishedTrial]) -> bool:
    return settings.open_ended or len(TrialTable(trials)) - settings.inherited < most_trials(settings)


def _never_began(problem: Problem, stored: StudySettings, trials: list[FinishedTrial]) -> bool:
    """A call that forgot its space stores this much before that comes to light, and must not block the mended call."""
    return stored.is_define_by_run and not problem.is_define_by_run and not trials and not stored.discarded


def _with_inherited(study: Stored, inherited: list[FinishedTrial]) -> Stored:
    """Store those of the inherited trials that are not stored yet."""
    assert study.store is not None
    if len(study.trials) < study.settings.inherited and not inherited:
        raise InputError(
            f"{study.store.where} was cut off while it copied earlier trials. Give the same initial again."
        )
    missing = inherited[len(study.trials) :]
    for trial in missing:
        study.store.append(trial, study.settings.space)
    return replace(study, trials=study.trials + missing)


def _deserves_a_new_start(
    problem: Problem, request: StudyRequest, stored: StudySettings, trials: list[FinishedTrial]
) -> bool:
    """A study with no value of its own, whose objective has been edited, or stopped it and was presumably mended.

    An ask/tell study never stops by itself, so opening it again says nothing of the kind.
    """
    own = TrialTable(trials[stored.inherited :])
    if problem.objective is None or any(trial.state != "failed" for trial in own):
        return False
    parts = changed_parts(stored.fingerprint, problem.fingerprint.parts)
    if (parts or visible_changes(problem, stored)) and (own or not request.same_objective or RANGES in parts):
        return True
    return not request.keep_going and (has_hopeless_opening(stored, own) or len(own) >= most_trials(stored))
