"""A schedule joined to its storage."""

import math
from contextlib import closing, nullcontext
from dataclasses import replace

from hydrotune.studies.asynchronous.schedule import AsynchronousSchedule
from hydrotune.studies.fingerprint.reach import VARIES, Fingerprint, changed_parts
from hydrotune.studies.opening import OpenStudy, open_study
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.result import Result
from hydrotune.studies.sameness import Runner, outdated_by
from hydrotune.studies.scheduling.failures import KEEP_GOING, all_failed_error, has_hopeless_opening, opening
from hydrotune.studies.scheduling.repeats import ROUNDING
from hydrotune.studies.scheduling.schedule import Schedule
from hydrotune.studies.scheduling.search import Limits
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.table import TrialRecord, have_same_values
from hydrotune.studies.trial import Task
from hydrotune.workers.questions import Answerer

#: Workers wait between the rounds of repeats, so those take longer than as many other trials.
_TIME_MARGIN = 1.5


class StoredSchedule:
    """Hands out a schedule's tasks and any retries, and stores each record as it comes in."""

    def __init__(
        self, problem: Problem, request: StudyRequest, location: StudyLocation, run: Runner | None = None
    ) -> None:
        self._problem, self._request = problem, request
        study = open_study(problem, request, location, run)
        self._store, self.settings = study.store, study.settings
        self._folders = location.trial_folders(self.settings.trial_folders)
        self._has_added = self._has_finished = False
        try:
            self._algo = request.algo_or(self.settings.algo)
            #: How many trials of its own the study is to have.
            self.limit = self._limit()
            self._schedule = self._new_schedule(study)
        except BaseException:
            if self._store is not None:
                self._store.close()
            raise
        self.records = self._schedule.records
        self._retried: set[int] = set()
        self._retries = self._new_retries()

    def _limit(self) -> float:
        if self._request.open_ended and self.settings.open_ended:
            return math.inf
        return min(self._request.budget or math.inf, self.settings.budgets[-1])

    def _new_schedule(self, study: OpenStudy) -> Schedule | AsynchronousSchedule:
        request = self._request
        limits = Limits(trials=self.limit, patience=request.patience, stops_for_failures=not request.keep_going)
        # Format 1 holds nothing of a sampler's constraints.
        records = [record if record.constraints else self._constrained(record) for record in study.records]
        pruner = request.pruner_or(self.settings)
        kind = AsynchronousSchedule if self.settings.asynchronous else Schedule
        return kind(self.settings, self._algo, records, limits=limits, folders=str(self._folders), pruner=pruner)

    @property
    def evaluations(self) -> int:
        """Its own trials so far."""
        return len(self.records) - self.settings.inherited

    @property
    def answerer(self) -> Answerer | None:
        """What a trial on a worker may ask, in an asynchronous study with a pruner."""
        if isinstance(self._schedule, Schedule) or self._schedule.pruning is None:
            return None
        return self._schedule.pruning.answer

    def pending(self) -> list[Task]:
        """The trials that wait for a record. Retries of the stored failures come first, and those of new ones last."""
        if self.settings.asynchronous:
            return [*self._retries.values(), *self._schedule.pending()]
        if not self._retries:
            if tasks := self._schedule.pending():
                return tasks
            if not self._schedule.state.stopped_for_failures:
                self._retries = self._new_retries()
        return list(self._retries.values())

    def new_task(self) -> Task | None:
        """In an asynchronous study, one more trial beside those that are pending, if there can be one now."""
        schedule = self._schedule
        assert isinstance(schedule, AsynchronousSchedule)
        if (task := schedule.new_task()) is not None or not schedule.is_over or schedule.state.stopped_for_failures:
            return task
        retry = self._new_retries(most=1)
        self._retries |= retry
        return next(iter(retry.values()), None)

    def store_asks(self) -> None:
        """So that another process finds the same trials pending, and can be told their values."""
        if isinstance(self._schedule, AsynchronousSchedule) and self._schedule.asks > self.settings.asks:
            self._update(replace(self.settings, asks=self._schedule.asks))

    def _new_retries(self, most: int | None = None) -> dict[int, Task]:
        if not self._request.retry_failed:
            return {}
        failed = sorted(n for n, record in self.records.items() if record.state == "failed" and n not in self._retried)
        self._retried.update(failed[:most])
        return {number: self._schedule.state.retry_of(self.records[number]) for number in failed[:most]}

    def add(self, record: TrialRecord) -> TrialRecord:
        """Returns it as it was stored."""
        record = self._with_origin(self._constrained(record))
        position = record.number - self.settings.inherited
        if record.number in self._retries:
            record = replace(record, retried_after=self.evaluations)
        elif position >= self.settings.budgets[-1]:
            budgets = [*self.settings.budgets, self.settings.budget_after(position)]
            self._update(replace(self.settings, budgets=budgets))
        if not self._has_added:
            self._has_added = True
            outdated = outdated_by(record, self.records.values()) if self._problem.objective is None else []
            self._update(replace(self.settings, ending="", outdated=outdated or self.settings.outdated))
            self._note_varying(Fingerprint.of_files(self._problem.fingerprint.files))  # a kill would leave them changed
        if record.repeat_of is not None:
            self._note_repeat(record, self.records[record.repeat_of])
        if isinstance(self._schedule, AsynchronousSchedule):
            record = self._schedule.placed(record)
        if self._store is not None:
            self._store.append(record, self.settings.space)
        self._schedule.add(record)
        self._retries.pop(record.number, None)
        return record

    def _note_repeat(self, record: TrialRecord, first: TrialRecord) -> None:
        shows_noise = record.state == "complete" and not have_same_values(first, record, ROUNDING)
        early_ends = list(self._schedule.state.repeats.early_ends)
        self._update(replace(self.settings, noisy=self.settings.noisy or shows_noise, early_ends=early_ends))

    def _with_origin(self, record: TrialRecord) -> TrialRecord:
        failed = self.records.get(record.number)
        origin = self._schedule.state.origins.get(record.number) if failed is None else failed.origin
        return record if origin is None else replace(record, origin=origin)

    def _constrained(self, record: TrialRecord) -> TrialRecord:
        if self._algo.constraints_func is None:
            return record
        from hydrotune.studies.storage.optuna_trials import with_constraints

        return with_constraints(record, self.settings.space, self._algo.constraints_func)

    def _update(self, settings: StudySettings) -> None:
        if self._store is not None and settings != self.settings:
            self._store.write_settings(settings)
        self.settings = settings

    def stop_if_hopeless(self, latest: TrialRecord) -> None:
        if latest.state != "failed" or latest.retried_after is not None or self._request.keep_going:
            return
        first = opening(self.settings)
        if latest.number in first and has_hopeless_opening(self.settings, self.records):
            raise all_failed_error(
                f"The first trials all failed, so the study stopped. {KEEP_GOING}", self.records[first[0]]
            )

    def result(self, message: str = "") -> Result:
        return Result(self.settings, self.records.values(), self._folders, message or self._schedule.state.ending)

    def end_before(self, trials: float, reason: str) -> None:
        """There is time for so many more. If a noisy study needs those for its last repeats, it begins them."""
        state = self._schedule.state
        ahead = 1 if self.settings.asynchronous else self.settings.batch
        needed = state.repeats.reserve(state.issued)
        if needed and trials < min(_TIME_MARGIN * (ahead + needed), self.limit - state.issued):
            state.end_early(reason)

    def finish(self, reason: str = "") -> None:
        """Store how this call ended."""
        if self._has_finished:
            return
        self._has_finished = True
        self._update(replace(self.settings, ending=reason or self._schedule.state.ending))
        if stored := self.settings.fingerprint:
            self._note_varying(self._problem.fingerprint_now([name for name in stored if stored[name] == VARIES]))

    def close(self) -> None:
        self._schedule.close()
        with nullcontext() if self._store is None else closing(self._store):
            self.finish("" if self._has_added else self.settings.ending)

    def _note_varying(self, now: Fingerprint) -> None:
        """What the trials themselves changed cannot tell this objective from another."""
        stored = self.settings.fingerprint
        varying = stored.keys() & changed_parts(self._problem.fingerprint.parts, now.parts)
        varying.discard(self._problem.name)  # a command's own script, which only its user edits
        self._update(replace(self.settings, fingerprint={**stored, **dict.fromkeys(varying, VARIES)}))
