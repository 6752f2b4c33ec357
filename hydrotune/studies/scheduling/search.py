"""What a search knows of its trials, and when it stops."""

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import warn
from hydrotune.errors import FailedTrialsWarning
from hydrotune.optimizers.base import Outcome, declares
from hydrotune.optimizers.registry import Resolved
from hydrotune.runs.provenance import library_versions
from hydrotune.search_spaces import Config
from hydrotune.studies.results.ranking import Ranking
from hydrotune.studies.scheduling.configurations import Configurations
from hydrotune.studies.scheduling.failures import KEEP_GOING, FailureStreak
from hydrotune.studies.scheduling.repeats import Repeats
from hydrotune.studies.settings import StudySettings, fill_seed
from hydrotune.studies.table import Block, Finished, FinishedTrial, TrialTable


@dataclass(frozen=True, kw_only=True)
class Limits:
    """When a schedule ends. None of these changes the trials before that."""

    #: The number of new trials. It may be infinite.
    trials: float
    patience: int | None = None
    stops_for_failures: bool = True
    retries_failures: bool = False


class SearchState:
    """Numbers the trials, ranks those that have finished, and says when to stop."""

    def __init__(self, settings: StudySettings, algo: Resolved, limits: Limits, known: Configurations) -> None:
        self.settings, self.limits, self.configurations = settings, limits, known
        #: All that have finished. In a replay that is more than the search has come to.
        self.table = TrialTable()
        #: By number, the candidates of the trials that have been issued and have not finished.
        self.running: dict[int, Any] = {}
        #: By number, the fields that the schedule itself gives a running trial, such as `repeat_of`.
        self.marks: dict[int, dict[str, Any]] = {}
        #: Why the search ended before its budget, if it did.
        self.ending = ""
        self.stopped_for_failures = False
        self._streak = FailureStreak(settings.batch)
        #: Whether the optimizer has a search of its own for noise.
        self.has_noise_model = len(settings.signs) == 1 and declares(algo.kind, "for_noise")
        self.repeats = Repeats(settings, has_model=self.has_noise_model)
        #: Once the search is to end early: after how many trials its last repeats are over, and why.
        self._early_end: tuple[int, str] | None = None
        self.begin_from(())

    def begin_from(self, numbers: Iterable[int]) -> list[FinishedTrial]:
        """Know these finished trials, which are returned, and the running ones, and nothing else."""
        trials = [self.table.heeded(number) for number in sorted(numbers)]
        #: The numbers of the finished trials that the search knows.
        self.finished: list[int] = []
        self._ranking = Ranking(self.settings.signs)
        for trial in trials:
            self._rank(trial)
        self.repeats.forget_all_but(self.running)
        self.configurations.forget()
        self.configurations.learn(trials)
        for number, candidate in self.running.items():
            self.configurations.claim(candidate, number)
        taken = {*self.finished, *self.running}
        self.free_numbers = itertools.filterfalse(taken.__contains__, itertools.count())
        #: The study's own trials so far, which leaves out the inherited ones.
        self.issued = len(taken) - self.settings.inherited
        return trials

    def take_in(self, arrived: Sequence[Finished]) -> bool:
        """Returns whether another optimizer must go on from them: the space has changed, or noise has shown."""
        was_noisy, space = self.repeats.is_noisy, self.configurations.space
        for finished in arrived:
            self._streak.add(finished)
            self._rank(finished)
        self.configurations.learn([each for each in arrived if not isinstance(each, Block)])
        return self.configurations.space is not space or (self.has_noise_model and self.repeats.is_noisy != was_noisy)

    def outcome(self, number: int, *, repeated: bool) -> Outcome | None:
        """A finished trial as an optimizer is told it, if it lies in the searched space."""
        trial = self.table.heeded(number)
        config = self.configurations.config_of(trial)
        return None if config is None else self._ranking.outcome(trial, config, repeated=repeated)

    def losses(self, numbers: Sequence[int]) -> Array:
        """Those of their outcomes."""
        table, losses = self.table, np.empty(len(numbers))
        if table.blocks:  # a number beyond the column is that of a single trial, whose loss comes next
            losses = np.frombuffer(table.block_values).take(numbers, mode="clip") * self.settings.signs[0]
        if not table.single.keys().isdisjoint(numbers):
            for position, number in enumerate(numbers):
                if number in table.single:
                    losses[position] = self._ranking.loss(table.heeded(number))
        return losses

    @property
    def uses_cache(self) -> bool:
        return self.settings.cache is not False and not self.repeats.is_noisy

    def unseen_candidates(self, count: int) -> list[Any]:
        """New configurations, for when even restarts of the optimizer find none."""
        known, space = self.configurations, self.configurations.space
        rng = np.random.default_rng(fill_seed(self.settings.seed, self.settings.inherited + self.issued))
        drawn = map(space.decode, rng.uniform(-1, 1, (1000, len(space))))
        unseen: list[Any] = []
        for candidate in itertools.chain(map(known.candidate, drawn), known.every_candidate()):
            if known.repeated_number(candidate) is None and candidate not in unseen:
                unseen.append(candidate)
                if len(unseen) == count:
                    break
        return unseen

    def trial_to_repeat(self, leader: Callable[[], Config | None]) -> FinishedTrial | None:
        """The one that is due to run again now, if any. `leader` asks the optimizer."""
        if self.issued >= self.limits.trials or self._has_ended_early:
            return None

        def nearest_to_leader(trials: Sequence[FinishedTrial]) -> FinishedTrial | None:
            if not self.has_noise_model or (config := leader()) is None:
                return None
            encode, configs = self.configurations.space.encode, map(self.configurations.config_of, trials)
            gaps = [np.inf if each is None else np.abs(encode(each) - encode(config)).max() for each in configs]
            return trials[int(np.argmin(gaps))]

        return self.repeats.next(self.issued, self.configurations.least_count, self._finished_trials, nearest_to_leader)

    def end_early(self, reason: str) -> None:
        """Under noise, only after the repeats that name the best."""
        if self._early_end is None:
            # A replay that has yet to reach the stored trials' end must not put repeats among them.
            is_behind = len(self.table) > self.settings.inherited + self.issued
            has_repeats = self.repeats.is_noisy and (not is_behind or self.issued in self.repeats.early_ends)
            self._early_end = (self.repeats.end_early(self.issued) if has_repeats else self.issued), reason

    def is_over(self, *, is_replaying: bool) -> bool:
        """Whether no further trial is to be issued."""
        limits = self.limits
        if self.ending or self.issued >= limits.trials:
            return True
        if limits.patience is not None and self._ranking.since_best >= limits.patience and not self._awaits_check:
            self.end_early(f"Stopped after {self._ranking.since_best} trials without improvement.")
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
            f"All {len(self.table)} stored trials are kept and the search goes on from them, "
            "but not exactly as it would have."
        )

    def _finished_trials(self) -> list[FinishedTrial]:
        return list(map(self.table.heeded, self.finished))

    @property
    def _awaits_check(self) -> bool:
        is_due = self.repeats.to_check(self.issued, self.configurations.least_count, self._finished_trials) is not None
        return is_due or bool(self.repeats.running)

    @property
    def _has_ended_early(self) -> bool:
        return self._early_end is not None and self.issued >= self._early_end[0]

    def _rank(self, finished: Finished) -> None:
        self.finished += finished.numbers
        self._ranking.add(finished)
        if self.repeats.may_come and not isinstance(finished, Block):
            self.repeats.add(finished, self.table)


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
