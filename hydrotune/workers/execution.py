"""Where work runs."""

import functools
from dataclasses import dataclass, replace

from hydrotune._support.checks import positive_number
from hydrotune.workers.devices import Devices, choose_slots, core_count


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
