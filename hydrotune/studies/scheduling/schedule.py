"""The schedule: it gives trials when asked, takes their results in any order, and tells listeners what happens.

Proposals come in groups, and the optimizer is told of a group once all its trials have finished. An asynchronous
study has many groups of one out at a time. A study in batches adds a barrier: nothing is issued or taken in until every
running trial has finished.

Nothing here depends on a clock, so running a schedule again over the stored trials is how a study resumes.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from hydrotune.optimizers.registry import Resolved
from hydrotune.search_spaces.rows import fits_rows
from hydrotune.studies.blocks import Answers, Points, answered
from hydrotune.studies.scheduling.configurations import Configurations, PackedConfigurations
from hydrotune.studies.scheduling.dynamic_configurations import DynamicConfigurations
from hydrotune.studies.scheduling.groups import Groups
from hydrotune.studies.scheduling.pruning import Pruner, Pruning
from hydrotune.studies.scheduling.search import Limits, SearchState
from hydrotune.studies.settings import StudySettings, trial_seed
from hydrotune.studies.table import Arrival, Block, Finished, FinishedTrial, first_number
from hydrotune.studies.trial import LineToStudy, Report, Task

#: Workers wait between the rounds of repeats, so those take longer than as many other trials.
_TIME_MARGIN = 1.5


class Listener:
    """Hears of the trials that run in this call, and not of those that are replayed."""

    #: A report from a worker costs two messages, so none is sent unless a pruner or a listener wants it.
    wants_reports = False

    def started(self, numbers: Sequence[int]) -> None:
        """These have been handed out."""

    def reported(self, number: int, step: int, value: float) -> None:
        """It may be called in any worker's thread."""

    def finished(self, finished: Finished) -> None:
        """Called before the schedule's table has it, so that nothing goes by a trial that could not be stored."""


