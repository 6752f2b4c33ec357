"""What a search knows of its trials, whether it hands them out in batches or one at a time."""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrotune._support.checks import warn
from hydrotune.errors import FailedTrialsWarning
from hydrotune.optimizers import Optimizer, Outcome
from hydrotune.optimizers.base import Origin
from hydrotune.optimizers.factory import make_optimizer, models_noise
from hydrotune.optimizers.registry import Resolved
from hydrotune.runs.provenance import library_versions
from hydrotune.search_spaces import Config
from hydrotune.studies.dynamic_space.configurations import RevealedConfigurations
from hydrotune.studies.ranking import Standings
from hydrotune.studies.scheduling.configurations import Configurations, DeclaredConfigurations
from hydrotune.studies.scheduling.failures import KEEP_GOING, FailureStreak
from hydrotune.studies.scheduling.pruning import Rule
from hydrotune.studies.scheduling.repeats import Repeats
from hydrotune.studies.settings import StudySettings, fill_seed, optimizer_seed, trial_seed
from hydrotune.studies.table import Attempts, TrialRecord
from hydrotune.studies.trial import Plan, Task


@dataclass(frozen=True, kw_only=True)
class Limits:
    """When a schedule ends. None of these changes the trials before that."""

    #: The number of new trials. It may be infinite.
    trials: float
    patience: int | None = None
    stops_for_failures: bool = True


