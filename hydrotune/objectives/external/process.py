"""Running a program so that neither it nor its children outlive the trial."""

import functools
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import psutil

from hydrotune._support.family import unmarked_environment

OUTPUT, ERRORS = "stdout.txt", "stderr.txt"

#: A worker that times out is killed with its descendants, and a killed process cleans up nothing. So this runs outside
#: that tree. It reads the process groups that begin and end, and kills those still running when its input closes.
_WATCHDOG = """
import os, signal, sys
if os.fork():
    os._exit(0)
groups = set()
for line in sys.stdin:
    groups ^= {int(line)}
for group in groups:
    try:
        os.killpg(group, signal.SIGKILL)
    except OSError:
        pass
"""


def run_program(arguments: Sequence[str], folder: Path) -> int:
    """Its exit status. It has no shell and no input, and its output goes to files in `folder`."""
    watchdog = _watchdog(os.getpid()) if os.name == "posix" else None
    with (folder / OUTPUT).open("wb") as output, (folder / ERRORS).open("wb") as errors:
        program = subprocess.Popen(
            arguments, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
        )
    with _watched(program.pid, watchdog):
        try:
            return program.wait()
        finally:
            _kill_with_children(program)


def _kill_with_children(program: subprocess.Popen[bytes]) -> None:
    """The tree has the children that left its process group, and the group has those whose parents have ended."""
    tree = []
    if program.poll() is None:
        with suppress(psutil.Error):
            tree = psutil.Process(program.pid).children(recursive=True)
        program.kill()
    for child in tree:
        with suppress(psutil.Error):
            child.kill()
    if os.name == "posix":
        with suppress(OSError):
            os.killpg(program.pid, signal.SIGKILL)
    program.wait()


@contextmanager
def _watched(group: int, watchdog: IO[bytes] | None) -> Iterator[None]:
    def toggle() -> None:
        if watchdog is not None:
            with suppress(BrokenPipeError):
                watchdog.write(b"%d\n" % group)

    toggle()
    try:
        yield
    finally:
        toggle()


@functools.cache
def _watchdog(process_id: int) -> IO[bytes] | None:
    """The input of this process's watchdog."""
    starter = subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _WATCHDOG],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        cwd="/",
        env=unmarked_environment(),
        start_new_session=True,
    )
    starter.wait()
    return starter.stdin
