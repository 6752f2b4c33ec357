"""A study's trials, as a result reads them."""

import functools
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.search_spaces import Space
from hydrotune.studies import fronts
from hydrotune.studies.dynamic_space.covering import in_one_space
from hydrotune.studies.record import OUTDATED, TrialRecord, counts
from hydrotune.studies.settings import StudySettings


@dataclass(frozen=True, kw_only=True)
class Tally:
    """Counts of a study's own trials, which leave out the inherited ones."""

    trials: int
    failed: int
    pruned: int
    #: None if no trial has constraints.
    infeasible: int | None
    #: The time in the objective.
    seconds: float
    first_failure: TrialRecord | None


class Records:
    """In order of number. A long, cheap study makes a record only when it is asked for, so ask for few."""

    #: The space of their keys: the declared one, or else one that covers what the trials asked for.
    space: Space

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, position: int) -> TrialRecord: ...

    def __iter__(self) -> Iterator[TrialRecord]:
        return map(self.__getitem__, range(len(self)))

    def at_hand(self) -> Iterable[TrialRecord]:
        """Those that can be had without running any again."""
        return self

    @property
    @abstractmethod
    def tally(self) -> Tally: ...

    @property
    @abstractmethod
    def leaders(self) -> Sequence[TrialRecord]:
        """Some that include the best, or the front of several objectives, or else the nearest to feasible."""

    @abstractmethod
    def best_values(self, sign: int) -> Array:
        """After each trial, the best feasible value so far."""

    def hypervolumes(self, signs: Sequence[int], reference: Array) -> Array:
        """After each trial, that of the front so far."""
        return fronts.hypervolume_curve(list(self), signs, reference)

    def failures(self) -> Iterable[TrialRecord]:
        return (record for record in self if record.state == "failed")

    def has_inactive_parameters(self) -> bool:
        return any(None in record.key for record in self)


class RecordList(Records):
    """Records that are all at hand."""

    def __init__(self, records: Iterable[TrialRecord], settings: StudySettings) -> None:
        latest = {record.number: record for record in records}  # a retry replaces the attempt before it
        for number in latest.keys() & settings.outdated:
            latest[number] = replace(latest[number], constraints={**latest[number].constraints, OUTDATED: 1.0})
        self.space, self._records = settings.space, [latest[number] for number in sorted(latest)]
        self._inherited = settings.inherited
        if settings.is_define_by_run:
            self.space, self._records = in_one_space(self._records)

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, position: int) -> TrialRecord:
        return self._records[position]

    @functools.cached_property
    def tally(self) -> Tally:
        own = self._records[self._inherited :]  # by position, since a retry clears a record's own flag
        failures = [record for record in own if record.state == "failed"]
        infeasible = sum(record.state == "complete" and not record.feasible for record in own)
        return Tally(
            trials=len(own),
            failed=len(failures),
            pruned=sum(record.state == "pruned" for record in own),
            infeasible=infeasible if any(record.constraints for record in self._records) else None,
            seconds=sum(record.seconds for record in own),
            first_failure=failures[0] if failures else None,
        )

    @property
    def leaders(self) -> Sequence[TrialRecord]:
        return self._records

    def best_values(self, sign: int) -> Array:
        losses = [sign * record.value if counts(record) else np.inf for record in self._records]
        return sign * np.minimum.accumulate(np.array(losses, dtype=float))
