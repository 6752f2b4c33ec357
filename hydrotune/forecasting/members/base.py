"""What validation, blends and saved models need of a member."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from hydrotune._support.parts import State
from hydrotune.forecasting.hindcast import Forecaster
from hydrotune.forecasting.members.features import ComponentSource, Windowed
from hydrotune.series.record import Record


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What a fit needs besides its data."""

    lead: int
    seed: int
    source: ComponentSource = field(default_factory=Windowed)
    device: str = "cpu"


class Member(Forecaster, Protocol):
    """Fitted on a record, and forecasts from origins."""

    @property
    def spec(self) -> "MemberSpec":
        """Its design, which can be fitted on another record."""

    @property
    def learns(self) -> bool:
        """False for a pretrained one, which has no fit of its own to score."""

    def refitted(self, record: Record, options: FitOptions) -> "Member":
        """The same design, trained on `record`."""

    def unused_settings(self) -> list[str]:
        """A sentence for each of its settings that had no effect."""

    def to_json(self) -> dict[str, object]:
        """Every setting."""

    def arrays(self) -> State:
        """Everything that it learned."""


class MemberSpec(Protocol):
    """A member's design, before fitting."""

    @property
    def folds(self) -> int: ...

    def trainer(self, training: Record, options: FitOptions) -> Callable[[Record], Member]:
        """A function that fits on `training`, or on a first part of it. What those fits share is done here, once."""