class SearchState:
    """Numbers the trials, ranks those that have finished, and says when to stop."""

    def __init__(self, settings: StudySettings, algo: Resolved, limits: Limits, folders: str) -> None:
        self.settings, self.limits, self._folders = settings, limits, folders
        self.attempts = Attempts()
        self.configurations: Configurations[Any] = DeclaredConfigurations(settings)
        if settings.is_define_by_run:
            self.configurations = RevealedConfigurations(settings, algo.allowed_values)
        #: Why the search ended before its budget, if it did.
        self.ending = ""
        self.stopped_for_failures = False
        #: By number, who proposed each trial, where the optimizer said so.
        self.origins: dict[int, Origin] = {}
        self._streak = FailureStreak(settings.batch)
        #: Whether the optimizer has a search of its own for noise.
        self.has_noise_model = models_noise(algo.kind, len(settings.signs))
        self.repeats = Repeats(settings, has_model=self.has_noise_model)
        #: Once the search is to end early: after how many trials its last repeats are over, and why.
        self._early_end: tuple[int, str] | None = None
        self.begin_from(())

    def begin_from(self, numbers: Iterable[int], running: Collection[Task] = ()) -> list[TrialRecord]:
        """Know these finished trials, which are returned, and these running ones, and nothing else."""
        records = [self.attempts.heeded[number] for number in sorted(numbers)]
        #: The numbers of the finished trials that the search knows.
        self.finished: list[int] = []
        self._standings = Standings(self.settings.signs)
        self._since_best = 0
        self._rank(records)
        self.repeats.forget_all_but(task.number for task in running)
        self.configurations.forget()
        self.configurations.learn(records)
        for task in running:
            self.configurations.claim(task.plan, task.number)
        taken = {*self.finished, *(task.number for task in running)}
        self._free_numbers = (number for number in itertools.count() if number not in taken)
        #: The study's own trials so far, which leaves out the inherited ones.
        self.issued = len(taken) - self.settings.inherited
        return records

    def issue(self, plan: Plan, pruning: Rule | None, origin: Origin | None = None) -> Task:
        """A new trial."""
        number = next(self._free_numbers)
        self.configurations.claim(plan, number)
        self.issued += 1
        if origin is not None:
            self.origins[number] = origin
        return self._task(number, plan, pruning)

    def retry_of(self, record: TrialRecord) -> Task:
        """A failed trial's task. No pruner judges it, so that it does not matter when it runs."""
        task = self._task(record.number, self.configurations.plan_again(record), None)
        return replace(task, repeat_of=record.repeat_of, start=None)

    def issue_repeat(self, leader: Callable[[], Config | None]) -> Task | None:
        """A new trial that repeats a finished one, if that is due. No pruner judges it. `leader` asks the optimizer."""
        if not self.repeats.may_come or self.issued >= self.limits.trials or self._has_ended_early:
            return None

        def nearest_to_leader(records: Sequence[TrialRecord]) -> TrialRecord | None:
            if not self.has_noise_model or (config := leader()) is None:
                return None
            encode, configs = self.configurations.space.encode, map(self.configurations.config_of, records)
            gaps = [np.inf if each is None else np.abs(encode(each) - encode(config)).max() for each in configs]
            return records[int(np.argmin(gaps))]

        source = self.repeats.next(
            self.issued, self.configurations.least_count, self._finished_records, nearest_to_leader
        )
        if source is None:
            return None
        task = replace(self.issue(self.configurations.plan_again(source), None), repeat_of=source.number)
        self.repeats.running.add(task.number)
        return task

    def end_early(self, reason: str) -> None:
        """Under noise, only after the repeats that name the best."""
        if self._early_end is None:
            # A replay that has yet to reach the stored trials' end must not put repeats among them.
            is_behind = len(self.attempts.latest) > self.settings.inherited + self.issued
            has_repeats = self.repeats.is_noisy and (not is_behind or self.issued in self.repeats.early_ends)
            self._early_end = (self.repeats.end_early(self.issued) if has_repeats else self.issued), reason

    def _finished_records(self) -> list[TrialRecord]:
        return [self.attempts.heeded[number] for number in self.finished]

    @property
    def _awaits_check(self) -> bool:
        is_due = self.repeats.to_check(self.issued, self.configurations.least_count, self._finished_records) is not None
        return is_due or bool(self.repeats.running)

    @property
    def _has_ended_early(self) -> bool:
        return self._early_end is not None and self.issued >= self._early_end[0]

    @property
    def uses_cache(self) -> bool:
        return self.settings.cache is not False and not self.repeats.is_noisy

    def repeated_number(self, plan: Plan) -> int | None:
        """The trial that answers a plan from the cache."""
        return self.configurations.repeated_number(plan) if self.uses_cache else None

    def take_in(self, records: Sequence[TrialRecord]) -> bool:
        """Returns whether another optimizer must go on from them: the space has changed, or noise has shown."""
        was_noisy = self.repeats.is_noisy
        for record in records:
            self._streak.add(record)
        self._rank(records)
        space = self.configurations.space
        self.configurations.learn(records)
        return self.configurations.space is not space or (self.has_noise_model and self.repeats.is_noisy != was_noisy)

    def outcome(self, number: int, *, repeated: bool) -> Outcome | None:
        """A finished trial as an optimizer is told it, if it lies in the searched space."""
        record = self.attempts.heeded[number]
        config = self.configurations.config_of(record)
        return None if config is None else self._standings.outcome(record, config, repeated=repeated)

    def unseen_plans(self, count: int) -> list[Plan]:
        """New configurations, for when even restarts of the optimizer find none."""
        known, space = self.configurations, self.configurations.space
        rng = np.random.default_rng(fill_seed(self.settings.seed, self.settings.inherited + self.issued))
        drawn = map(space.decode, rng.uniform(-1, 1, (1000, len(space))))
        unseen: list[Plan] = []
        for plan in itertools.chain(map(known.plan, drawn), known.every_plan()):
            if known.repeated_number(plan) is None and plan not in unseen:
                unseen.append(plan)
                if len(unseen) == count:
                    break
        return unseen

    def is_over(self, *, is_replaying: bool) -> bool:
        """Whether no further trial is to be issued."""
        limits = self.limits
        if self.ending or self.issued >= limits.trials:
            return True
        if limits.patience is not None and self._since_best >= limits.patience and not self._awaits_check:
            self.end_early(f"Stopped after {self._since_best} trials without improvement.")
        if self.uses_cache and self.configurations.is_exhausted:
            self.end_exhausted()
        elif self._early_end is not None and self._has_ended_early:
            self.ending = self._early_end[1]
        else:
            self.heed_failures(is_replaying=is_replaying)
        return bool(self.ending)

    def heed_failures(self, *, is_replaying: bool) -> None:
        if not self._streak.is_too_long:
            return
        # Resuming a study that stopped here means that it should go on.
        if self.limits.stops_for_failures and not is_replaying:
            self.stopped_for_failures = True
            self.ending = f"Stopped after {self._streak.length} failures in a row."
            warn(f"{self.ending} {KEEP_GOING} The last: {self._streak.latest_error}", FailedTrialsWarning)
        self._streak.start_again()

    def end_exhausted(self) -> None:
        count = self.settings.inherited + self.issued
        self.ending = f"The space is exhausted: all {count} configurations were evaluated."
        warn(self.ending)

    def warn_of_divergence(self, number: int) -> None:
        warn(
            f"The replay diverged at trial {number}. {_cause_of_divergence(self.settings)} "
            f"All {len(self.attempts.latest)} stored trials are kept and the search goes on from them, "
            "but not exactly as it would have."
        )

    def _task(self, number: int, plan: Plan, pruning: Rule | None) -> Task:
        seed = trial_seed(self.settings.seed, number)
        return Task(
            number=number,
            seed=seed,
            plan=plan,
            folders=self._folders,
            signs=self.settings.signs,
            pruning=pruning,
            early_reports=self.settings.early_reports,
            start=self.settings.starts,
        )

    def _rank(self, records: Iterable[TrialRecord]) -> None:
        for record in records:
            self.finished.append(record.number)
            if self.repeats.may_come:
                self.repeats.add(record, self.attempts.heeded)
            is_better = self._standings.add(record)
            self._since_best = 0 if is_better or record.inherited else self._since_best + 1


