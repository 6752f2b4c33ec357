"""How a run was made: its command or its Python call, and the versions of the libraries. Its report offers those."""

import functools
import inspect
import re
import shlex
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import PurePath
from typing import ParamSpec, TypeVar

from hydrotune._support.text import without_password
from hydrotune._version import __version__

P = ParamSpec("P")
R = TypeVar("R")

COMMAND_LINE: ContextVar[tuple[str, ...] | None] = ContextVar("command_line", default=None)
_CALL: ContextVar[str | None] = ContextVar("call", default=None)
#: These change no result, and a report adds the seed.
_LEFT_OUT = {"out", "overwrite", "announce", "jobs", "devices", "cluster", "storage", "progress", "seed"}
_LONGEST_ARGUMENT = 300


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
        return cls(command, call=None if command else _CALL.get())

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


def records_its_call(function: Callable[P, R]) -> Callable[P, R]:
    """For a public function that writes a report."""
    positional = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def recorded(*arguments: P.args, **keywords: P.kwargs) -> R:
        texts = [_as_code(value, name) for name, value in zip(positional, arguments, strict=False)]
        texts += [f"{name}={_as_code(value, name)}" for name, value in keywords.items() if name not in _LEFT_OUT]
        token = _CALL.set(f"ht.{function.__name__}({', '.join(texts)})")
        try:
            return function(*arguments, **keywords)
        finally:
            _CALL.reset(token)

    return recorded


def _as_code(value: object, name: str) -> str:
    """A table, a function or the like cannot be written out, so it goes by its argument's name."""
    if isinstance(value, PurePath):
        value = str(value)
    text = repr(value) if _is_literal(value) else name
    return text if len(text) <= _LONGEST_ARGUMENT else name


def _is_literal(value: object) -> bool:
    if isinstance(value, str):
        has_password = "://" in value and without_password(value) != value
        return not has_password
    if type(value) is dict:
        return _is_literal(list(value.items()))
    if type(value) is list or type(value) is tuple:
        return len(value) <= _LONGEST_ARGUMENT and all(map(_is_literal, value))
    return value is None or type(value) in (bool, int, float)
