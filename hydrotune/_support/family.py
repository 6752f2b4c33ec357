"""Ending all the processes that some work started, orphans included, and no others.

A family's members inherit its mark, an environment variable, which stays with them when their parents end.
This file is also the watchdog's script, so it imports nothing of hydrotune.
"""

import os
import secrets
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import psutil

_PREFIX = "HYDROTUNE_FAMILY"
#: A shell waits far more cheaply than Python, and starts Python only if there is work.
_WAIT_THEN_RUN = ["/bin/sh", "-c", 'read line; exec "$@"', "hydrotune-watchdog"] if Path("/bin/sh").exists() else []
#: A member may start another while it is being killed, so the search is repeated.
_MOST_ROUNDS = 20


def new_mark(within: str = _PREFIX) -> str:
    """A family ends with the one that it is `within`."""
    return f"{within}_{secrets.token_hex(6).upper()}"


def unmarked_environment() -> dict[str, str]:
    """For a helper that must outlast the families around it."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_PREFIX)}


def end_family(mark: str, group: int | None = None, candidates: Callable[[], Iterable[int]] = psutil.pids) -> None:
    """Kill those of `candidates` that carry `mark`, with their descendants and the process groups that they lead.

    `group` is a process group that the family founded, whose leader may have ended.
    """
    killed: set[psutil.Process] = set()
    for _ in range(_MOST_ROUNDS):
        members = _members(mark, group, candidates()) - killed
        if not members:
            break
        for member in members:
            with suppress(psutil.Error):
                member.kill()
        killed |= members


class Watchdog:
    """A process that ends a family when this process ends, since a killed process can clean up nothing itself."""

    def __init__(self, mark: str, group: int | None = None) -> None:
        # Inside the group, it keeps the group's number from being reused. Otherwise it hides from a kill of our own.
        self._process = subprocess.Popen(
            [*_WAIT_THEN_RUN, sys.executable, "-P", __file__, mark, *([] if group is None else [str(group)])],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=group is None,
        )
        _watchdogs.add(self)

    def dismiss(self) -> None:
        self._process.kill()
        self._process.wait()
        self._let_go()

    def _let_go(self) -> None:
        _watchdogs.discard(self)
        assert self._process.stdin is not None
        self._process.stdin.close()


_watchdogs: set[Watchdog] = set()


def _leave_watchdogs_to_parent() -> None:
    """A watchdog waits for its input to close, which a forked child would hold open."""
    for watchdog in list(_watchdogs):
        watchdog._let_go()


def _members(mark: str, group: int | None, process_ids: Iterable[int]) -> set[psutil.Process]:
    marked = []
    children: dict[int, list[psutil.Process]] = defaultdict(list)
    groups: dict[int | None, list[psutil.Process]] = defaultdict(list)
    for process_id in process_ids:
        with suppress(psutil.Error, OSError):
            process = psutil.Process(process_id)
            children[process.ppid()].append(process)
            if hasattr(os, "getpgid"):
                groups[os.getpgid(process_id)].append(process)
            if any(name.startswith(mark) for name in process.environ()):
                marked.append(process)
    # Without a marked member, the group's number may have passed to strangers.
    waiting = marked + groups[group] if set(marked) & set(groups[group]) else marked
    members = set()
    while waiting:
        process = waiting.pop()
        if process not in members and process.pid != os.getpid():
            members.add(process)
            waiting += children[process.pid] + groups[process.pid]
    return {member for member in members if not _is_resource_tracker(member)}


def _is_resource_tracker(process: psutil.Process) -> bool:
    """multiprocessing's and loky's free shared memory once their users have ended, and then end themselves."""
    with suppress(psutil.Error):
        return any("resource_tracker import main" in word for word in process.cmdline())
    return False


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_watchdogs_to_parent)

if __name__ == "__main__":
    sys.stdin.read()
    end_family(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else None)
