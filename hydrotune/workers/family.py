"""Ending a worker with its parent, and all the processes that some work started, orphans included, and no others.

A family's members inherit its mark, an environment variable, which stays with them when their parents end.
This file is also the watchdog's script, so it imports nothing of hydrotune.
"""

import ctypes
import multiprocessing
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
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
_PR_SET_PDEATHSIG = 1
#: The marks of the studies whose trials run in this process, each with its thread.
_watched: dict[str, int] = {}
_watchdogs: set["Watchdog"] = set()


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


def bind_to_parent(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does."""
    signal.signal(signal.SIGINT, lambda *_: None)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    # The watching thread cannot run while native code holds the GIL. The kernel's signal always arrives.
    _ask_to_be_killed_with_parent()
    threading.Thread(target=_exit_with, args=(parent_id,), daemon=True).start()


def _ask_to_be_killed_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _exit_with(parent_id: int) -> None:
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def start_family(mark: str) -> None:
    """Call in a worker that carries `mark`. However it ends, all that it started ends too."""
    if os.name != "posix":
        Watchdog(mark)
        return
    # A group also holds the children that are given an environment of their own.
    os.setpgid(0, 0)
    # A terminal would stop a group in the background as soon as a member touched it.
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    Watchdog(mark, group=os.getpid())


class CallerFamily:
    """The processes that trials start in the caller's own process. Enter it for each trial.

    All threads share the environment, so nothing is marked, or ended, if the caller has other threads.
    """

    def __init__(self) -> None:
        self._mark = new_mark()
        self._is_safe = threading.active_count() == 1
        self._watchdog: Watchdog | None = None
        self._earlier: set[int] = set()

    def __enter__(self) -> None:
        if self._is_safe and self._watchdog is None:
            self._watch()
        if self._is_safe:
            os.environ[self._mark] = "1"

    def __exit__(self, *_: object) -> None:
        if self._is_safe:
            os.environ.pop(self._mark, None)

    def end(self) -> None:
        if self._watchdog is not None:
            self._watchdog.dismiss()
            self._watchdog = None
            _watched.pop(self._mark, None)
            end_family(self._mark, candidates=self._candidates)

    def _watch(self) -> None:
        try:
            self._watchdog = Watchdog(self._mark)
            self._earlier = set(psutil.pids())
            _watched[self._mark] = threading.get_ident()
        except OSError:  # a study in the caller must run even where no process can be started
            self._is_safe = False

    def _candidates(self) -> set[int]:
        new = set(psutil.pids()) - self._earlier
        return new - _kept_by_python() if new else new


def _kept_by_python() -> set[int]:
    """multiprocessing's processes, such as joblib's reusable pool. The caller may need them again, and ends them."""
    own = {child.pid for child in multiprocessing.active_children()}
    kept = set()
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if child.pid in own or any("multiprocessing.forkserver" in word for word in child.cmdline()):
                kept |= {child.pid, *(descendant.pid for descendant in child.children(recursive=True))}
    return kept


def _after_fork_in_child() -> None:
    # A watchdog waits for its input to close, which a forked child would hold open.
    for watchdog in list(_watchdogs):
        watchdog._let_go()
    # A child that is only forked shows no mark to the watchdog, since the kernel has the environment of its start.
    if any(mark in os.environ and thread == threading.get_ident() for mark, thread in _watched.items()):
        _ask_to_be_killed_with_parent()
    _watched.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork_in_child)

if __name__ == "__main__":
    sys.stdin.read()
    end_family(sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else None)