def _cause_of_divergence(settings: StudySettings) -> str:
    installed = library_versions()
    changes = [
        f"{name} from {stored} to {installed[name]}"
        for name, stored in settings.versions.items()
        if installed.get(name, stored) != stored
    ]
    if changes:
        return f"Since the study began, these have changed: {', '.join(changes)}."
    return "Probably this processor rounds differently from the one that began it, or the optimizer's code has changed."


# FOLD When a search starts an optimizer, what that is told of earlier trials, and when it is given up.
#: An optimizer is given up after this many repeats in a row, or this many batches of them if that is more.
_FEWEST_REPEATS, _REPEATED_BATCHES = 20, 3
#: After this many restarts without a new trial, no optimizer is expected to find one.
MOST_IDLE_RESTARTS = 2


def most_repeats(batch: int) -> int:
    return max(_FEWEST_REPEATS, _REPEATED_BATCHES * batch)


class OptimizerLife:
    """Holds a search's current optimizer, which is made when it is first needed."""

    def __init__(self, state: SearchState, algo: Resolved, *, may_advise: bool) -> None:
        self._state, self._algo, self._may_advise = state, algo, may_advise
        #: None between one optimizer and the next.
        self.optimizer: Optimizer | None = None
        #: The starting points, for the next optimizer.
        self.starting_outcomes: list[Outcome] = []
        #: Whether the next optimizer continues from all the trials, rather than starting afresh.
        self._continues = False
        self._issued_before = 0
        self._repeats = 0
        self._idle_restarts = 0

    @property
    def is_worth_asking(self) -> bool:
        return self._idle_restarts < MOST_IDLE_RESTARTS

    @property
    def trials_started(self) -> int:
        """Since the current optimizer was made."""
        return self._state.issued - self._issued_before

    def current(self) -> Optimizer:
        """With its budget brought up to date."""
        state = self._state
        if self.optimizer is None:
            self._issued_before = state.issued
        whole = state.settings.budget_after(state.issued)
        budget = max(whole - state.repeats.reserve(whole) - self._issued_before, 1)
        self.optimizer = self.optimizer or self._new_optimizer(budget)
        self.optimizer.budget = budget
        return self.optimizer

    def issue_repeat(self) -> Task | None:
        """Under noise these are no part of the optimizer's budget. The one check of other objectives is not missed."""
        task = self._state.issue_repeat(lambda: self.current().leader())
        if task is not None and self._state.repeats.is_noisy:
            self._issued_before += 1
        return task

    def drop(self) -> None:
        if self.optimizer is not None:
            self.optimizer.close()
        self.optimizer = None

    def continue_anew(self) -> None:
        """The next optimizer gets all the finished trials."""
        self.drop()
        self._continues, self.starting_outcomes = True, []

    def note_repeat(self) -> None:
        self._repeats += 1

    def note_new_trial(self) -> None:
        self._repeats = self._idle_restarts = 0

    def restart_if_repeating(self) -> None:
        if self._repeats >= most_repeats(self._state.settings.batch):
            self.drop()
            self._repeats = 0
            self._idle_restarts += 1

    def _new_optimizer(self, budget: int) -> Optimizer:
        state, settings = self._state, self._state.settings
        optimizer = make_optimizer(
            self._algo.kind,
            state.configurations.space,
            budget=budget,
            seed=optimizer_seed(settings.seed, settings.inherited + state.issued, self._idle_restarts),
            batch=settings.batch,
            options=settings.options,
            objectives=len(settings.signs),
            asynchronous=settings.asynchronous,
            noisy=state.has_noise_model and state.repeats.is_noisy,
        )
        known = (state.outcome(number, repeated=True) for number in state.finished if self._continues)
        if earlier := [outcome for outcome in known if outcome is not None]:
            optimizer.continue_from(earlier)
        elif self.starting_outcomes:
            optimizer.start_from(self.starting_outcomes)
        self._continues, self.starting_outcomes = False, []
        if self._may_advise and (advice := optimizer.advice()):
            warn(advice)
        self._may_advise = False
        return optimizer
