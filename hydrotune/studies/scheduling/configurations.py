"""What a schedule knows of the configurations that it has tried."""

import math
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.space import Key
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import TrialRecord
from hydrotune.studies.trial import Task

P = TypeVar("P")


class Configurations(Protocol[P]):
    """Turns an optimizer's configurations into plans for trials, and recognises repeats."""

    #: What the optimizer searches. It is replaced when the trials show it to be wrong.
    space: Space

    @property
    def is_exhausted(self) -> bool: ...

    @property
    def least_count(self) -> float:
        """There are at least so many configurations. It may be infinite."""

    def starting_plans(self) -> Sequence[P]: ...

    def probe(self) -> P | None:
        """A trial that must run before any optimizer can start, if there is one."""

    def plan(self, config: Config) -> P: ...

    def every_plan(self) -> Iterable[P]:
        """Where configurations can be counted, plans that reach all those not yet tried."""

    def plan_again(self, record: TrialRecord) -> P: ...

    def repeated_number(self, plan: P) -> int | None:
        """The trial that this would repeat."""

    def running_number(self, plan: P, running: Iterable[Task]) -> int | None:
        """The running trial that this would repeat, if `repeated_number` knows only finished ones."""

    def must_wait(self, plan: P) -> bool:
        """Whether it may turn out to repeat a trial that is still running."""

    def claim(self, plan: P, number: int) -> None:
        """Note that a trial is about to run."""

    def explains(self, plan: P, record: TrialRecord) -> bool:
        """Whether a stored trial came from this plan."""

    def learn(self, records: Sequence[TrialRecord]) -> None: ...

    def forget(self) -> None: ...

    def config_of(self, record: TrialRecord) -> Config | None:
        """In `space`, if it lies there."""


class DeclaredConfigurations:
    """In a declared space, a plan is a key."""

    def __init__(self, settings: StudySettings) -> None:
        self.space = settings.space
        self._initial = settings.initial
        self._number_of: dict[Key, int] = {}

    @property
    def is_exhausted(self) -> bool:
        return len(self._number_of) == self.space.size

    @property
    def least_count(self) -> float:
        return self.space.size or math.inf

    def starting_plans(self) -> list[Key]:
        return [tuple(key) for key in self._initial]

    def probe(self) -> None:
        return None

    def plan(self, config: Config) -> Key:
        return self.space.key(config)

    def every_plan(self) -> Iterable[Key]:
        return map(self.space.key, self.space.configs() if self.space.size else ())

    def plan_again(self, record: TrialRecord) -> Key:
        return record.key

    def repeated_number(self, plan: Key) -> int | None:
        return self._number_of.get(plan)

    def running_number(self, plan: Key, running: Iterable[Task]) -> None:
        return None

    def must_wait(self, plan: Key) -> bool:
        return False

    def claim(self, plan: Key, number: int) -> None:
        self._number_of[plan] = number

    def explains(self, plan: Key, record: TrialRecord) -> bool:
        return record.key == plan

    def learn(self, records: Sequence[TrialRecord]) -> None:
        for record in records:
            self._number_of[record.key] = record.number

    def forget(self) -> None:
        self._number_of = {}

    def config_of(self, record: TrialRecord) -> Config:
        return self.space.config(record.key)
