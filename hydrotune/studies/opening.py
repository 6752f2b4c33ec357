"""Beginning a study, or finding the stored one that a call resumes."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hydrotune._support.checks import warn
from hydrotune.errors import FailedTrialsWarning, InputError
from hydrotune.runs.contents import holds_study
from hydrotune.studies.arguments import changed_arguments
from hydrotune.studies.backlog import ThriftyStore
from hydrotune.studies.earlier import digest_of
from hydrotune.studies.failures import has_hopeless_opening, most_trials
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.problem import Problem
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.settings import StudySettings

if TYPE_CHECKING:
    from hydrotune.studies.storage import Store


@dataclass(frozen=True)
class OpenStudy:
    settings: StudySettings
    #: In the order stored, so a retry follows the attempt that it replaces.
    records: list[TrialRecord]
    #: None for a study that is only in memory. Whoever gets it must close it.
    store: "Store | ThriftyStore | None" = None


def open_study(problem: Problem, request: StudyRequest, location: StudyLocation) -> OpenStudy:
    inherited = [] if request.earlier is None else request.earlier.inherited_by(problem)
    if not location.is_stored:
        return OpenStudy(_new_settings(problem, request, inherited), inherited)
    store = _open_store(problem, request, location)
    try:
        study = _begin_or_resume(problem, request, inherited, store)
    except BaseException:
        store.close()
        raise
    return replace(study, store=ThriftyStore(store)) if location.thrifty else study


def _new_settings(problem: Problem, request: StudyRequest, inherited: list[TrialRecord]) -> StudySettings:
    return replace(request.new_settings(problem), inherited=len(inherited), inherited_digest=digest_of(inherited))


def _open_store(problem: Problem, request: StudyRequest, location: StudyLocation) -> "Store":
    from hydrotune.studies.storage import open_store

    folder = location.folder
    if folder is None or not holds_study(folder):
        request.check(problem)  # a mistake in the call should leave no folder behind
    default_name = problem.name if folder is None else folder.as_posix()
    return open_store(folder, location.url, location.name or default_name, write=True)


def _begin_or_resume(
    problem: Problem, request: StudyRequest, inherited: list[TrialRecord], store: "Store"
) -> OpenStudy:
    found = store.read()
    if found is None or _never_began(*found):
        settings = replace(_new_settings(problem, request, inherited), arguments=problem.argument_digests())
        store.write_settings(settings)
        return _with_inherited(OpenStudy(settings, [], store), inherited)
    stored, records = found
    settings = request.resumed(problem, stored, store.where)
    if request.earlier is not None and digest_of(inherited) != stored.inherited_digest:
        raise InputError(
            f"{store.where} holds a study that did not start from these trials (initial). "
            "Leave initial out to resume it, or store the new study elsewhere."
        )
    if not request.keep_going and _deserves_a_new_start(problem, stored, records):
        failed = len(records) - stored.inherited
        warn(
            f"All {failed} stored trials in {store.where} had failed, so they run again.",
            FailedTrialsWarning,
        )
        discarded = stored.discarded + len(records)
        settings = replace(settings, arguments=problem.argument_digests(), discarded=discarded, asks=0)
        inherited, records = records[: stored.inherited], []
    else:
        settings = _with_arguments(settings, problem, store.where)
    if request.asynchronous and _has_more_to_run(settings, records):  # a finished study in batches stays repeatable
        settings = replace(settings, asynchronous=True)
    if settings.to_json() != stored.to_json():
        store.write_settings(settings)
    return _with_inherited(OpenStudy(settings, records, store), inherited)


def _has_more_to_run(settings: StudySettings, records: list[TrialRecord]) -> bool:
    trials = len({record.number for record in records}) - settings.inherited
    return settings.open_ended or trials < most_trials(settings)


def _never_began(stored: StudySettings, records: list[TrialRecord]) -> bool:
    """A call that forgot its space stores this much before that comes to light, and must not block the mended call."""
    return stored.is_define_by_run and not records and not stored.discarded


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


def _deserves_a_new_start(problem: Problem, stored: StudySettings, records: list[TrialRecord]) -> bool:
    """A study that stopped because all its trials failed has presumably had its objective mended.

    An ask/tell study never stops by itself, so opening it again says nothing of the kind.
    """
    own = records[stored.inherited :]
    if problem.objective is None or any(record.state != "failed" for record in own):
        return False
    by_number = {record.number: record for record in own}
    return has_hopeless_opening(stored, by_number) or len(by_number) >= most_trials(stored)


def _with_arguments(settings: StudySettings, problem: Problem, where: str) -> StudySettings:
    arguments = problem.argument_digests()
    if settings.arguments is None or problem.identity:
        return replace(settings, arguments=arguments) if arguments else settings
    if changed := changed_arguments(settings.arguments, arguments):
        raise InputError(
            f"{where} holds a different study: the objective's argument {', '.join(changed)} changed. Repeat the "
            "original call to resume it, or store the new study elsewhere. If the change cannot affect the value, "
            "give the objective an `identity` of your own, such as {'version': 1}."
        )
    return settings