class Schedule:
    """Numbers an optimizer's proposals, answers repeats from the cache, and stops at the budget.

    `stored` are the trials of earlier calls, in the order stored. `in_blocks` says that trials will come as `Answers`.
    """

    def __init__(
        self,
        settings: StudySettings,
        algo: Resolved,
        stored: Iterable[FinishedTrial],
        *,
        limits: Limits,
        folders: str,
        pruner: Pruner | None = None,
        in_blocks: bool = False,
    ) -> None:
        self.settings, self._algo, self._folders = settings, algo, folders
        self.state = state = SearchState(settings, algo, limits, _configurations(settings, algo, in_blocks))
        self.table = state.table
        self.listeners: list[Listener] = []
        #: The trials that have been issued, in this call or a killed one, and that nobody has yet.
        self.unstarted: list[int] = []
        #: How often an asynchronous study was asked for a new trial, whether or not it had one, and how many came back.
        self.asks = self._arrivals = 0
        self._pruning = None if pruner is None else Pruning(pruner, settings)
        # Inherited trials have yet to get this sampler's constraints.
        trials = [trial if trial.constraints else self._constrained(trial) for trial in stored]
        self._groups = Groups(state, algo, may_advise=len(trials) <= settings.inherited + len(settings.initial))
        self._behind_barrier: list[Finished] = []
        self._retries: dict[int, Any] = {}
        self._retried: set[int] = set()
        self._is_replaying, self._must_wait = True, False
        if settings.asynchronous:
            self._replay_arrivals(trials)
        else:
            for trial in trials:
                self.table.add(trial)
            self._begin_from(range(settings.inherited))
        self.unstarted[:0] = self._new_retries()

    def has_ready(self, count: float = 1) -> bool:
        """Whether any trial can start now. It issues up to so many. There may be more once the running ones finish."""
        while len(self.unstarted) < count and (numbers := self._next_trials()):
            self.unstarted += numbers
        return bool(self.unstarted)

    def start(self, most: float) -> list[int]:
        """Hand out the numbers of up to so many trials."""
        self.has_ready(most)
        count = int(min(most, len(self.unstarted)))
        started, self.unstarted = self.unstarted[:count], self.unstarted[count:]
        for listener in self.listeners if started else ():
            listener.started(started)
        return started

    def task(self, number: int) -> Task:
        is_retry = number in self._retries
        judge = self._pruning.answer if self._pruning is not None and self._is_judged(number) else None
        is_followed = judge is not None or any(listener.wants_reports for listener in self.listeners)
        return Task(
            number=number,
            seed=trial_seed(self.settings.seed, number),
            candidate=self.state.configurations.for_task((self._retries if is_retry else self.state.running)[number]),
            folders=self._folders,
            signs=self.settings.signs,
            line=LineToStudy(self.answer, for_copies=judge) if is_followed else None,
            early_reports=self.settings.early_reports,
            start=None if is_retry else self.settings.starts,
        )

    def points(self, numbers: list[int]) -> Points:
        running = self.state.running | self._retries if self._retries else self.state.running
        return Points(numbers, tuple(map(running.__getitem__, numbers)))

    def answer(self, report: Report) -> bool:
        """Whether the trial should be pruned."""
        for listener in self.listeners:
            if report.step is not None:
                listener.reported(report.number, report.step, report.value)
        return self._pruning is not None and self._is_judged(report.number) and self._pruning.answer(report)

    def split(self, job: Points, answers: Answers, *, singly: bool = False) -> Iterator[Finished]:
        """What is to `finish` of a job's first points: blocks where trials have nothing but a value, and else trials."""
        known, marks, numbers, count = self.state.configurations, self.state.marks, job.numbers, len(answers.values)
        # A resumed batch has gaps where its trials were stored.
        keeps_blocks = numbers[-1] - numbers[0] < len(numbers) and self._algo.constraints_func is None
        if singly or self.state.repeats.is_noisy or not (keeps_blocks and isinstance(known, PackedConfigurations)):
            yield from (answered(self.task(numbers[row]), answers, row) for row in range(count))
            return
        marked = [row for row in range(count) if numbers[row] in marks] if marks else []
        keys, values, first = job.keys, tuple(answers.values[:, 0].tolist()), 0
        for row in [*sorted({*answers.unusual, *marked}), count]:
            if first < row:
                plain = range(numbers[first], numbers[row - 1] + 1)
                yield Block(plain, keys[first:row], values[first:row], answers.timing, known.unpack, self.settings.seed)
            if row < count:
                yield answered(self.task(numbers[row]), answers, row)
            first = row + 1

    def finish(self, finished: Finished) -> Finished:
        """Take the result of trials that have started. Returns it as it is stored."""
        if not isinstance(finished, Block):
            finished = self._with_marks(self._constrained(finished))
        for listener in self.listeners:
            listener.finished(finished)
        self.table.add(finished)
        self._arrive(finished)
        return finished

    def end_before(self, trials: float, reason: str) -> None:
        """There is time for so many more. If a noisy study needs those for its last repeats, it begins them."""
        state, ahead = self.state, 1 if self.settings.asynchronous else self.settings.batch
        needed = 0 if self._is_at_barrier else state.repeats.reserve(state.issued)
        if needed and trials < min(_TIME_MARGIN * (ahead + needed), state.limits.trials - state.issued):
            state.end_early(reason)

    def close(self) -> None:
        self._groups.restarts.drop()
        self.listeners = []  # they hold this, and such a circle would keep its cache until a full collection

    @property
    def _is_at_barrier(self) -> bool:
        return not self.settings.asynchronous and bool(self.state.running or self._retries)

    def _is_judged(self, number: int) -> bool:
        """A repeat or a retry is never pruned, so that it does not matter when it runs."""
        return "repeat_of" not in self.state.marks.get(number, ())

    def _next_trials(self) -> list[int]:
        state = self.state
        while not self._is_at_barrier:
            between_groups = not self._groups.has_open_batch
            if between_groups and state.table.heed_retries(state.issued):
                self._begin_from(state.finished)
            is_spent = state.issued >= state.limits.trials
            if is_spent or (between_groups and state.is_over(is_replaying=self._is_replaying)):
                most = 1 if self.settings.asynchronous else None
                return [] if state.stopped_for_failures else self._new_retries(most)
            if self._pruning is not None and (between_groups or self.settings.early_reports):
                self._pruning.show_finished()
            if self.settings.asynchronous:
                return [] if self._must_wait else self._ask()
            if numbers := self._without_stored(self._groups.issue() or []):
                self._is_replaying = False
                return numbers
        return []

    def _ask(self) -> list[int]:
        """Asynchronously, the state follows from the order of these asks and of the arrivals alone."""
        self.asks += 1
        numbers = self._groups.issue()
        while numbers == []:
            numbers = self._groups.issue()
        self._must_wait = numbers is None
        return numbers or []

    def _arrive(self, finished: Finished) -> None:
        state, asynchronous = self.state, self.settings.asynchronous
        self._arrivals += 1
        self._must_wait = False
        if not isinstance(finished, Block):
            self.state.marks.pop(finished.number, None)
            if finished.retried_after is not None:
                self._retries.pop(finished.number, None)
                if asynchronous and self.table.heed_retries(math.inf):
                    self._begin_from(state.finished)
                return
        if len(finished.numbers) == len(state.running):
            state.running.clear()
        else:
            for number in finished.numbers:
                del state.running[number]
        self._behind_barrier.append(finished)
        if asynchronous or not state.running:
            arrived, self._behind_barrier = sorted(self._behind_barrier, key=first_number), []
            if self._pruning is not None:
                self._pruning.add(each for each in arrived if not isinstance(each, Block))
            if state.take_in(arrived):
                self._groups.restarts.continue_anew()
            self._groups.tell_ready(is_news=asynchronous)

    def _with_marks(self, trial: FinishedTrial) -> FinishedTrial:
        marks = dict(self.state.marks.get(trial.number, ()))
        if trial.number in self._retries:
            marks["retried_after"] = len(self.table) - self.settings.inherited
        if self.settings.asynchronous:
            marks["arrival"] = Arrival(self._arrivals, self.asks)
        if self._pruning is not None and (notes := self._pruning.end(trial.number)):
            marks["pruner_notes"] = notes
        return replace(trial, **marks) if marks else trial

    def _constrained(self, trial: FinishedTrial) -> FinishedTrial:
        if self._algo.constraints_func is None:
            return trial
        from hydrotune.studies.storage.optuna_trials import with_constraints

        return with_constraints(trial, self.settings.space, self._algo.constraints_func)

    def _new_retries(self, most: int | None = None) -> list[int]:
        """Those of the stored failures come first, and those of new ones last."""
        failures = self.table.failures() if self.state.limits.retries_failures else []
        due = [trial for trial in failures if trial.number not in self._retried][:most]
        for trial in due:
            self._retried.add(trial.number)
            self._retries[trial.number] = self.state.configurations.candidate_again(trial)
            self.state.marks[trial.number] = {"repeat_of": trial.repeat_of, "origin": trial.origin}
        return [trial.number for trial in due]

    def _begin_from(self, numbers: Iterable[int]) -> None:
        """Begin a new search, which knows these trials and nothing else."""
        if trials := self.state.begin_from(numbers):
            self._groups.restarts.continue_anew()
            if self._pruning is not None:
                self._pruning.add(trials)

    def _without_stored(self, numbers: list[int]) -> list[int]:
        """In batches, a replay is the schedule itself: the stored trials finish as soon as they are issued."""
        state = self.state
        if len(self.table) <= len(state.finished):
            return numbers
        stored = [self.table.heeded(number) for number in numbers if number in self.table]
        for trial in stored:
            if not state.configurations.explains(state.running[trial.number], trial):
                self._diverge(trial.number)
                return []
        for trial in stored:
            self._arrive(trial)
        return [number for number in numbers if number in state.running]

    def _replay_arrivals(self, stored: Sequence[FinishedTrial]) -> None:
        """Each trial has its place among the asks. Those that were running when the study was killed are unstarted again."""
        state, placed = self.state, [(trial.arrival, trial) for trial in stored if trial.arrival is not None]
        for trial in stored:
            if trial.arrival is None:  # it was inherited, or ran while the study was in batches
                self.table.add(trial)
        self.table.heed_retries(math.inf)
        self._begin_from(self.table.numbers())
        for position, (arrival, trial) in enumerate(placed):
            while self.asks < arrival.asks:
                self._ask()
            if not self._explains(trial):
                for _, later in placed[position:]:
                    self.table.add(later)
                self._arrivals, self.asks = placed[-1][0].position + 1, placed[-1][0].asks
                self.table.heed_retries(math.inf)
                self._diverge(trial.number)
                break
            self.table.add(trial)
            self._arrive(trial)
            state.heed_failures(is_replaying=True)
        else:
            while self.asks < self.settings.asks:
                self._ask()
        self.unstarted = [number for number in state.running if number < self.settings.inherited + state.limits.trials]
        self._is_replaying = False

    def _explains(self, trial: FinishedTrial) -> bool:
        if trial.retried_after is not None:
            return trial.number in self.table
        running = self.state.running
        return trial.number in running and self.state.configurations.explains(running[trial.number], trial)

    def _diverge(self, number: int) -> None:
        """The stored trial of this number is another one, so the search goes on from all that are stored."""
        self.state.warn_of_divergence(number)
        self.state.running.clear()
        self.state.marks.clear()
        self._groups.abandon()
        self._must_wait = False
        self._begin_from(self.table.numbers())


def _configurations(settings: StudySettings, algo: Resolved, in_blocks: bool) -> Configurations:
    if settings.is_define_by_run:
        return DynamicConfigurations(settings, algo.allowed_values)
    packs = in_blocks and len(settings.signs) == 1 and not settings.asynchronous and fits_rows(settings.space)
    return PackedConfigurations(settings) if packs else Configurations(settings)
