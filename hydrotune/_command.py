"""The command being run, for the record that a run keeps of itself."""

import shlex
from contextvars import ContextVar

from hydrotune._urls import without_password

COMMAND_LINE: ContextVar[tuple[str, ...] | None] = ContextVar("command_line", default=None)


def current_command() -> str | None:
    """Quoted for a shell and free of passwords. None when called from Python."""
    arguments = COMMAND_LINE.get()
    return None if arguments is None else shlex.join(["hydrotune", *map(without_password, arguments)])
