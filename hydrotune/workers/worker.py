"""What is sent to a worker process and how, what a job may ask back, and what it can do to its GPU."""

import enum
import gc
import io
import marshal
import multiprocessing
import pickle
import re
import sys
import threading
import types
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Protocol

import cloudpickle

from hydrotune.errors import HydrotuneError, InputError

#: Given with a job. It is called in another thread, while the job waits.
Answerer = Callable[[Any], object]
_FAULT = re.compile(r"CUDA error|device-side assert|illegal memory access|cudaError|CUDA_ERROR_")
_OUT_OF_MEMORY = re.compile(r"OutOfMemoryError|(CUDA|MPS|HIP).*out of memory|CU(BLAS|DNN)_STATUS_ALLOC_FAILED")

#: In a worker process, its end of the pipe to its slot.
_connection: Any = None
_one_at_a_time = threading.Lock()


class Worker(Protocol):
    """Sent to each process once, and then given jobs."""

    def warm_up(self) -> None: ...

    def run(self, job: Any, device: str, /) -> object: ...


@dataclass(frozen=True)
class WorkerLost:
    """In place of the outcome of a job that timed out or killed its process."""

    reason: str
    device: str
    started: float


def pickled(worker: object) -> bytes:
    buffer = io.BytesIO()
    try:
        pickler = _Pickler(buffer)
        pickler.dump(worker)
        pickler.dump(_Program.of(pickler.copied))
    except Exception as error:
        raise unpicklable(error) from error
    return buffer.getvalue()


def unpickled(payload: bytes) -> Worker:
    """Call in a worker process, which then has as much of the caller's program as multiprocessing needs."""
    unpickler = pickle.Unpickler(io.BytesIO(payload))
    worker = unpickler.load()
    unpickler.load().install()
    return worker


def unpicklable(error: BaseException) -> InputError:
    reason = f"{type(error).__name__}: {error}"
    return InputError(
        f"The objective cannot be pickled and sent to a worker ({reason}). Open files, locks and connections inside "
        "the objective rather than capturing them, or use jobs=1 without a timeout."
    )


@dataclass(frozen=True)
class _Program:
    """multiprocessing sends a function by its name, which a copy of a script's function has lost."""

    #: The functions and classes that travelled by value.
    copied: list[Any]
    #: What a spawned process imports as its main module: the one of this name, or else this file.
    main_name: str | None
    main_file: str | None
    start_method: str | None

    @classmethod
    def of(cls, copied: list[Any]) -> "_Program":
        main = sys.modules["__main__"]
        return cls(
            copied=list(copied),
            main_name=getattr(getattr(main, "__spec__", None), "name", None),
            main_file=getattr(main, "__file__", None),
            start_method=multiprocessing.get_start_method(allow_none=True),
        )

    def install(self) -> None:
        # loky makes itself the default, but works only with its own kind of process.
        is_standard = self.start_method in multiprocessing.get_all_start_methods()
        multiprocessing.set_start_method(self.start_method if is_standard else None, force=True)
        sys.modules["__mp_main__"] = sys.modules["__main__"] = main = self._empty_main()
        stand_ins = {"__main__": main}
        for copy in self.copied:
            name = copy.__module__
            if name not in sys.modules and "." not in name and find_spec(name) is None:
                sys.modules[name] = stand_ins[name] = types.ModuleType(name)
                cloudpickle.register_pickle_by_value(stand_ins[name])
            if name in stand_ins:
                setattr(stand_ins[name], copy.__qualname__, copy)

    def _empty_main(self) -> types.ModuleType:
        main = types.ModuleType("__main__")
        if self.main_name is not None:
            main.__spec__ = ModuleSpec(self.main_name, loader=None)
        if self.main_file is not None and Path(self.main_file).is_file():
            main.__file__ = self.main_file
        return main


def _travels_by_value(obj: object) -> bool:
    """Whether it is a function or class at the top of a script, or of a user's file."""
    if not isinstance(obj, types.FunctionType | type):
        return False
    module = obj.__module__
    if module != "__main__" and module not in cloudpickle.list_registry_pickle_by_value():
        return False
    return getattr(sys.modules.get(module), obj.__qualname__, None) is obj


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.copied: list[Any] = []

    def reducer_override(self, obj: object) -> object:
        if _travels_by_value(obj):
            self.copied.append(obj)
        # cloudpickle drops the file names of code, and a worker's traceback would then show no source.
        if isinstance(obj, types.CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def connect(connection: Any) -> None:
    """Call in a worker process, so that its jobs can ask."""
    global _connection
    _connection = connection


def ask_caller(question: object) -> Any:
    """Call in a job that was submitted with an answerer. It gives None in a process that is no worker of ours."""
    if _connection is None:
        return None
    with _one_at_a_time:
        _connection.send(question)
        answer = _connection.recv()
    if isinstance(answer, HydrotuneError):
        raise answer
    return answer


def reply_to(question: object, answerer: Answerer | None) -> object:
    """The answer, or an error for the job to raise. That only quotes the answerer's own, which may not unpickle."""
    if answerer is None:
        return HydrotuneError("The study no longer waits for this trial.")
    try:
        return answerer(question)
    except Exception as error:
        return HydrotuneError(f"{type(error).__name__}: {error}")


class Trouble(enum.Flag):
    """What a job did to its GPU."""

    NONE = 0
    #: The job failed for want of memory, and may succeed with the GPU to itself.
    OUT_OF_MEMORY = enum.auto()
    #: Every later CUDA call in this process would fail.
    FAULT = enum.auto()


def trouble_after(outcome: object) -> Trouble:
    """Call in the process that ran a job. An outcome tells of a failure in its text `error`."""
    trouble = Trouble.FAULT if is_spoiled() else Trouble.NONE
    error = getattr(outcome, "error", None)
    if not error or not isinstance(error, str):
        return trouble
    if _OUT_OF_MEMORY.search(error):
        gc.collect()  # the error's traceback held the trial's tensors
        if _uses_cuda():
            with suppress(RuntimeError):
                sys.modules["torch"].cuda.empty_cache()
        return trouble | Trouble.OUT_OF_MEMORY
    return Trouble.FAULT if _FAULT.search(error) else trouble


def is_spoiled() -> bool:
    """An objective may catch a fault, or return before its kernel has failed. Waiting for the GPU brings it out."""
    if not _uses_cuda():
        return False
    try:
        sys.modules["torch"].cuda.synchronize()
    except RuntimeError:
        return True
    return False


def _uses_cuda() -> bool:
    cuda = getattr(sys.modules.get("torch"), "cuda", None)
    return cuda is not None and cuda.is_initialized()
