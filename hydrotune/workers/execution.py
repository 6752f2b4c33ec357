"""Where work runs: a device for each worker, from the cores and the working GPUs that a machine offers."""

import functools
import itertools
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

from hydrotune._support.checks import positive_number, warn, whole_number
from hydrotune.errors import InputError

Devices = str | Sequence[str]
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
#: By index, why a GPU is unusable, or "" if it works.
_probed: dict[int, str] = {}


@dataclass(frozen=True, kw_only=True)
class Execution:
    """The arguments of `optimize` that say where trials run. None of them changes a result."""

    jobs: int | None = None
    devices: Devices | None = None
    cluster: str | None = None
    #: Seconds after which a trial is killed.
    timeout: float | None = None
    progress: bool | None = None
    #: Run trials in a process that may die, even on a single slot.
    isolate: bool = False

    def __post_init__(self) -> None:
        if self.timeout is not None:
            object.__setattr__(self, "timeout", positive_number("timeout", self.timeout))

    @functools.cached_property
    def slots(self) -> list[str]:
        """The device of each worker on this machine. With a cluster, only the caller works here."""
        if self.cluster is not None:
            return ["cpu"]
        return choose_slots(self.jobs, self.devices)

    @property
    def every_core(self) -> bool:
        """Whether the number of workers was left to hydrotune."""
        return self.jobs == -1

    @property
    def in_caller(self) -> bool:
        """Whoever asks for several workers gets their isolation, even on a machine with one core."""
        one_worker = len(self.slots) == 1 and self.jobs in (None, 1)
        return one_worker and self.cluster is None and self.timeout is None and not self.isolate

    def off_gpus(self) -> "Execution":
        """For work that uses no GPU. `jobs=-1` then means every core, and not one worker for each GPU."""
        if self.devices is not None or self.cluster is not None or self.jobs not in (None, 1, -1):
            return self
        return replace(self, devices=f"cpu:{core_count() if self.every_core else 1}")

    def on(self, device: str) -> "Execution":
        """For a job that has one slot to itself."""
        return replace(self, jobs=None, devices=[device], progress=False)


def core_count() -> int:
    """The cores that this process may use, within any container limit."""
    import joblib

    return joblib.cpu_count()


def choose_slots(jobs: int | None, devices: Devices | None) -> list[str]:
    """One device name for each worker."""
    if jobs is not None and whole_number("jobs", jobs) != -1:
        jobs = whole_number("jobs (-1 means every core)", jobs, least=1)
    if devices is not None:
        slots = parse_devices(devices)
        require_usable(slots)
        if jobs not in (None, -1) and jobs < len(slots):
            raise InputError(f"devices lists {len(slots)} slots but jobs is {jobs}. Give only one of the two.")
        return slots
    if jobs is None or jobs == 1:
        return default_slots(1)
    cores = core_count()
    if jobs == -1:
        # Each process on a GPU holds a context of some hundred megabytes, besides its model.
        return usable_gpus()[:cores] or ["cpu"] * cores
    if jobs > cores:
        warn(
            f"Using {cores} workers, one for each core, rather than {jobs}. "
            f"For trials that mostly wait, devices='cpu:{jobs}' starts that many."
        )
    return default_slots(min(jobs, cores))


def default_slots(count: int) -> list[str]:
    """Workers dealt over the GPUs. CPU and GPU are not mixed, as they round differently."""
    return list(itertools.islice(itertools.cycle(usable_gpus() or ["cpu"]), count))


def usable_gpus() -> list[str]:
    """Warns of the others."""
    found = visible_gpus()
    problems = unusable_gpus(found)
    usable = [f"cuda:{index}" for index in found if index not in problems]
    for index, problem in problems.items():
        warn(f"The GPU cuda:{index} cannot be used ({problem}), so work runs on {', '.join(usable) or 'the CPU'}.")
    return usable


def parse_devices(devices: Devices) -> list[str]:
    """`cpu:N` is N slots. Any other entry is one slot on the device of that name."""
    if not isinstance(devices, Iterable):
        raise InputError(f"devices names the slots, like 'cpu:2,cuda:0', not {devices!r}. For a count, use jobs.")
    slots = []
    for entry in devices.split(",") if isinstance(devices, str) else devices:
        name = str(entry).strip()
        kind, colon, number = name.lower().partition(":")
        if not kind or (kind in ("cpu", "cuda") and colon and not number.isdecimal()):
            raise InputError(f"Cannot read the device {name!r}. Write devices like 'cpu:2,cuda:0,cuda:1'.")
        if kind == "cpu":
            slots += ["cpu"] * whole_number(f"The count in {name!r}", int(number or 1), least=1)
        else:
            slots.append(f"cuda:{int(number or 0)}" if kind == "cuda" else name)
    if not slots:
        raise InputError("devices is empty. Write devices like 'cpu:2,cuda:0,cuda:1'.")
    return slots


def require_usable(slots: Sequence[str]) -> None:
    wanted = {index for index in map(gpu_index, slots) if index is not None}
    if wanted and max(wanted) >= (found := len(visible_gpus())):
        raise InputError(
            f"There is no GPU cuda:{max(wanted)}: torch finds {found or 'none'} on this machine. "
            "List only the devices that exist, or leave devices out."
        )
    for index, problem in unusable_gpus(wanted).items():
        raise InputError(
            f"The GPU cuda:{index} cannot be used ({problem}). Check that it is free, and that this build of torch "
            "supports the card and its driver, or leave it out of devices."
        )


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
