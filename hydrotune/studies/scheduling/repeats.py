"""Which finished trials run again: one to learn whether the objective is noisy, and if it is, the leaders at the end.

The optimizer is not told of them, so its rules stay as they are. Like a schedule, this has no clock.
"""

import itertools
import math
import statistics
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence

from hydrotune.studies.results import ranking
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial, TrialTable, best_first, have_same_values

#: A smaller budget cannot spare a trial for the check, which comes after so many trials.
_LEAST_BUDGET, _CHECK_AFTER = 20, 10
#: Sums in another order differ by less.
_ROUNDING = 1e-9
#: The finalist runs about the root of the budget times, within the first share of it. The runoff before that takes as
#: many trials, within the second share for both.
_MOST_FINAL_SHARE, _MOST_SHARE = 0.25, 0.3
#: While no noise has shown, so many are enough to tell a spike.
_QUIET_FINAL = 2
#: With several objectives, this share of the budget repeats the front.
_FRONT_SHARE = 0.2


class Repeats:
    """Trials are counted without the inherited ones. `has_model` says that the optimizer names the leader itself.

    `configurations` is the least number of them that the space can have.
    """

    def __init__(self, settings: StudySettings, *, has_model: bool) -> None:
        self._settings, self._has_model = settings, has_model
        #: Whether the cache is off and the best is to be a mean.
        self.is_noisy = settings.cache is False and settings.noisy
        #: After how many trials the search was ended before its budget, each time, to leave room for the repeats.
        self.early_ends = list(settings.early_ends)
        #: The numbers of the repeats that have not finished.
        self.running: set[int] = set()
        self._has_shown_noise = False
        self._needs_check = settings.cache is None or (self.is_noisy and not has_model)
        soonest = min(_CHECK_AFTER, settings.budgets[0] // 2) if self.is_noisy else _CHECK_AFTER
        self._check_after = max(soonest, len(settings.initial or settings.initial_values))
        self._round: deque[FinishedTrial] = deque()
        self._first_of: dict[Hashable, FinishedTrial] = {}

    @property
    def may_come(self) -> bool:
        return self._needs_check or self.is_noisy

    def add(self, trial: FinishedTrial, table: TrialTable) -> None:
        self.running.discard(trial.number)
        if self._has_shown_noise or trial.state != "complete":
            return
        if trial.repeat_of is not None:
            self._needs_check = False
            first = table.heeded(trial.repeat_of) if trial.repeat_of in table else trial
        else:
            first = self._first_of.setdefault(_configuration(trial), trial) if self.is_noisy else trial
        if first is not trial and shows_noise(first, trial):
            self._has_shown_noise = self.is_noisy = True
            self._needs_check = False

    def forget_all_but(self, running: Iterable[int]) -> None:
        """For a search that begins anew."""
        self.running.intersection_update(running)
        self._round.clear()

    def reserve(self, budget: int) -> int:
        """The last trials of a budget, which the optimizer does not get."""
        return sum(self._runoff_and_final(budget)) if self.is_noisy else 0

    def pause_at(self, issued: int, configurations: float) -> int | None:
        """After how many trials a batch must wait for repeats."""
        budget = self._settings.budget_after(issued)
        if self._wants_check(issued, configurations) and issued < max(budget // 2, self._check_after):
            return max(budget // 2, self._check_after)
        return budget - self.reserve(budget) if self.is_noisy else None

    def end_early(self, issued: int) -> int:
        """The repeats come next, unless they have begun. Returns the number of trials after which they are over."""
        if not self._left(issued)[0] and issued not in self.early_ends:
            self.early_ends.append(issued)
        return issued + self._left(issued)[0]

    def must_wait(self, issued: int) -> bool:
        """Whether the next trial depends on a repeat that is running."""
        return bool(self.running and not self._round and self._left(issued)[0])

    def next(
        self,
        issued: int,
        configurations: float,
        finished: Callable[[], Sequence[FinishedTrial]],
        leader: Callable[[Sequence[FinishedTrial]], FinishedTrial | None],
    ) -> FinishedTrial | None:
        """The trial to run again now, if any. `leader` gives the optimizer's choice among some, if it has one."""
        left, final = self._left(issued)
        if left and not self._round and not self.running:
            self._round.extend(self._new_round(finished(), left, final, leader))
        if self._round:
            return self._round.popleft()
        if (best := self.to_check(issued, configurations, finished)) is not None:
            self._check_after = issued + _CHECK_AFTER  # in case it fails
        return best

    def to_check(
        self, issued: int, configurations: float, finished: Callable[[], Sequence[FinishedTrial]]
    ) -> FinishedTrial | None:
        if issued < self._check_after or self.running or not self._wants_check(issued, configurations):
            return None
        finite = (trial for trial in finished() if all(map(math.isfinite, trial.values or [trial.value])))
        own = (trial for trial in finite if not trial.inherited)
        return next(iter(best_first(own, self._settings.signs)), None)

    def _wants_check(self, issued: int, configurations: float) -> bool:
        budget = self._settings.budget_after(issued)
        may_be_covered = configurations <= self._settings.inherited + budget
        return self._needs_check and (self.is_noisy or (budget >= _LEAST_BUDGET and not may_be_covered))

    def _runoff_and_final(self, trials: int) -> tuple[int, int]:
        if not self._has_shown_noise:
            return 0, min(_QUIET_FINAL, int(_MOST_FINAL_SHARE * trials))
        if len(self._settings.signs) > 1:
            return 0, int(_FRONT_SHARE * trials)
        final = min(round(math.sqrt(self._settings.inherited + trials)), int(_MOST_FINAL_SHARE * trials))
        return 0 if self._has_model else min(final, int(_MOST_SHARE * trials) - final), final

    def _left(self, issued: int) -> tuple[int, int]:
        """How many of the last repeats are still to start, if they are due, and how many the finalist gets in all."""
        if not self.is_noisy:
            return 0, 0
        budget = self._settings.budget_after(issued)
        ends = [(start, start + self.reserve(start), start) for start in self.early_ends]
        for start, end, trials in [(budget - self.reserve(budget), budget, budget), *ends][::-1]:
            if start <= issued < end:
                return min(end, budget) - issued, self._runoff_and_final(trials)[1]
        return 0, 0

    def _new_round(
        self,
        finished: Sequence[FinishedTrial],
        left: int,
        final: int,
        leader: Callable[[Sequence[FinishedTrial]], FinishedTrial | None],
    ) -> list[FinishedTrial]:
        """Each round of the runoff repeats half as many as the last, by their means so far. The winner then runs alone."""
        signs, outdated = self._settings.signs, set(self._settings.outdated)
        usable = [trial for trial in finished if trial.is_eligible and trial.number not in outdated]
        if len(signs) > 1:
            front = ranking.front([trial for trial in usable if trial.repeat_of is None], signs)
            return list(itertools.islice(itertools.cycle(front), left))
        groups: dict[Hashable, list[FinishedTrial]] = {}
        for trial in usable:
            groups.setdefault(_configuration(trial), []).append(trial)
        ranked = sorted(groups.values(), key=lambda group: signs[0] * statistics.median(each.value for each in group))
        if left > final:
            return [group[0] for group in ranked[: min(max(math.ceil((left - final) / 2), 2), left - final)]]
        # The runoff repeats a group's first trial and the final its latest, by which a result tells them apart.
        latest = [group[-1] for group in sorted(ranked, key=lambda group: self._has_shown_noise and len(group) == 1)]
        return [leader(latest) or latest[0]] * left if latest else []


def shows_noise(first: FinishedTrial, again: FinishedTrial) -> bool:
    """Of two trials of one configuration."""
    return again.state == "complete" and not have_same_values(first, again, _ROUNDING)


def _configuration(trial: FinishedTrial) -> Hashable:
    return trial.key or tuple((name, given.key) for name, given in trial.suggestions.items())
