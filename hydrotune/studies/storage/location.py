"""Where a study is kept, and opening it there. Optuna and SQLAlchemy are loaded only for a study that needs them."""

import itertools
import os
import shlex
import tempfile
import uuid
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import (
    LOCK,
    PathLike,
    exclusive,
    exists,
    json_text,
    not_ours,
    optional_path,
    read_versioned_json,
    write_atomically,
)
from hydrotune._support.text import without_password
from hydrotune.errors import InputError
from hydrotune.runs.contents import has_journal, has_pointer
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.names import FORMAT, JOURNAL, POINTER, TRIAL_FOLDERS

if TYPE_CHECKING:
    from hydrotune.studies.storage.store import Store


@dataclass(frozen=True)
class StudyLocation:
    """A folder, a database, both, or only memory."""

    folder: Path | None = None
    #: It may hold a password, so it stays out of `repr`.
    url: str | None = field(default=None, repr=False)
    #: The study's name in the database.
    name: str | None = None
    #: Whether trials that cost less to run than to store may be left unstored, if there are many.
    buffered: bool = False

    @classmethod
    def of(cls, out: PathLike | None, storage: str | None = None, name: str | None = None) -> "StudyLocation":
        """From a user's arguments, checked."""
        if out is not None and not isinstance(out, str | os.PathLike):
            raise InputError(f"A study's folder must be a path, not {type(out).__name__}.")
        if storage is not None and not isinstance(storage, str):
            raise InputError(
                f"storage takes a database's URL, such as 'sqlite:///studies.db', not {type(storage).__name__}."
            )
        if storage is None:
            warn_ignored({"name": name}, "without storage, as it names a study in a database")
        return cls(optional_path(out), storage, name)

    @property
    def is_stored(self) -> bool:
        return self.folder is not None or self.url is not None

    def trial_folders(self, stored: str = "") -> Path:
        """Where trials may keep files. Without a folder, the one in the study's settings, or else a new temporary one."""
        if self.folder is not None:
            return self.folder.absolute() / TRIAL_FOLDERS
        return Path(stored) if stored else Path(tempfile.gettempdir(), f"hydrotune-{uuid.uuid4().hex}", TRIAL_FOLDERS)

    def as_initial_and_another(self, *, is_python: bool) -> tuple[str, str]:
        """What a call needs to start from this study, and to store a new one beside it."""
        base = Path(self.name or "study") if self.folder is None else self.folder
        base = base if base.name else base.resolve()
        free = str(next(path for k in itertools.count(2) if not exists(path := base.with_name(f"{base.name}-{k}"))))
        source = without_password(self.url or "") if self.folder is None else str(self.folder)
        if not is_python:
            return f"--from {shlex.quote(source)}", f"--out {shlex.quote(free)}"
        if self.folder is None:
            return f"initial=ht.load_study({source!r}, name={self.name!r})", f"name={free!r}"
        return f"initial={source!r}", f"out={free!r}" + (f", name={free!r}" if self.url else "")


def open_store(location: StudyLocation, *, write: bool) -> "Store":
    """A writer holds the study's lock until the store is closed. A reader takes none and changes nothing."""
    from hydrotune.studies.storage.store import open_journal

    folder, url, name, held = location.folder, location.url, location.name, ExitStack()
    try:
        in_journal = folder is not None and url is None and not has_pointer(folder)
        if folder is not None and write:
            _require_room(folder, in_journal=in_journal)
            held.enter_context(exclusive(folder / LOCK, f"The study in {folder}"))
            OutputFolder(folder).begin_ledger()
        if folder is not None and in_journal:
            return open_journal(folder, held, write=write)
        return _open_database(folder, url, name, held, write=write)
    except BaseException:
        held.close()
        raise


def _require_room(folder: Path, *, in_journal: bool) -> None:
    name, is_ours = (JOURNAL, has_journal) if in_journal else (POINTER, has_pointer)
    if exists(folder / name) and not is_ours(folder):
        raise not_ours(folder / name)
    OutputFolder(folder).require_room_for_trials()


def _open_database(folder: Path | None, url: str | None, name: str | None, held: ExitStack, *, write: bool) -> "Store":
    from hydrotune.studies.storage.database import open_database

    if folder is not None and has_journal(folder):
        raise InputError(f"{folder} holds a study in a journal file. Leave storage out to resume it, or change out.")
    if folder is not None and has_pointer(folder):
        pointer = read_versioned_json(folder / POINTER, FORMAT)
        if url is not None and without_password(url) != pointer["url"]:
            raise InputError(f"The study in {folder} is stored in {pointer['url']}. Use that storage, or change out.")
        return open_database(url or pointer["url"], pointer["name"], held, write=write)
    assert url is not None
    store = open_database(url, name, held, write=write)
    if folder is not None and write:
        write_atomically(folder / POINTER, json_text({"format": FORMAT, "url": without_password(url), "name": name}))
    return store
