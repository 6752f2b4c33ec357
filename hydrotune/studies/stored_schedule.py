"""A schedule joined to its storage."""

import math
from contextlib import closing
from dataclasses import replace

from hydrotune.studies.arguments import VARIES, changed_arguments
from hydrotune.studies.asynchronous.schedule import AsynchronousSchedule
from hydrotune.studies.failures import KEEP_GOING, all_failed_error, has_hopeless_opening, opening
from hydrotune.studies.location import StudyLocation
from hydrotune.studies.opening import OpenStudy, open_study
from hydrotune.studies.problem import Problem
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.result import Result
from hydrotune.studies.schedule import Schedule
from hydrotune.studies.search_state import Limits
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.task import Task
from hydrotune.workers.questions import Answerer


class StoredSchedule:
    """Hands out a schedule's tasks and any retries, and stores each record as it comes in."""

    def __init__(self, problem: Problem, request: StudyRequest, location: StudyLocation) -> None:
        self._problem, self._request = problem, request
        self._folders = location.trial_folders()
        study = open_study(problem, request, location)
        self._store, self.settings = study.store, study.settings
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
        is_newer = record.constraints or record.origin or record.retried_after is not None
        if is_newer and not self.settings.has_newer_trials:
            self._update(replace(self.settings, has_newer_trials=True))
        if isinstance(self._schedule, AsynchronousSchedule):
            record = self._schedule.placed(record)
        if self._store is not None:
            self._store.append(record, self.settings.space)
        self._schedule.add(record)
        self._retries.pop(record.number, None)
        return record

    def _with_origin(self, record: TrialRecord) -> TrialRecord:
        failed = self.records.get(record.number)
        origin = self._schedule.state.origins.get(record.number) if failed is None else failed.origin
        return record if origin is None else replace(record, origin=origin)

    def _constrained(self, record: TrialRecord) -> TrialRecord:
        if self._algo.constraints_func is None:
            return record
        from hydrotune.studies.optuna_trials import with_constraints

        return with_constraints(record, self.settings.space, self._algo.constraints_func)

    def _update(self, settings: StudySettings) -> None:
        if self._store is not None:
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

    def close(self) -> None:
        self._schedule.close()
        if self._store is not None:
            with closing(self._store):
                self._note_varying_arguments()

    def _note_varying_arguments(self) -> None:
        """An argument that the trials themselves changed cannot tell this study from another."""
        arguments = self.settings.arguments
        if arguments and (varying := changed_arguments(arguments, self._problem.argument_digests())):
            self._update(replace(self.settings, arguments={**arguments, **dict.fromkeys(varying, VARIES)}))
