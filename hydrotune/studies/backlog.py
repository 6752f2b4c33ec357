"""Leaving trials unstored for as long as it would cost less to run them again."""

from typing import TYPE_CHECKING

from hydrotune.search_spaces import Space
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import TrialRecord

if TYPE_CHECKING:
    from hydrotune.studies.storage.store import Store

#: About what it takes to store one trial.
_SECONDS_TO_STORE = 1e-3
#: So many trials are worth storing however cheap they were.
FEW_TRIALS = 1000


def are_cheap(trials: int, seconds: float) -> bool:
    """Whether trials that took so long in all cost less to run than to store."""
    return seconds <= trials * _SECONDS_TO_STORE


class ThriftyStore:
    """Holds trials back while they are cheap. What it has stored is always a beginning of the study, with no gap."""

    def __init__(self, store: "Store") -> None:
        self._store, self.where = store, store.where
        self._held: list[tuple[TrialRecord, Space]] = []
        self._seconds = 0.0

    def write_settings(self, settings: StudySettings) -> None:
        self._store.write_settings(settings)

    def append(self, record: TrialRecord, space: Space) -> None:
        self._held.append((record, space))
        self._seconds += record.seconds
        if not are_cheap(len(self._held), self._seconds):
            self._release()

    def close(self) -> None:
        try:
            if len(self._held) <= FEW_TRIALS:
                self._release()
        finally:
            self._store.close()

    def _release(self) -> None:
        held, self._held, self._seconds = self._held, [], 0.0
        for record, space in held:
            self._store.append(record, space)
