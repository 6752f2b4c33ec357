"""Where a study is kept."""

import os
import tempfile
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import PathLike, optional_path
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

    def trial_folders(self) -> Path:
        """Where trials may keep files. Without a folder, each call names a new temporary one."""
        if self.folder is None:
            return Path(tempfile.gettempdir(), f"hydrotune-{uuid.uuid4().hex}", TRIAL_FOLDERS)
        return self.folder.absolute() / TRIAL_FOLDERS
