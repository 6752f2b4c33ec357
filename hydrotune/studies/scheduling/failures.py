"""When failures should stop a study."""

from hydrotune.errors import TrialsFailedError
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import Block, Finished, FinishedTrial, TrialTable, returned_nan

_OPENING = 10
_SHORTEST_STREAK = 30
#: A streak stops a study once it is less likely than this, given how often the trials before it failed.
_CHANCE_OF_ERRORS, _CHANCE_OF_NANS = 1e-2, 1e-6

KEEP_GOING = "With keep_going=True (--keep-going), optimize and compare go on regardless."


def _opening(settings: StudySettings) -> range:
    """The numbers of the first trials. Judging by number, not by finishing order, makes the workers irrelevant."""
    return range(settings.inherited, settings.inherited + min(_OPENING, most_trials(settings)))


def most_trials(settings: StudySettings) -> int:
    budget = settings.budgets[-1]
    return budget if settings.is_define_by_run else min(budget, settings.space.size or budget)


def has_hopeless_opening(settings: StudySettings, table: TrialTable) -> bool:
    first = (table.single.get(number) for number in _opening(settings))
    return all(trial is not None and trial.state == "failed" and not returned_nan(trial) for trial in first)


def stop_if_hopeless(settings: StudySettings, table: TrialTable, latest: Finished) -> None:
    if isinstance(latest, Block) or latest.state != "failed" or latest.retried_after is not None:
        return
    if latest.number in (first := _opening(settings)) and has_hopeless_opening(settings, table):
        raise all_failed_error(f"The first trials all failed, so the study stopped. {KEEP_GOING}", table[first[0]])


def all_failed_error(finding: str, first: FinishedTrial) -> TrialsFailedError:
    return TrialsFailedError(f"{finding} Trial {first.number}: {first.error}\n\n{first.traceback}".rstrip())


class FailureStreak:
    """Tells an objective that has broken from a space in which many trials fail. It takes trials in order."""

    def __init__(self, batch: int) -> None:
        self._shortest = max(_SHORTEST_STREAK, 2 * batch)
        self._trials = self._failures = 0
        self.latest_error = ""
        self.start_again()

    def start_again(self) -> None:
        self.length = self._nans = 0
        self._chance = 1.0

    def add(self, finished: Finished) -> None:
        if not isinstance(finished, Block) and finished.state == "failed":
            self._chance *= (self._failures + 1) / (self._trials + 2)  # Laplace's rule of succession
            self._failures += 1
            self.length += 1
            self._nans += returned_nan(finished)
            self.latest_error = finished.error
        elif self.length:
            self.start_again()
        self._trials += len(finished.numbers)

    @property
    def is_too_long(self) -> bool:
        least_chance = _CHANCE_OF_NANS if 2 * self._nans > self.length else _CHANCE_OF_ERRORS
        return self.length >= self._shortest and self._chance < least_chance
