"""When failures should stop a study."""

from collections.abc import Mapping

from hydrotune.errors import TrialsFailedError
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import TrialRecord, returned_nan

_OPENING = 10
_SHORTEST_STREAK = 30
#: A streak stops a study once it is less likely than this, given how often the trials before it failed.
_CHANCE_OF_ERRORS, _CHANCE_OF_NANS = 1e-2, 1e-6

KEEP_GOING = "With keep_going=True (--keep-going), optimize and compare go on regardless."


def opening(settings: StudySettings) -> range:
    """The numbers of the first trials. Judging by number, not by finishing order, makes the workers irrelevant."""
    return range(settings.inherited, settings.inherited + min(_OPENING, most_trials(settings)))


def most_trials(settings: StudySettings) -> int:
    budget = settings.budgets[-1]
    return budget if settings.is_define_by_run else min(budget, settings.space.size or budget)


def has_hopeless_opening(settings: StudySettings, records: Mapping[int, TrialRecord]) -> bool:
    first = (records.get(number) for number in opening(settings))
    return all(record is not None and record.state == "failed" and not returned_nan(record) for record in first)


def all_failed_error(finding: str, first: TrialRecord) -> TrialsFailedError:
    return TrialsFailedError(f"{finding} Trial {first.number}: {first.error}\n\n{first.traceback}".rstrip())


class FailureStreak:
    """Tells an objective that has broken from a space in which many trials fail. It takes records in order."""

    def __init__(self, batch: int) -> None:
        self._shortest = max(_SHORTEST_STREAK, 2 * batch)
        self._trials = self._failures = 0
        self.latest_error = ""
        self.start_again()

    def start_again(self) -> None:
        self.length = self._nans = 0
        self._chance = 1.0

    def add(self, record: TrialRecord) -> None:
        if record.state == "failed":
            self._chance *= (self._failures + 1) / (self._trials + 2)  # Laplace's rule of succession
            self._failures += 1
            self.length += 1
            self._nans += returned_nan(record)
            self.latest_error = record.error
        elif self.length:
            self.start_again()
        self._trials += 1

    @property
    def is_too_long(self) -> bool:
        least_chance = _CHANCE_OF_NANS if 2 * self._nans > self.length else _CHANCE_OF_ERRORS
        return self.length >= self._shortest and self._chance < least_chance
