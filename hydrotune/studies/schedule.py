"""Which trial comes next: the deterministic core of a study, with no files, clocks or processes."""

import itertools
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrotune._support.checks import warn
from hydrotune._support.seeds import derive_seed
from hydrotune.errors import FailedTrialsWarning
from hydrotune.optimizers import Optimizer, Outcome
from hydrotune.optimizers.registry import Resolved
from hydrotune.optimizers.scalarized import make_optimizer
from hydrotune.studies.attempts import Attempts
from hydrotune.studies.configurations import Configurations, DeclaredConfigurations
from hydrotune.studies.define_by_run.revealed import RevealedConfigurations
from hydrotune.studies.failures import KEEP_GOING, FailureStreak
from hydrotune.studies.pruning import Pruner, Rule
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.standings import Standings
from hydrotune.studies.task import Plan, Task

_TRIAL_STREAM, _OPTIMIZER_STREAM, _FILL_STREAM = range(3)

#: The trial that answers a plan, and whether it was answered from the cache.
_Answer = tuple[int, bool]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """When a schedule ends. None of these changes the trials before that."""

    #: The number of new trials. It may be infinite.
    trials: float
    patience: int | None = None
    stops_for_failures: bool = True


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
        self.settings = settings
        self._attempts = Attempts()
        for record in records:
            self.add(record)
        #: The latest attempt at each trial.
        self.records = self._attempts.latest
        #: Why the schedule ended before its budget, if it did.
        self.ending = ""
        self.stopped_for_failures = False
        self._algo, self._limits, self._folders, self._pruner = algo, limits, folders, pruner
        self._configurations: Configurations[Any] = DeclaredConfigurations(settings)
        if settings.is_define_by_run:
            self._configurations = RevealedConfigurations(settings, algo.allowed_values)
        self._tasks: list[Task] = []
        self._streak = FailureStreak(settings.batch)
        self._is_replaying = True
        self._may_advise = len(self.records) <= settings.inherited + len(settings.initial)
        self._since_best = 0
        self._repeats = 0
        self._idle_restarts = 0
        self._optimizer: Optimizer | None = None
        self._issued_before_optimizer = 0
        self._starting_outcomes: list[Outcome] = []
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
        self._attempts.add(record)

    def retry_of(self, record: TrialRecord) -> Task:
        """A failed trial's task. No pruner judges it, so that it does not matter when it runs."""
        return self._task(record.number, self._configurations.plan_again(record), None)

    def drop_optimizer(self) -> None:
        if self._optimizer is not None:
            self._optimizer.close()
        self._optimizer = None

    def _run(self) -> Iterator[list[Task]]:
        if plans := self._configurations.starting_plans():
            answers = yield from self._evaluate(plans)
            self._starting_outcomes = self._outcomes(answers)
        while True:
            if self._attempts.heed_retries(self._issued):
                self._go_on_from(self._taken)
            if self._over():
                return
            if (probe := self._configurations.probe()) is not None:
                yield from self._evaluate([probe])
            elif self._idle_restarts < 2:
                yield from self._optimizer_batch()
            elif unseen := self._unseen_plans():
                yield from self._evaluate(unseen)
            else:
                self.ending = self._exhausted()

    def _optimizer_batch(self) -> Iterator[list[Task]]:
        optimizer = self._current_optimizer()
        configs = optimizer.ask()
        if not configs:
            raise RuntimeError(f"The optimizer {self.settings.algo!r} proposed nothing.")
        answers = yield from self._evaluate([self._configurations.plan(config) for config in configs])
        if self._optimizer is optimizer and len(outcomes := self._outcomes(answers)) == len(configs):
            optimizer.tell(outcomes)
        if self._repeats >= max(20, 3 * self.settings.batch):
            self.drop_optimizer()
            self._repeats = 0
            self._idle_restarts += 1

    def _evaluate(self, plans: Sequence[Plan]) -> Generator[list[Task], None, list[_Answer]]:
        """Yield the tasks for a batch, then return its answers: fewer if the budget ends it, none if it diverges."""
        pruning = None if self._pruning is None else self._pruning.rule()
        known, cache = self._configurations, self.settings.cache
        answers: dict[int, _Answer] = {}
        waiting = list(enumerate(plans))
        while waiting:
            wave, waiting, tasks = waiting, [], []
            for position, plan in wave:
                if cache and (number := known.repeated_number(plan)) is not None:
                    answers[position] = (number, True)
                    self._repeats += 1
                    continue
                if self._issued >= self._limits.trials:
                    break
                if cache and known.must_wait(plan):
                    waiting.append((position, plan))
                    continue
                number = next(self._free_numbers)
                if number in self._attempts.heeded and not known.explains(plan, self._attempts.heeded[number]):
                    self._give_up_replay(number)
                    return []
                known.claim(plan, number)
                self._issued += 1
                self._repeats = self._idle_restarts = 0
                answers[position] = (number, False)
                tasks.append(self._task(number, plan, pruning))
            yield tasks
            self._take_in([self._attempts.heeded[task.number] for task in tasks])
        return [answers[position] for position in sorted(answers)]

    def _task(self, number: int, plan: Plan, pruning: Rule | None) -> Task:
        seed = derive_seed(self.settings.seed, _TRIAL_STREAM, number)
        return Task(
            number=number, seed=seed, plan=plan, folders=self._folders, signs=self.settings.signs, pruning=pruning
        )

    def _take_in(self, records: Sequence[TrialRecord]) -> None:
        for record in records:
            self._streak.add(record)
        self._rank(records)
        space = self._configurations.space
        self._configurations.learn(records)
        if self._configurations.space is not space:
            self.drop_optimizer()
            self._continues = True

    def _rank(self, records: Iterable[TrialRecord]) -> None:
        for record in records:
            self._taken.append(record.number)
            if self._pruning is not None:
                self._pruning.add(record)
            is_better = self._standings.add(record)
            self._since_best = 0 if is_better or record.inherited else self._since_best + 1

    def _go_on_from(self, numbers: Iterable[int]) -> None:
        """Begin a new search, which knows these trials and nothing else."""
        records = [self._attempts.heeded[number] for number in sorted(numbers)]
        #: The numbers of the finished trials that the search knows.
        self._taken: list[int] = []
        self._standings = Standings(self.settings.signs)
        self._pruning = None if self._pruner is None else self._pruner.new_history(self.settings.sign)
        self._since_best = 0
        self._rank(records)
        self._configurations.forget()
        self._configurations.learn(records)
        taken = set(self._taken)
        self._free_numbers = (number for number in itertools.count() if number not in taken)
        #: The study's own trials so far, which leaves out the inherited ones.
        self._issued = len(taken) - self.settings.inherited
        self.drop_optimizer()
        #: Whether the next optimizer continues from all the trials, rather than starting afresh.
        self._continues = bool(records)

    def _give_up_replay(self, number: int) -> None:
        warn(
            f"The replay diverged at trial {number}, probably because a library changed. All {len(self.records)} "
            "stored trials are kept and the search goes on from them, but not exactly as it would have."
        )
        self._go_on_from(self._attempts.heeded)

    def _outcomes(self, answers: Iterable[_Answer]) -> list[Outcome]:
        outcomes = []
        for number, repeated in answers:
            record = self._attempts.heeded[number]
            if (config := self._configurations.config_of(record)) is not None:
                outcomes.append(self._standings.outcome(record, config, repeated=repeated))
        return outcomes

    def _over(self) -> bool:
        if self.ending or self._issued >= self._limits.trials:
            return True
        if self.settings.cache and self._configurations.is_exhausted:
            self.ending = self._exhausted()
        elif self._limits.patience is not None and self._since_best >= self._limits.patience:
            self.ending = f"Stopped after {self._since_best} trials without improvement."
        elif self._streak.is_too_long:
            # Resuming a study that stopped here means that it should go on.
            if self._limits.stops_for_failures and not self._is_replaying:
                self.stopped_for_failures = True
                self.ending = f"Stopped after {self._streak.length} failures in a row."
                warn(f"{self.ending} {KEEP_GOING} The last: {self._streak.latest_error}", FailedTrialsWarning)
            self._streak.start_again()
        return bool(self.ending)

    def _exhausted(self) -> str:
        message = f"The space is exhausted: all {len(self._taken)} configurations were evaluated."
        warn(message)
        return message

    def _current_optimizer(self) -> Optimizer:
        if self._optimizer is None:
            self._issued_before_optimizer = self._issued
        budget = self.settings.budget_after(self._issued) - self._issued_before_optimizer
        self._optimizer = self._optimizer or self._new_optimizer(budget)
        self._optimizer.budget = budget
        return self._optimizer

    def _new_optimizer(self, budget: int) -> Optimizer:
        settings = self.settings
        optimizer = make_optimizer(
            self._algo.kind,
            self._configurations.space,
            budget=budget,
            seed=derive_seed(settings.seed, _OPTIMIZER_STREAM, len(self._taken), self._idle_restarts),
            batch=settings.batch,
            options=settings.options,
            objectives=len(settings.signs),
        )
        earlier = self._outcomes((number, True) for number in self._taken) if self._continues else []
        if earlier:
            optimizer.continue_from(earlier)
        elif self._starting_outcomes:
            optimizer.start_from(self._starting_outcomes)
        self._continues, self._starting_outcomes = False, []
        if self._may_advise and (advice := optimizer.advice()):
            warn(advice)
        self._may_advise = False
        return optimizer

    def _unseen_plans(self) -> list[Plan]:
        """A batch of new configurations, for when even restarts find none."""
        self._idle_restarts = 0
        known, space = self._configurations, self._configurations.space
        rng = np.random.default_rng(derive_seed(self.settings.seed, _FILL_STREAM, len(self._taken)))
        drawn = map(space.decode, rng.uniform(-1, 1, (1000, len(space))))
        unseen: list[Plan] = []
        for plan in itertools.chain(map(known.plan, drawn), known.every_plan()):
            if known.repeated_number(plan) is None and plan not in unseen:
                unseen.append(plan)
                if len(unseen) == self.settings.batch:
                    break
        return unseen
