"""Which trial comes next when none waits for a batch. Like the schedule of batches, it has no files, clocks or processes."""

import itertools
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from hydrotune.optimizers import AsynchronousOptimizer, Outcome
from hydrotune.optimizers.base import Origin, origin_of
from hydrotune.optimizers.registry import Resolved
from hydrotune.search_spaces import Config
from hydrotune.studies.asynchronous.live_pruning import LivePruning
from hydrotune.studies.scheduling.pruning import Pruner
from hydrotune.studies.scheduling.search import Limits, OptimizerLife, SearchState
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import Arrival, TrialRecord
from hydrotune.studies.trial import Plan, Task


class _Proposal(NamedTuple):
    """An optimizer's proposal that waits for a trial to finish."""

    optimizer: AsynchronousOptimizer
    ticket: int
    config: Config


class AsynchronousSchedule:
    """Gives a trial whenever it is asked, and takes in results in any order.

    Its state follows from the order of asks and arrivals alone. Each record stores its place in that order, so a study
    resumes by going through it again. The trials that were running when it was killed are then pending again.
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
        stored = list(records)
        self.state = SearchState(settings, algo, limits, folders)
        #: The latest attempt at each trial.
        self.records = self.state.attempts.latest
        self.pruning = None if pruner is None else LivePruning(pruner.new_history(settings.sign))
        #: How often it was asked for a new trial, whether or not it had one.
        self.asks = 0
        self._arrivals = 0
        self._life = OptimizerLife(self.state, algo, may_advise=len(stored) <= settings.inherited)
        self._tickets = itertools.count()
        self._running: dict[int, Task] = {}
        self._proposals: dict[int, list[_Proposal]] = {}
        self._starting_plans = deque(self.state.configurations.starting_plans())
        self._must_wait = False
        self._go_on_from([record for record in stored if record.arrival is None])
        self._replay([record for record in stored if record.arrival is not None])

    @property
    def is_over(self) -> bool:
        """Whether it will give no new trial."""
        return self.state.is_over(is_replaying=False)

    def pending(self) -> list[Task]:
        """The trials that it has given, in this process or an earlier one, and that have no record yet."""
        beyond_budget = self.state.settings.inherited + self.state.limits.trials
        return [task for number, task in self._running.items() if number < beyond_budget]

    def new_task(self) -> Task | None:
        """None if it is over, or must hear from a running trial first."""
        return None if self._must_wait or self.is_over else self._ask()

    def placed(self, record: TrialRecord) -> TrialRecord:
        """As it is to be stored and added."""
        return replace(record, arrival=Arrival(self._arrivals, self.asks))

    def add(self, record: TrialRecord) -> None:
        self._know(record)
        self._arrivals += 1
        self._must_wait = False
        if record.retried_after is not None:
            if self.state.attempts.heed_retries(math.inf):
                self._begin_from(self.state.finished)
            return
        del self._running[record.number]
        proposals = self._proposals.pop(record.number, [])
        if self.state.take_in([record]):
            self._life.continue_anew()
        elif record.repeat_of is None or proposals:
            self._tell(record.number, [each for each in proposals if each.optimizer is self._life.optimizer])

    def close(self) -> None:
        self._life.drop()

    def _ask(self) -> Task | None:
        self.asks += 1
        task = self._starting_task() or self._repeat()
        if task is None and not self.state.repeats.must_wait(self.state.issued):
            task = self._probe() or self._proposed_task()
        self._must_wait = task is None
        return task

    def _starting_task(self) -> Task | None:
        while self._starting_plans:
            plan = self._starting_plans.popleft()
            if self._repeated_number(plan) is None:
                return self._issue(plan)
        return None

    def _repeat(self) -> Task | None:
        if (task := self._life.issue_repeat()) is not None:
            self._running[task.number] = task
        return task

    def _probe(self) -> Task | None:
        plan = self.state.configurations.probe()
        return None if plan is None else self._issue(plan)

    def _proposed_task(self) -> Task | None:
        while self._life.is_worth_asking:
            optimizer, ticket = self._life.current(), next(self._tickets)
            assert isinstance(optimizer, AsynchronousOptimizer)
            optimizer.spent = self._life.trials_started
            if (config := optimizer.propose(ticket)) is None:
                if not self._running:
                    raise RuntimeError(f"The optimizer {self.state.settings.algo!r} proposed nothing.")
                return None
            proposal, plan = _Proposal(optimizer, ticket, config), self.state.configurations.plan(config)
            if (number := self._repeated_number(plan)) is None:
                task = self._issue(plan, origin_of(config))
                self._proposals[task.number] = [proposal]
                return task
            if number in self._running:
                self._proposals.setdefault(number, []).append(proposal)
            else:
                self._answer(proposal, number, repeated=True)
            self._life.note_repeat()
            self._life.restart_if_repeating()
        return self._unseen_task()

    def _unseen_task(self) -> Task | None:
        for plan in self.state.unseen_plans(len(self._running) + 1):
            if self._repeated_number(plan) is None:
                return self._issue(plan)
        if not self._running:
            self.state.end_exhausted()
        return None

    def _repeated_number(self, plan: Plan) -> int | None:
        number = self.state.repeated_number(plan)
        if number is None and self.state.uses_cache:
            return self.state.configurations.running_number(plan, self._running.values())
        return number

    def _issue(self, plan: Plan, origin: Origin | None = None) -> Task:
        task = self.state.issue(plan, self.pruning, origin)
        self._running[task.number] = task
        self._life.note_new_trial()
        return task

    def _tell(self, number: int, proposals: list[_Proposal]) -> None:
        for position, proposal in enumerate(proposals):
            self._answer(proposal, number, repeated=position > 0)
        if proposals or (outcome := self.state.outcome(number, repeated=False)) is None:
            return
        # It was a starting point, or an earlier optimizer's.
        if isinstance(self._life.optimizer, AsynchronousOptimizer):
            self._life.optimizer.observe(None, outcome)
        else:
            self._life.starting_outcomes.append(outcome)

    def _answer(self, proposal: _Proposal, number: int, *, repeated: bool) -> None:
        outcome = self.state.outcome(number, repeated=repeated)
        if outcome is None:  # the trial ended before it had asked for the searched parameters
            losses = (math.inf,) * len(self.state.settings.signs)
            outcome = Outcome(params=proposal.config, loss=math.inf, repeated=repeated, losses=losses)
        proposal.optimizer.observe(proposal.ticket, outcome)

    def _replay(self, records: list[TrialRecord]) -> None:
        for position, record in enumerate(records):
            assert record.arrival is not None
            self._ask_until(record.arrival.asks)
            if not self._explains(record):
                self._running.clear()
                self._go_on_from(records[position:])
                self.state.warn_of_divergence(record.number)
                return
            self.add(record)
            self.state.heed_failures(is_replaying=True)
        self._ask_until(self.state.settings.asks)

    def _ask_until(self, asks: int) -> None:
        while self.asks < asks:
            self._ask()

    def _explains(self, record: TrialRecord) -> bool:
        if record.retried_after is not None:
            return record.number in self.records
        task = self._running.get(record.number)
        return task is not None and self.state.configurations.explains(task.plan, record)

    def _go_on_from(self, records: list[TrialRecord]) -> None:
        """Begin a new search, which knows these trials too, without asking how they came about."""
        for record in records:
            self._know(record)
            if record.arrival is not None:
                self._arrivals, self.asks = record.arrival.position + 1, record.arrival.asks
        self.state.attempts.heed_retries(math.inf)
        if self.records:
            self._begin_from(self.state.attempts.heeded)

    def _know(self, record: TrialRecord) -> None:
        self.state.attempts.add(record)
        if self.pruning is not None:
            self.pruning.add(record)

    def _begin_from(self, numbers: Iterable[int]) -> None:
        self.state.begin_from(numbers, self._running.values())
        self._life.continue_anew()
