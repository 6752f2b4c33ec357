"""What a search knows of its trials, whether it hands them out in batches or one at a time."""

import itertools
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hydrotune._support.checks import warn
from hydrotune.errors import FailedTrialsWarning
from hydrotune.optimizers import Outcome
from hydrotune.optimizers.base import Origin
from hydrotune.optimizers.factory import models_noise
from hydrotune.optimizers.registry import Resolved
from hydrotune.runs.provenance import library_versions
from hydrotune.search_spaces import Config
from hydrotune.studies.attempts import Attempts
from hydrotune.studies.configurations import Configurations, DeclaredConfigurations
from hydrotune.studies.dynamic_space.revealed import RevealedConfigurations
from hydrotune.studies.failures import KEEP_GOING, FailureStreak
from hydrotune.studies.pruning import Rule
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.repeats import Repeats
from hydrotune.studies.seeds import fill_seed, trial_seed
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.standings import Standings
from hydrotune.studies.task import Plan, Task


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
