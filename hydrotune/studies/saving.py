"""An open study: it listens to its schedule, and keeps its settings and its storage up to date."""

from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from hydrotune.studies.blocks import are_cheap
from hydrotune.studies.fingerprint import VARIES, Fingerprint, changed_parts
from hydrotune.studies.problem import Problem
from hydrotune.studies.results.result import Result
from hydrotune.studies.results.summary import FEW_TRIALS
from hydrotune.studies.sameness import outdated_by
from hydrotune.studies.scheduling.repeats import shows_noise
from hydrotune.studies.scheduling.schedule import Listener, Schedule
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import Block, Finished, each_trial

if TYPE_CHECKING:
    from hydrotune.studies.storage.store import Store


class OpenStudy(Listener):
    """`store` is None for a study that is only in memory.

    A `buffered` one holds trials back for as long as it would cost less to run them again. What it has stored is always a
    beginning of the study, with no gap.
    """

    def __init__(
        self, problem: Problem, schedule: Schedule, store: "Store | None", folders: Path, *, buffered: bool
    ) -> None:
        self.schedule, self.settings = schedule, schedule.settings
        self._problem, self._store, self._folders, self._is_buffered = problem, store, folders, buffered
        self._held: list[Finished] = []
        self._held_trials, self._held_seconds = 0, 0.0
        self._has_added = self._has_ended = False
        schedule.listeners.append(self)

    def finished(self, finished: Finished) -> None:
        """The settings are written first, so that they account for every stored trial."""
        while finished.numbers[-1] - self.settings.inherited >= (last := self.settings.budgets[-1]):
            self._update(replace(self.settings, budgets=[*self.settings.budgets, self.settings.budget_after(last)]))
        if not self._has_added:
            self._note_first(finished)
        if not isinstance(finished, Block) and finished.repeat_of is not None:
            noisy = self.settings.noisy or shows_noise(self.schedule.table[finished.repeat_of], finished)
            self._update(replace(self.settings, noisy=noisy, early_ends=list(self.schedule.state.repeats.early_ends)))
        if self._store is not None:
            self._held.append(finished)
            self._held_trials += len(finished.numbers)
            self._held_seconds += finished.seconds
            if not (self._is_buffered and are_cheap(self._held_trials, self._held_seconds)):
                self._store_held(self._store)

    def store_asks(self) -> None:
        """So that another process finds the same trials waiting, and can be told their values."""
        if self.schedule.asks > self.settings.asks:
            self._update(replace(self.settings, asks=self.schedule.asks))

    def result(self, message: str = "") -> Result:
        return Result(self.settings, self.schedule.table, self._folders, message or self.schedule.state.ending)

    def end(self, reason: str = "") -> None:
        """Store how this call ended."""
        if self._has_ended:
            return
        self._has_ended = True
        self._update(replace(self.settings, ending=reason or self.schedule.state.ending))
        if stored := self.settings.fingerprint:
            self._note_varying(self._problem.fingerprint_now([name for name in stored if stored[name] == VARIES]))

    def close(self) -> None:
        self.schedule.close()
        with nullcontext() if self._store is None else closing(self._store):
            self.end("" if self._has_added else self.settings.ending)
            if self._store is not None and self._held_trials <= FEW_TRIALS:
                self._store_held(self._store)

    def _note_first(self, finished: Finished) -> None:
        self._has_added = True
        outdated = []
        if self._problem.objective is None and not isinstance(finished, Block):
            outdated = outdated_by(finished, self.schedule.table.single.values())
        self._update(replace(self.settings, ending="", outdated=outdated or self.settings.outdated))
        self._note_varying(Fingerprint.of_files(self._problem.fingerprint.files))  # a kill would leave them changed

    def _note_varying(self, now: Fingerprint) -> None:
        """What the trials themselves changed cannot tell this objective from another."""
        stored = self.settings.fingerprint
        varying = stored.keys() & changed_parts(self._problem.fingerprint.parts, now.parts)
        varying.discard(self._problem.name)  # a command's own script, which only its user edits
        self._update(replace(self.settings, fingerprint={**stored, **dict.fromkeys(varying, VARIES)}))

    def _update(self, settings: StudySettings) -> None:
        if self._store is not None and settings != self.settings:
            self._store.write_settings(settings)
        self.settings = settings

    def _store_held(self, store: "Store") -> None:
        held, self._held, self._held_trials, self._held_seconds = self._held, [], 0, 0.0
        for finished in held:
            for trial in each_trial(finished):
                store.append(trial, self.settings.space)
