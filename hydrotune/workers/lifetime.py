"""Ending a worker process with its parent, and what trials started with their study."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

from hydrotune._support.family import Watchdog, end_family, new_mark

_PR_SET_PDEATHSIG = 1
#: The marks of the studies whose trials run in this process, each with its thread.
_watched: dict[str, int] = {}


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
    try:
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    except psutil.NoSuchProcess:
        pass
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


def _bind_forked_child() -> None:
    """A child that is only forked shows no mark to the watchdog, since the kernel has the environment of its start."""
    if any(mark in os.environ and thread == threading.get_ident() for mark, thread in _watched.items()):
        _ask_to_be_killed_with_parent()
    _watched.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_bind_forked_child)
