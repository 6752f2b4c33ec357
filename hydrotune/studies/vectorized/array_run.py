"""A study on arrays, for when making a task and a record of each trial would cost more than the objective."""

import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Protocol

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import warn
from hydrotune.optimizers.box import works_on_arrays
from hydrotune.search_spaces.rows import RowDecoder, fits_rows
from hydrotune.studies.backlog import FEW_TRIALS, are_cheap
from hydrotune.studies.blocks import Answers
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import StudyRequest
from hydrotune.studies.results.result import Result
from hydrotune.studies.saving import StoredSchedule
from hydrotune.studies.scheduling.failures import has_hopeless_opening
from hydrotune.studies.storage.location import StudyLocation
from hydrotune.studies.vectorized.array_records import ArrayRecords
from hydrotune.studies.vectorized.array_schedule import ArraySchedule
from hydrotune.workers.pools import Pool

#: No schedule stops for fewer failures in a row.
_MANY_FAILURES = 30


def suits_arrays(problem: Problem, request: StudyRequest, location: StudyLocation, schedule: StoredSchedule) -> bool:
    settings, stored = schedule.settings, schedule.records
    needs_no_records = location.thrifty or (problem.vectorized and not location.is_stored)
    is_plain = not (problem.wants_trial or problem.is_define_by_run) and len(problem.signs) == 1
    is_one_search = not (settings.initial or settings.inherited or settings.noisy or request.retry_failed)
    has_plain_records = not any(record.constraints or record.retried_after is not None for record in stored.values())
    has_work_after_stored = max(stored, default=-1) < len(stored) < schedule.limit
    return (
        needs_no_records
        and is_plain
        and is_one_search
        and has_plain_records
        and has_work_after_stored
        and fits_rows(problem.space)
        and works_on_arrays(request.algo_or(settings.algo).kind)
    )


class _Unusual(Exception):
    """The study has come to something for which only the ordinary schedule has a rule."""


class Watch(Protocol):
    """What the run loop does around each call of the objective."""

    def may_start(self) -> bool: ...

    def check_interrupts(self) -> None: ...

    def show(self, done: int, remark: str, /) -> None: ...


class ArrayRun:
    """Runs the schedule's trials ahead of it, on a pool of one `PointsWorker`.

    At anything unusual, such as a streak of failures or an exhausted space, it hands them to the schedule and ends.
    """

    def __init__(self, request: StudyRequest, location: StudyLocation, schedule: StoredSchedule, pool: Pool) -> None:
        self._request, self._location, self._schedule, self._pool = request, location, schedule, pool
        self._settings = schedule.settings
        self._decoder = RowDecoder(self._settings.space)
        self._records = ArrayRecords(self._settings, self._decoder)
        self._has_handed_over = False
        self._least_loss = math.nan
        self._since_best = 0
        self._failures_in_a_row = 0
        self._unstored_seconds = 0.0

    def run(self, watch: Watch) -> str | None:
        """Returns why it stopped early, if that was its own decision. None if the schedule must go on."""
        kind = self._request.algo_or(self._settings.algo).kind
        assert works_on_arrays(kind)
        plan = ArraySchedule(self._settings, kind, self._decoder, self._schedule.limit, self._records.repeat_of)
        is_new = not self._schedule.records
        try:
            reason = self._follow(plan, watch)
        except _Unusual:
            self._hand_over()
            return None
        if self._location.is_stored and self._unstored <= FEW_TRIALS:
            self._store()
        if is_new and plan.advice:
            warn(plan.advice)
        return reason

    def result(self, message: str) -> Result:
        if self._has_handed_over or len(self._records) <= len(self._schedule.records):
            return self._schedule.result(message)
        budgets = list(self._settings.budgets)
        while budgets[-1] < len(self._records):  # a time limit took their place
            budgets.append(self._settings.budget_after(budgets[-1]))
        return Result(
            replace(self._schedule.settings, budgets=budgets), self._records, self._location.trial_folders(), message
        )

    def _follow(self, plan: ArraySchedule, watch: Watch) -> str:
        patience = self._request.patience or math.inf
        with closing(plan.batches()) as batches:
            if (rows := next(batches, None)) is None:
                raise _Unusual
            while True:
                losses = np.empty(0)
                while len(losses) < len(rows):
                    if not watch.may_start():
                        return ""
                    losses = np.concatenate([losses, self._next_losses(rows[len(losses) :], watch)])
                    watch.show(len(self._records), self._remark())
                if plan.shows_noise(losses):
                    raise _Unusual
                if len(self._records) >= self._schedule.limit:
                    return ""
                try:
                    rows = batches.send(losses)
                except StopIteration:
                    raise _Unusual from None
                if self._since_best >= patience and plan.expected is None:
                    return f"Stopped after {self._since_best} trials without improvement."

    def _next_losses(self, rows: Sequence[bytes], watch: Watch) -> Array:
        """Of one or more of the first rows."""
        if (stored := self._schedule.records.get(len(self._records))) is not None:
            if stored.key != self._decoder.key(np.frombuffer(rows[0])):
                raise _Unusual
            return self._take_in(self._records.add_record(rows[0], stored))
        keys = np.frombuffer(b"".join(rows)).reshape(len(rows), -1)
        answers = self._pool.submit(keys).result()
        assert isinstance(answers, Answers)
        watch.check_interrupts()
        count = len(answers.values)
        losses = self._take_in(self._records.add_answers(rows[:count], answers))
        self._unstored_seconds += count * answers.timing.seconds
        if self._location.is_stored and not are_cheap(self._unstored, self._unstored_seconds):
            self._store()
        return losses

    def _take_in(self, values: Array) -> Array:
        """Returns their losses, as an optimizer is told them."""
        losses = self._settings.sign * values
        best = int(losses.argmin())  # a NaN, if there is one
        if math.isnan(losses[best]):
            complete = np.flatnonzero(~np.isnan(losses))
            self._note_failures(len(losses), complete)
            losses = np.where(np.isnan(losses), np.inf, losses)
            best = int(complete[losses[complete].argmin()]) if len(complete) else best
        else:
            self._failures_in_a_row = 0
        self._since_best += len(losses)
        if not (math.isnan(values[best]) or losses[best] >= self._least_loss):
            self._least_loss, self._since_best = float(losses[best]), len(losses) - 1 - best
        return losses

    def _note_failures(self, trials: int, complete: Indices) -> None:
        self._failures_in_a_row = trials - 1 - int(complete[-1]) if len(complete) else self._failures_in_a_row + trials
        is_streak = self._failures_in_a_row >= _MANY_FAILURES
        if not self._request.keep_going and (is_streak or has_hopeless_opening(self._settings, self._records.explicit)):
            raise _Unusual

    def _remark(self) -> str:
        return "" if math.isnan(self._least_loss) else f"best {self._settings.sign * self._least_loss:.6g}"

    @property
    def _unstored(self) -> int:
        return len(self._records) - len(self._schedule.records)

    def _store(self) -> None:
        for number in range(len(self._schedule.records), len(self._records)):
            self._schedule.add(self._records[number])
        self._unstored_seconds = 0.0

    def _hand_over(self) -> None:
        """The schedule gets each trial as it asks for it, and so decides all that it would have decided."""
        while self._unstored > 0 and (tasks := self._schedule.pending()):
            for task in tasks[: self._unstored]:
                self._schedule.stop_if_hopeless(self._schedule.add(self._records[task.number]))
        self._has_handed_over = True
