"""A study's trials, as a result reads them."""

import functools
import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.search_spaces import Choice, Parameter, Space
from hydrotune.studies import ranking as fronts
from hydrotune.studies.dynamic_space.ranges import in_one_space
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import OUTDATED, TrialRecord, counts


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


# FOLD How widely a search's trials are spread, as it goes on.
#: Fewer trials give too rough a spread, and more add only time.
_NARROWEST_WINDOW, _WIDEST_WINDOW = 4, 64
_MOST_WINDOWS = 60


@dataclass(frozen=True)
class Diversity:
    """The root mean square distance between the trials of a batch, as a share of that between uniform draws.

    It is measured on the points that were evaluated, which every optimizer has, and not on those that it keeps.
    """

    #: Where each batch ends.
    evaluations: Sequence[int]
    #: NaN where no parameter is active in two of its trials.
    values: Sequence[float]


def measure_diversity(records: Records, batch: int) -> Diversity:
    window = min(max(batch, _NARROWEST_WINDOW), _WIDEST_WINDOW)
    windows = len(records) // window
    varying = {axis: each for axis, each in enumerate(records.space.parameters.values()) if each.size != 1}
    if not (windows and varying):
        return Diversity([], [])
    ends = window * np.unique(np.linspace(1, windows, _MOST_WINDOWS).round().astype(int))
    # By window, trial and parameter. An inactive parameter becomes NaN.
    keys = np.array([[records[position].key for position in range(end - window, end)] for end in ends], dtype=float)
    spreads = np.ma.array([_squared_spread(parameter, keys[:, :, axis]) for axis, parameter in varying.items()])
    return Diversity(ends.tolist(), np.sqrt(spreads.mean(axis=0).filled(math.nan)).tolist())


def _squared_spread(parameter: Parameter, keys: Array) -> "np.ma.MaskedArray":
    """For each row of keys, the mean squared distance of its pairs, over that of uniform draws."""
    first, second = np.triu_indices(keys.shape[1], k=1)
    if isinstance(parameter, Choice):  # its values have no order, so two are equal or one apart
        squares = np.sign(keys[:, first] - keys[:, second]) ** 2
        uniform = 1 - 1 / parameter.size
    else:
        scale = np.log if parameter.log else np.asarray
        shares = scale(keys) / (scale(float(parameter.top)) - scale(float(parameter.low)))
        squares = (shares[:, first] - shares[:, second]) ** 2
        steps = None if parameter.log else parameter.size
        uniform = 1 / 6 if steps is None else (steps + 1) / (steps - 1) / 6
    return np.ma.masked_invalid(squares).mean(axis=1) / uniform
