"""Where a study is kept."""

import itertools
import os
import shlex
import tempfile
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import PathLike, exists, optional_path
from hydrotune._support.urls import without_password
from hydrotune.errors import InputError
from hydrotune.runs.names import TRIAL_FOLDERS


@dataclass(frozen=True)
class StudyLocation:
    """A folder, a database, both, or only memory."""

    folder: Path | None = None
    #: It may hold a password, so it stays out of `repr`.
    url: str | None = field(default=None, repr=False)
    #: The study's name in the database.
    name: str | None = None
    #: Whether trials that cost less to run than to store may be left unstored, if there are many.
    thrifty: bool = False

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
