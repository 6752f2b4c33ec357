"""What runs inside a worker process."""

import os
import sys
from typing import Any

from hydrotune._support.internals.loky import allow_memory_growth
from hydrotune.errors import HydrotuneError, InputError
from hydrotune.workers import cuda, questions
from hydrotune.workers.lifetime import bind_to_parent, start_family
from hydrotune.workers.serialization import Worker, unpicklable, unpickled

_worker: Worker


def start(parent_id: int, mark: str, line: Any) -> None:
    bind_to_parent(parent_id)
    start_family(mark)
    questions.connect(line)
    # Loading a model or a data set grows a worker, and its replacement would hold no objective.
    allow_memory_growth()


def load(payload: bytes, device: str) -> tuple[int, HydrotuneError | None]:
    """Unpickle the objective and warm it up. Returns this process's id, and what went wrong."""
    global _worker
    cuda.adopt(device)
    # The objective's own errors are quoted, since they may not unpickle in the caller.
    try:
        _worker = unpickled(payload)
    except BaseException as error:
        return os.getpid(), unpicklable(f"{type(error).__name__}: {error}")
    try:
        _worker.warm_up()
    except BaseException as error:
        return os.getpid(), InputError(f"The objective's warm_up failed in a worker: {type(error).__name__}: {error}")
    return os.getpid(), None


def run(job: Any, device: str) -> tuple[Any, cuda.Trouble]:
    outcome = _worker.run(job, device)
    # Workers are ended by a kill, which would lose what the objective printed.
    for stream in (sys.stdout, sys.stderr):
        if stream is not None and not stream.closed:
            stream.flush()
    return outcome, cuda.trouble_after(outcome)
