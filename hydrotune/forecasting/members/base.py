"""The kinds of member, and what validation, blends and saved models need of each.

A kind is a subclass of `Member` with a line in `KINDS`. One that is `Pretrained` joins a recipe by a table of its name.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Protocol, Self

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.files import JsonObject
from hydrotune._support.parts import VERSION_KEY, State, checksum_of, require_version
from hydrotune._support.registry import Registry
from hydrotune.forecasting.members.features import ComponentSource
from hydrotune.series.record import Record


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """What a fit needs besides its data."""

    lead: int
    seed: int
    source: ComponentSource = field(default_factory=ComponentSource)
    device: str = "cpu"


class MemberSpec(Protocol):
    """A member's design, before fitting."""

    @property
    def folds(self) -> int: ...

    def trainer(self, training: Record, options: FitOptions) -> Callable[[Record], "Member"]:
        """A function that fits on `training`, or on a first part of it. What those fits share is done here, once."""


class StoredMember(NamedTuple):
    #: Its "kind", and every setting.
    document: JsonObject
    #: What it learned of this river.
    arrays: State
    #: By checksum, what it learned of others. No update changes that, so a model needs only one copy.
    pretrained: Mapping[str, State]


@dataclass(frozen=True, eq=False)
class Member(ABC):
    """Fitted on a record, and forecasts from origins."""

    #: Of its kind.
    name: ClassVar[str]
    lead: int

    @classmethod
    def suits(cls, record: Record) -> bool:
        return True

    @classmethod
    @abstractmethod
    def fewest_flows(cls, record: Record, lead: int, *, scored: bool = True) -> float:
        """That it needs to forecast without other members, which may be infinite. Scores need baselines too."""

    @property
    @abstractmethod
    def spec(self) -> MemberSpec:
        """Its design, which can be fitted on another record."""

    @property
    def learns(self) -> bool:
        """False if it has no fit of its own to score, and is too slow to forecast the training period."""
        return True

    @abstractmethod
    def predict(self, record: Record, origins: Indices) -> Array:
        """The forecasts issued at each of `origins`, in the record's unit: (origins, lead)."""

    def refitted(self, record: Record, options: FitOptions) -> "Member":
        """The same design, trained on `record`."""
        return self.spec.trainer(record, options)(record)

    def settings(self) -> JsonObject:
        return {}

    def unused_settings(self) -> list[str]:
        """A sentence for each of its settings that had no effect."""
        return []

    @abstractmethod
    def to_stored(self) -> StoredMember: ...

    @classmethod
    @abstractmethod
    def load(cls, stored: StoredMember, lead: int) -> Self: ...


@dataclass(frozen=True, eq=False)
class Pretrained(Member, ABC):
    """Has learned from other rivers. With nothing to fit, it is its own `MemberSpec`.

    A subclass gives its shipped weights as the default of `weights`.
    """

    #: In a sentence.
    title: ClassVar[str]
    #: Ends the refusal of a short record that it suits, where the recipe or the lead rules it out.
    short_record_hint: ClassVar[str]
    #: Of the code that makes its inputs and reads its outputs. Weights serve one version only.
    state_version: ClassVar[int] = 1
    folds: ClassVar[int] = 1
    weights: State = field(default_factory=dict, repr=False)

    @classmethod
    @abstractmethod
    def starting_share(cls, flows: int) -> float:
        """Of a blend, before any evidence, with so many flows for the other members to train on."""

    @classmethod
    @abstractmethod
    def donor_seen_from(cls, record: Record, position: int) -> str:
        """The donor that this record is, if the weights learned from its flows at or after `position`. Else empty."""

    @property
    def spec(self) -> MemberSpec:
        return self

    def trainer(self, training: Record, options: FitOptions) -> Callable[[Record], Member]:
        return lambda _: self

    def to_stored(self) -> StoredMember:
        checksum = checksum_of(self.weights)
        document = {"kind": self.name, VERSION_KEY: self.state_version, "weights": checksum}
        return StoredMember(document, {}, {checksum: self.weights})

    @classmethod
    def load(cls, stored: StoredMember, lead: int) -> Self:
        require_version(cls.name, stored.document[VERSION_KEY], cls.state_version)
        return cls(lead, stored.pretrained[stored.document["weights"]])


KINDS: Registry[type[Member]] = Registry(
    "kind of member",
    {
        "pipeline": "hydrotune.forecasting.members.pipeline_member:PipelineMember",
        "river-prior": "hydrotune.forecasting.river_prior.member:RiverPrior",
    },
)


def pretrained_kinds() -> dict[str, type[Pretrained]]:
    return {name: kind for name, kind in KINDS.items() if issubclass(kind, Pretrained)}


def kinds_for_regime(regime: Record, lead: int) -> list[type[Member]]:
    """Those that could forecast it alone, with nothing to score."""
    suited = [kind for _, kind in KINDS.items() if kind.suits(regime)]
    return [kind for kind in suited if regime.count >= kind.fewest_flows(regime, lead, scored=False)]


def load_member(stored: StoredMember, lead: int) -> Member:
    return KINDS.get(stored.document["kind"]).load(stored, lead)
