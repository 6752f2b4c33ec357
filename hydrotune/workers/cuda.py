"""Finding GPUs that work, and noticing when a process can no longer use its own."""

import enum
import gc
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Collection
from contextlib import AbstractContextManager, nullcontext, suppress

_PROBE_SECONDS = 180
#: Prints a line for each GPU. torch counts cards that it has no kernels for, so only running one tells.
_PROBE = """
import json, sys
sys.path[:], indices = json.loads(sys.argv[1])
import torch
for index in indices:
    try:
        (torch.ones(2, device=f"cuda:{index}") + 1).sum().item()
        problem = ""
    except Exception as error:
        problem = f"{type(error).__name__}: {error}".splitlines()[0]
    print("probed", index, problem, flush=True)
"""
_FAULT = re.compile(r"CUDA error|device-side assert|illegal memory access|cudaError|CUDA_ERROR_")
_OUT_OF_MEMORY = re.compile(r"OutOfMemoryError|(CUDA|MPS|HIP).*out of memory|CU(BLAS|DNN)_STATUS_ALLOC_FAILED")

#: By index, why a GPU is unusable, or "" if it works.
_probed: dict[int, str] = {}


class Trouble(enum.Flag):
    """What a job did to its GPU."""

    NONE = 0
    #: The job failed for want of memory, and may succeed with the GPU to itself.
    OUT_OF_MEMORY = enum.auto()
    #: Every later CUDA call in this process would fail.
    FAULT = enum.auto()


def gpu_index(device: str) -> int | None:
    return int(device.removeprefix("cuda:")) if device.startswith("cuda:") else None


def visible_gpus() -> range:
    # Importing torch takes seconds, and without NVIDIA's driver it has nothing to find.
    if "torch" not in sys.modules and shutil.which("nvidia-smi") is None:
        return range(0)
    import torch

    # Unlike `is_available`, this leaves the driver alone, so this process can still fork.
    return range(torch.cuda.device_count())


def unusable_gpus(among: Collection[int]) -> dict[int, str]:
    """Those that cannot run a kernel, each with the reason. A child process tries each GPU, once."""
    wanted = [index for index in visible_gpus() if index in among] if among else []
    while unknown := [index for index in wanted if index not in _probed]:
        _probed.update(_probe(unknown))
    return {index: _probed[index] for index in wanted if _probed[index]}


def _probe(indices: list[int]) -> dict[int, str]:
    """Stops at a GPU that kills the child, or hangs it."""
    command = [sys.executable, "-c", _PROBE, json.dumps([list(map(str, sys.path)), indices])]
    try:
        child = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PROBE_SECONDS)
        output, ending = child.stdout, f"a test of it ended with status {child.returncode}"
    except subprocess.TimeoutExpired as error:
        output, ending = error.stdout or b"", f"a test of it took more than {_PROBE_SECONDS} s"
    lines = re.findall(r"^probed (\d+) (.*)$", output.decode(errors="replace"), re.MULTILINE)
    problems = {int(index): problem.strip() for index, problem in lines}
    if len(problems) < len(indices):
        problems[indices[len(problems)]] = ending
    return problems


def adopt(device: str) -> None:
    """Call in a worker, so that `.cuda()` means the GPU of its slot, which was tested before the worker started."""
    index = gpu_index(device)
    if index is not None:
        _probed[index] = ""
    if index:  # the first is the default, which spares importing torch
        import torch

        torch.cuda.set_device(index)


def as_current(device: str) -> AbstractContextManager[object]:
    """Like `adopt`, for a trial in the caller, whose own choice of GPU comes back afterwards."""
    if not gpu_index(device):
        return nullcontext()
    import torch

    return torch.cuda.device(device)


def trouble_after(outcome: object) -> Trouble:
    """Call in the process that ran a job. An outcome tells of a failure in its text `error`."""
    trouble = Trouble.FAULT if is_spoiled() else Trouble.NONE
    error = getattr(outcome, "error", None)
    if not error or not isinstance(error, str):
        return trouble
    if _OUT_OF_MEMORY.search(error):
        _release_memory()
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


def _release_memory() -> None:
    gc.collect()  # the error's traceback held the trial's tensors
    if _uses_cuda():
        with suppress(RuntimeError):
            sys.modules["torch"].cuda.empty_cache()


def _uses_cuda() -> bool:
    cuda = getattr(sys.modules.get("torch"), "cuda", None)
    return cuda is not None and cuda.is_initialized()
