"""What runs inside a worker process."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

import psutil

from hydrotune.studies.shipping import Worker

_PR_SET_PDEATHSIG = 1
_worker: Worker


def bind_to_parent(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does."""
    signal.signal(signal.SIGINT, lambda *_: None)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    if sys.platform == "linux":
        # The watching thread cannot run while native code holds the GIL. The kernel's signal always arrives.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_exit_with, args=(parent_id,), daemon=True).start()
    # loky replaces a worker that grows by 300 MB, which loading a model or a data set does. The replacement would
    # hold no objective.
    vars(sys.modules["joblib.externals.loky.process_executor"])["_MAX_MEMORY_LEAK_SIZE"] = sys.maxsize


def load(payload: bytes) -> tuple[int, str]:
    """Unpickle the objective. Returns this process's id and, as text, what went wrong."""
    global _worker
    try:
        _worker = pickle.loads(payload)
        _worker.warm_up()
    except BaseException as error:
        return os.getpid(), f"{type(error).__name__}: {error}"
    return os.getpid(), ""


def run(job: Any, device: str) -> Any:
    outcome = _worker.run(job, device)
    # Workers are ended by a kill, which would lose what the objective printed.
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and not stream.closed:
            stream.flush()
    return outcome


def _exit_with(parent_id: int) -> None:
    try:
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    except psutil.NoSuchProcess:
        pass
    os._exit(1)
