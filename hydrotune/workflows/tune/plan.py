"""What a run of `tune` would do, and how long that would take."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

from hydrotune._support.files import JsonObject
from hydrotune._support.text import counted


@dataclass(frozen=True, kw_only=True)
class PlannedStage:
    stage: str
    objective: str
    algo: str
    pruner: str | None
    #: One, or one for each component.
    studies: int
    #: Of all its studies.
    evaluations: int
    #: Estimated processor time, and the time on the clock with the run's workers.
    processor_seconds: float
    seconds: float


@dataclass(frozen=True, kw_only=True)
class Plan:
    """What `tune(..., dry_run=True)` returns. Times are for a run from its start, on this machine's processors."""

    recipe: str
    quick: bool
    protocol: str
    workers: int
    stages: Sequence[PlannedStage]
    #: Of all the stages.
    evaluations: int
    #: Of the stages, and of validating, fitting and reporting after them.
    processor_seconds: float
    seconds: float

    def to_json(self) -> JsonObject:
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class GaugePlans:
    """What `tune_gauges(..., dry_run=True)` returns."""

    plans: Mapping[str, Plan]
    #: Why each of the others would fail.
    failures: Mapping[str, str]
    #: On the clock, for them all.
    seconds: float


def in_words(seconds: float) -> str:
    if seconds < 60:
        return "under a minute"
    count, unit = (round(seconds / 60), "minute") if seconds < 5400 else (round(seconds / 3600), "hour")
    return f"about {counted(count, unit)}"
