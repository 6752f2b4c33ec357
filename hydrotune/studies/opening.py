"""Beginning a study, or finding the stored one that a call resumes."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hydrotune._support.checks import warn
from hydrotune.errors import FailedTrialsWarning, InputError
from hydrotune.runs.contents import holds_study
from hydrotune.studies.backlog import ThriftyStore
from hydrotune.studies.fingerprint.reach import RANGES, VARIES, changed_parts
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
from hydrotune.studies.scheduling.failures import has_hopeless_opening, most_trials
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.table import TrialRecord
from hydrotune.studies.warm_start import digest_of

if TYPE_CHECKING:
    from hydrotune.studies.storage.store import Store


@dataclass(frozen=True)
class OpenStudy:
    settings: StudySettings
    #: In the order stored, so a retry follows the attempt that it replaces.
    records: list[TrialRecord]
    #: None for a study that is only in memory. Whoever gets it must close it.
    store: "Store | ThriftyStore | None" = None


def open_study(
    problem: Problem, request: StudyRequest, location: StudyLocation, run: Runner | None = None
) -> OpenStudy:
    """With `run`, stored trials may run again, to show whether their values are this objective's."""
    if request.earlier is not None and request.same_objective is False:
        request = replace(request, earlier=None, initial=request.earlier.best_points(problem, run))
    if not location.is_stored:
        return _new_study(problem, request, location, run)
    from hydrotune.studies.storage.opening import open_store

    folder, new = location.folder, None
    if folder is not None and not holds_study(folder):
        new = _new_study(problem, request, location, run)  # a mistake in the call should leave no folder behind
    elif folder is None:
        request.check(problem)
    location = replace(location, name=location.name or (problem.name if folder is None else folder.as_posix()))
    store = open_store(folder, location.url, location.name, write=True)
    try:
        found = store.read()
        if found is None or _never_began(problem, *found):
            new = new or _new_study(problem, request, location, run)
            store.write_settings(new.settings)
            study = _with_inherited(OpenStudy(new.settings, [], store), new.records)
        else:
            study = _resumed(problem, request, location, OpenStudy(*found, store), run)
    except BaseException:
        store.close()
        raise
    return replace(study, store=ThriftyStore(store)) if location.thrifty else study


def _new_study(problem: Problem, request: StudyRequest, location: StudyLocation, run: Runner | None) -> OpenStudy:
    settings = request.new_settings(problem)
    if location.folder is None and location.is_stored:
        settings = replace(settings, trial_folders=str(location.trial_folders()))
    if request.earlier is None:
        return OpenStudy(settings, [])
    inherited, outdated = request.earlier.checked_for(problem, run, trusted=bool(request.same_objective))
    settings = replace(settings, inherited=len(inherited), inherited_digest=digest_of(inherited), outdated=outdated)
    return OpenStudy(settings, inherited)


def _resumed(
    problem: Problem, request: StudyRequest, location: StudyLocation, study: OpenStudy, run: Runner | None
) -> OpenStudy:
    stored, records, store = study.settings, study.records, study.store
    assert store is not None
    settings = request.resumed(problem, stored, store.where)
    inherited = [] if request.earlier is None else request.earlier.inherited_by(problem)
    if request.earlier is not None and digest_of(inherited) != stored.inherited_digest:
        raise InputError(
            f"{store.where} holds a study that did not start from these trials (initial). "
            "Leave initial out to resume it, or store the new study elsewhere."
        )
    starts_again = _deserves_a_new_start(problem, request, stored, records)
    latest = {record.number: record for record in records}
    if any(record.state != "failed" for record in latest.values()) or not starts_again:
        verdict = judge(problem, stored, list(latest.values()), run, trusted=bool(request.same_objective))
        if verdict.changes:
            raise refusal(store.where, verdict.changes, from_best_points(location))
        settings = replace(settings, outdated=verdict.outdated, starts=stored.starts + verdict.has_other_ranges)
    if starts_again:
        if failed := len(records) - stored.inherited:
            warn(f"All {failed} stored trials in {store.where} had failed, so they run again.", FailedTrialsWarning)
        settings = replace(settings, discarded=stored.discarded + len(records), asks=0, starts=stored.starts + 1)
        inherited, records = records[: stored.inherited], []
    if visible_changes(problem, stored):
        settings = replace(settings, objective=problem.name, identity=problem.identity)
    if not has_same_fingerprint(problem, stored):
        varying = {name: VARIES for name, part in stored.fingerprint.items() if part == VARIES}
        settings = replace(settings, fingerprint={**problem.fingerprint.parts, **varying})
    if request.asynchronous and _has_more_to_run(settings, records):  # a finished study in batches stays repeatable
        settings = replace(settings, asynchronous=True)
    if settings.to_json() != stored.to_json():
        store.write_settings(settings)
    return _with_inherited(OpenStudy(settings, records, store), inherited)


def _has_more_to_run(settings: StudySettings, records: list[TrialRecord]) -> bool:
    trials = len({record.number for record in records}) - settings.inherited
    return settings.open_ended or trials < most_trials(settings)


def _never_began(problem: Problem, stored: StudySettings, records: list[TrialRecord]) -> bool:
    """A call that forgot its space stores this much before that comes to light, and must not block the mended call."""
    return stored.is_define_by_run and not problem.is_define_by_run and not records and not stored.discarded


def _with_inherited(study: OpenStudy, inherited: list[TrialRecord]) -> OpenStudy:
    """Store those of the inherited trials that are not stored yet."""
    assert study.store is not None
    if len(study.records) < study.settings.inherited and not inherited:
        raise InputError(
            f"{study.store.where} was cut off while it copied earlier trials. Give the same initial again."
        )
    missing = inherited[len(study.records) :]
    for record in missing:
        study.store.append(record, study.settings.space)
    return replace(study, records=study.records + missing)


def _deserves_a_new_start(
    problem: Problem, request: StudyRequest, stored: StudySettings, records: list[TrialRecord]
) -> bool:
    """A study with no value of its own, whose objective has been edited, or stopped it and was presumably mended.

    An ask/tell study never stops by itself, so opening it again says nothing of the kind.
    """
    own = {record.number: record for record in records[stored.inherited :]}
    if problem.objective is None or any(record.state != "failed" for record in own.values()):
        return False
    parts = changed_parts(stored.fingerprint, problem.fingerprint.parts)
    if (parts or visible_changes(problem, stored)) and (own or not request.same_objective or RANGES in parts):
        return True
    return not request.keep_going and (has_hopeless_opening(stored, own) or len(own) >= most_trials(stored))
