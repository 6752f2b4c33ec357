"""Our settings and trials, kept in an Optuna study, such as one in a journal file."""

import json
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

from optuna.storages import BaseStorage
from optuna.study import StudyDirection

from hydrotune._support.files import check_format, is_empty_file, writing
from hydrotune._support.internals.optuna import quietly, unlocked_journal
from hydrotune.errors import InputError, StorageError
from hydrotune.migrations.studies import FORMAT
from hydrotune.runs.names import JOURNAL
from hydrotune.search_spaces import Space
from hydrotune.studies.settings import StudySettings, each_direction
from hydrotune.studies.storage.optuna_trials import ATTRIBUTE, TrialWriter, read_trial
from hydrotune.studies.table import FinishedTrial


class Store:
    """One study in a storage. `guard` turns that storage's failures into clear errors; `held` is released on close.

    `renew_lock` takes the writer's lock again if it was lost, and returns whether it was.
    """

    def __init__(
        self,
        storage: BaseStorage,
        name: str,
        where: str,
        guard: Callable[[], AbstractContextManager[None]],
        held: ExitStack,
        renew_lock: Callable[[], bool] = lambda: False,
    ) -> None:
        self.where = where
        self._storage, self._name, self._guard, self._held = storage, name, guard, held
        self._renew_lock = renew_lock
        self._study_id: int | None = None
        self._trial_count = 0
        self._writer = TrialWriter()

    def close(self) -> None:
        self._held.close()

    def read(self) -> tuple[StudySettings, list[FinishedTrial]] | None:
        """The settings and the trials in the order stored, or None if the study has not begun."""
        with self._guard():
            self._study_id = self._find()
            if self._study_id is None:
                return None
            attributes = self._storage.get_study_user_attrs(self._study_id)
            trials = self._storage.get_all_trials(self._study_id, deepcopy=False)
        self._trial_count = len(trials)
        header = attributes.get(ATTRIBUTE)
        if header is None:
            if trials or attributes:
                raise InputError(f"{self.where} holds a study that hydrotune did not write. Store yours elsewhere.")
            return None
        check_format(header, FORMAT, self.where)
        with self._guard():
            settings = StudySettings.from_json(header)
        ours = [trial for trial in trials if ATTRIBUTE in trial.system_attrs]
        for trial in ours:
            self._writer.note(trial)
        return settings, [read_trial(trial) for trial in ours[settings.discarded :]]

    def write_settings(self, settings: StudySettings) -> None:
        directions = [StudyDirection[word.upper()] for word in each_direction(settings.direction)]
        with self._guard(), quietly():
            self._require_lock()
            # A writer killed between the two writes below leaves an empty study, possibly of the other direction.
            if self._study_id is not None and self._storage.get_study_directions(self._study_id) != directions:
                self._storage.delete_study(self._study_id)
                self._study_id = None
            if self._study_id is None:
                self._study_id = self._storage.create_new_study(directions, self._name)
            self._storage.set_study_user_attr(self._study_id, ATTRIBUTE, settings.to_json())

    def append(self, finished: FinishedTrial, space: Space) -> None:
        """Store a finished trial in one write, so that it is there whole or not at all."""
        assert self._study_id is not None
        trial = self._writer.frozen(finished, space)
        with self._guard():
            self._require_lock()
            self._storage.create_new_trial(self._study_id, trial)
        self._trial_count += 1

    def _find(self) -> int | None:
        try:
            study_id = self._storage.get_study_id_from_name(self._name)
        except KeyError:
            return None
        # Until a writer has corrected its tables, MySQL finds "Rhone" for "rhône".
        return study_id if self._storage.get_study_name_from_id(study_id) == self._name else None

    def _require_lock(self) -> None:
        was_lost = self._renew_lock()
        if was_lost and self._study_id is not None and self._storage.get_n_trials(self._study_id) != self._trial_count:
            raise StorageError(
                f"The connection to {self.where} was lost, and meanwhile another process wrote to the study. "
                "Run again to resume it."
            )


STUDY_NAME = "hydrotune"


def open_journal(folder: Path, held: ExitStack, *, write: bool) -> Store:
    """To write, the caller must hold the folder's lock."""
    path = (folder / JOURNAL).absolute()

    @contextmanager
    def guard() -> Iterator[None]:
        try:
            with writing(path):
                yield
        except (ValueError, KeyError, TypeError) as error:
            raise StorageError(f"{path} is damaged ({error!r}). Restore it, or remove the damaged line.") from error

    with guard():
        if write:
            _repair(path)
        storage = unlocked_journal(path)
    return Store(storage, STUDY_NAME, str(folder), guard, held)


def _repair(path: Path) -> None:
    """Cut off a last line that a dead writer tore, and remove a lock that another Optuna program left."""
    lock = path.with_name(f"{path.name}.lock")
    if is_empty_file(lock) or (lock.is_symlink() and lock.readlink().name == path.name):  # Optuna's two kinds
        lock.unlink()
    with path.open("a+b") as file:
        file.seek(0)
        last = b""
        for last in file:  # noqa: B007
            pass
        if last and not _is_whole(last):
            file.truncate(file.tell() - len(last))


def _is_whole(line: bytes) -> bool:
    try:
        json.loads(line)
    except ValueError:
        return False
    return line.endswith(b"\n")
