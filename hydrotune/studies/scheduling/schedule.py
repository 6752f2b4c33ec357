"""Which batch of trials comes next: the deterministic core of a study, with no files, clocks or processes."""

from collections.abc import Generator, Iterable, Iterator, Sequence

from hydrotune.optimizers import Outcome
from hydrotune.optimizers.base import Origin, origin_of
from hydrotune.optimizers.registry import Resolved
from hydrotune.studies.scheduling.pruning import Pruner
from hydrotune.studies.scheduling.search import Limits, OptimizerLife, SearchState
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import TrialRecord
from hydrotune.studies.trial import Plan, Task

#: The trial that answers a plan, and whether it was answered from the cache.
_Answer = tuple[int, bool]
#: As many as our pruners need at a step.
OPENING_TRIALS = 4


class Schedule:
    """Numbers an optimizer's proposals, answers repeats from the cache, and stops at the budget.

    `records` may hold trials from an earlier process. They are never handed out again, so running a schedule from
    its start is also how a study resumes.
    """

    def __init__(
        self,
        settings: StudySettings,
        algo: Resolved,
        records: Iterable[TrialRecord],
        *,
        limits: Limits,
        folders: str,
        pruner: Pruner | None = None,
    ) -> None:
        self.state = SearchState(settings, algo, limits, folders)
        for record in records:
            self.add(record)
        #: The latest attempt at each trial.
        self.records = self.state.attempts.latest
        self._pruner = pruner
        is_new = len(self.records) <= settings.inherited + len(settings.initial)
        self._life = OptimizerLife(self.state, algo, may_advise=is_new)
        self._tasks: list[Task] = []
        self._is_replaying = True
        self._go_on_from(range(settings.inherited))
        self._batches = self._run()

    def pending(self) -> list[Task]:
        """The trials of the current batch that have no record yet. Empty when the study is over."""
        while True:
            self._tasks = [task for task in self._tasks if task.number not in self.records]
            if self._tasks:
                self._is_replaying = False
                return list(self._tasks)
            if (tasks := next(self._batches, None)) is None:
                return []
            self._tasks = tasks

    def add(self, record: TrialRecord) -> None:
        self.state.attempts.add(record)

    def close(self) -> None:
        self._life.drop()

    def _run(self) -> Iterator[list[Task]]:
        state = self.state
        if plans := state.configurations.starting_plans():
            answers = yield from self._evaluate(plans)
            self._life.starting_outcomes = self._outcomes(answers)
        while True:
            if state.attempts.heed_retries(state.issued):
                self._go_on_from(state.finished)
            if state.is_over(is_replaying=self._is_replaying):
                return
            if (yield from self._repeat()):
                continue
            if (probe := state.configurations.probe()) is not None:
                yield from self._evaluate([probe])
            elif self._life.is_worth_asking:
                yield from self._optimizer_batch()
            elif unseen := state.unseen_plans(state.settings.batch):
                self._life.note_new_trial()
                yield from self._evaluate(unseen)
            else:
                state.end_exhausted()

    def _optimizer_batch(self) -> Iterator[list[Task]]:
        optimizer = self._life.current()
        configs = optimizer.ask()
        if not configs:
            raise RuntimeError(f"The optimizer {self.state.settings.algo!r} proposed nothing.")
        plans = [self.state.configurations.plan(config) for config in configs]
        answers = yield from self._evaluate(plans, [origin_of(config) for config in configs])
        if self._life.optimizer is optimizer and len(outcomes := self._outcomes(answers)) == len(configs):
            optimizer.tell(outcomes)
        self._life.restart_if_repeating()

    def _evaluate(
        self, plans: Sequence[Plan], origins: Sequence[Origin | None] = ()
    ) -> Generator[list[Task], None, list[_Answer]]:
        """Yield the tasks for a batch, then return its answers: fewer if the budget ends it, none if it diverges."""
        pruning = None if self._pruning is None else self._pruning.rule()
        state, known, stored = self.state, self.state.configurations, self.state.attempts.heeded
        answers: dict[int, _Answer] = {}
        waiting = list(enumerate(plans))
        while waiting:
            wave, waiting = waiting, []
            tasks: list[Task] = []
            pause_at = state.repeats.pause_at(state.issued, known.least_count) if state.repeats.may_come else None
            for position, plan in wave:
                if (number := state.repeated_number(plan)) is not None:
                    answers[position] = (number, True)
                    self._life.note_repeat()
                    continue
                if state.issued >= state.limits.trials:
                    break
                must_wait = self._waits_for_opening(len(tasks)) or (bool(tasks) and state.issued == pause_at)
                if must_wait or (state.uses_cache and known.must_wait(plan)):
                    waiting.append((position, plan))
                    continue
                task = state.issue(plan, pruning, origins[position] if origins else None)
                if task.number in stored and self._has_diverged(task):
                    return []
                self._life.note_new_trial()
                answers[position] = (task.number, False)
                tasks.append(task)
            yield tasks
            self._take_in([stored[task.number] for task in tasks])
            if state.settings.early_reports and self._pruning is not None:
                pruning = self._pruning.rule()
            search = state.finished
            while waiting and (yield from self._repeat()):
                if state.finished is not search:  # it has diverged
                    return []
        return [answers[position] for position in sorted(answers)]

    def _repeat(self) -> Generator[list[Task], None, bool]:
        """Yield the round of repeats that is due. Returns whether there was one."""
        stored = self.state.attempts.heeded
        tasks = list(iter(self._life.issue_repeat, None)) if self.state.repeats.may_come else []
        if tasks and not any(task.number in stored and self._has_diverged(task) for task in tasks):
            yield tasks
            self._take_in([stored[task.number] for task in tasks])
        return bool(tasks)

    def _has_diverged(self, task: Task) -> bool:
        """If the stored trial of its number is another one, the search goes on from all that are stored."""
        stored = self.state.attempts.heeded
        if self.state.configurations.explains(task.plan, stored[task.number]):
            return False
        self.state.warn_of_divergence(task.number)
        self._go_on_from(stored)
        return True

    def _waits_for_opening(self, started: int) -> bool:
        """A first batch may be a quarter of the budget, so its first few trials go ahead, to judge the rest by."""
        return self.state.settings.early_reports and not self.state.finished and started >= OPENING_TRIALS

    def _take_in(self, records: Sequence[TrialRecord]) -> None:
        self._show_pruner(records)
        if self.state.take_in(records):
            self._life.continue_anew()

    def _go_on_from(self, numbers: Iterable[int]) -> None:
        """Begin a new search, which knows these trials and nothing else."""
        self._pruning = None if self._pruner is None else self._pruner.new_history(self.state.settings.sign)
        if records := self.state.begin_from(numbers):
            self._show_pruner(records)
            self._life.continue_anew()

    def _show_pruner(self, records: Sequence[TrialRecord]) -> None:
        if self._pruning is not None:
            for record in records:
                self._pruning.add(record)

    def _outcomes(self, answers: Iterable[_Answer]) -> list[Outcome]:
        outcomes = (self.state.outcome(number, repeated=repeated) for number, repeated in answers)
        return [outcome for outcome in outcomes if outcome is not None]
