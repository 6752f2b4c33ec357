"""Which slots a machine offers."""

import itertools
from collections.abc import Iterable, Sequence

from hydrotune._support.checks import warn, whole_number
from hydrotune.errors import InputError
from hydrotune.workers import cuda

Devices = str | Sequence[str]


def core_count() -> int:
    """The cores that this process may use, within any container limit."""
    import joblib

    return joblib.cpu_count()


def gpu_count() -> int:
    return len(cuda.visible_gpus())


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
    found = range(gpu_count())
    problems = cuda.unusable_gpus(found)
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
    wanted = {index for index in map(cuda.gpu_index, slots) if index is not None}
    if wanted and max(wanted) >= (found := gpu_count()):
        raise InputError(
            f"There is no GPU cuda:{max(wanted)}: torch finds {found or 'none'} on this machine. "
            "List only the devices that exist, or leave devices out."
        )
    for index, problem in cuda.unusable_gpus(wanted).items():
        raise InputError(
            f"The GPU cuda:{index} cannot be used ({problem}). Check that it is free, and that this build of torch "
            "supports the card and its driver, or leave it out of devices."
        )
