"""How a run was made: its command or call, and the versions of the libraries."""

import functools
import re
import shlex
from collections.abc import Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path

from hydrotune._support.documents import from_document
from hydrotune._support.files import read_versioned_json
from hydrotune._support.urls import without_password
from hydrotune._version import __version__
from hydrotune.runs import names
from hydrotune.runs.calls import current_call

COMMAND_LINE: ContextVar[tuple[str, ...] | None] = ContextVar("command_line", default=None)


@functools.cache
def library_versions() -> dict[str, str]:
    # Imported here, since every command loads this module, even for `--help`.
    import importlib.metadata
    import platform

    libraries = ("numpy", "scipy", "optuna", "numba", "torch", "scikit-learn", "cmaes", "mealpy")
    versions = {name: found.version for name in libraries for found in importlib.metadata.distributions(name=name)}
    return {"hydrotune": __version__, "python": platform.python_version(), **versions}


def current_command() -> str | None:
    """Quoted for a shell and free of passwords. None when called from Python."""
    arguments = COMMAND_LINE.get()
    return None if arguments is None else shlex.join(["hydrotune", *map(without_password, arguments)])


@dataclass(frozen=True)
class Provenance:
    """The last keys of every summary.json."""

    command: str | None = None
    versions: Mapping[str, str] = field(default_factory=library_versions)
    #: In place of a command, for a run that was started from Python.
    call: str | None = None

    @classmethod
    def current(cls) -> "Provenance":
        command = current_command()
        return cls(command, call=None if command else current_call())

    def with_seed(self, seed: int) -> "Provenance":
        """As it must be given to repeat the run. One that names a seed keeps it."""
        call = self.call
        if call is not None and not re.search(r"seed=\d+\)$", call):
            call = f"{call.removesuffix(')')}, seed={seed})"
        return replace(self, call=call).with_flag("--seed", seed)

    def with_flag(self, flag: str, value: object) -> "Provenance":
        """Unless its command has that flag already."""
        if self.command is None or any(word.partition("=")[0] == flag for word in shlex.split(self.command)):
            return self
        return replace(self, command=f"{self.command} {flag} {shlex.quote(str(value))}")

    def to_json(self) -> dict[str, object]:
        return {"command": self.command, "versions": self.versions} | ({"call": self.call} if self.call else {})


def stored_provenance(folder: Path) -> Provenance:
    """That in the folder's summary, if it has one."""
    file = folder / names.SUMMARY
    return from_document(Provenance, read_versioned_json(file, names.FORMAT) if file.is_file() else {})
