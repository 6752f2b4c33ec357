"""The trials so far, as arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.statistics import LARGEST_LOSS, bounded, undominated
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding, Tried
from hydrotune.search_spaces import Config
from hydrotune.search_spaces.space import Key


class Observations:
    """A row is a trial."""

    def __init__(self, embedding: SpaceEmbedding, objectives: int) -> None:
        self.embedding = embedding
        #: With those of inactive parameters at 0.
        self.features: Array = np.empty((0, embedding.count))
        self.losses: Array = np.empty((0, objectives))
        self.violations: Array = np.empty(0)
        #: By name. A trial that did not set one has NaN.
        self.constraints: dict[str, Array] = {}
        #: The rows of the feasible trials that no other beats.
        self.front: Indices = np.empty(0, dtype=int)
        self.tried = Tried(embedding)

    def __len__(self) -> int:
        return len(self.features)

    @property
    def has_value(self) -> NDArray[np.bool_]:
        return self.losses.max(axis=1) < LARGEST_LOSS

    def add(self, outcomes: Sequence[Outcome]) -> None:
        if not outcomes:
            return
        before = len(self)
        features = self.embedding.masked(self.embedding.encode([outcome.params for outcome in outcomes]))
        self.tried.add(features)
        self.features = np.vstack([self.features, features])
        self.losses = np.vstack([self.losses, bounded(np.array([o.losses or (o.loss,) for o in outcomes]))])
        self.violations = np.append(self.violations, [violation(outcome.constraints) for outcome in outcomes])
        for name in dict.fromkeys([*self.constraints, *(name for o in outcomes for name in o.constraints)]):
            added = bounded(np.array([outcome.constraints.get(name, np.nan) for outcome in outcomes]))
            self.constraints[name] = np.append(self.constraints.get(name, np.full(before, np.nan)), added)
        rows = np.append(self.front, np.arange(before, len(self)))
        rows = rows[self.has_value[rows] & (self.violations[rows] == 0)]
        self.front = rows[undominated(self.losses[rows])]

    def ranked(self) -> Indices:
        """The rows that have a value: the feasible ones by their first loss, and then the nearest to feasible."""
        rows = np.lexsort((self.losses[:, 0], self.violations))
        return rows[self.has_value[rows]]

    def broken_limits(self, rows: Indices) -> dict[str | None, Array]:
        """At these rows, the values of each constraint that one of them breaks. Not to fail is one too, without a name."""
        limits: dict[str | None, Array] = {name: values[rows] for name, values in self.constraints.items()}
        limits[None] = np.where(self.has_value[rows], -1.0, 1.0)
        return {name: values for name, values in limits.items() if (values > 0).any()}


class Samples(Observations):
    """Of one objective, with repeats. A group is a configuration, and is known by the row of its first trial."""

    def __init__(self, embedding: SpaceEmbedding) -> None:
        super().__init__(embedding, objectives=1)
        self.configs: list[Config] = []
        #: The group of each row.
        self.groups: Indices = np.empty(0, dtype=int)
        self._group_of: dict[Key, int] = {}

    def add(self, outcomes: Sequence[Outcome]) -> None:
        keys = (self.embedding.space.key(outcome.params) for outcome in outcomes)
        groups = [self._group_of.setdefault(key, row) for row, key in enumerate(keys, start=len(self))]
        super().add(outcomes)
        self.groups = np.append(self.groups, np.array(groups, dtype=int))
        self.configs += [outcome.params for outcome in outcomes]

    def usable_groups(self) -> Indices:
        """Those of which most trials with a value are feasible, and no more than half failed. Else the nearest to that."""
        valued = self._tally(self.has_value)
        feasible = self._tally(self.has_value & (self.violations == 0))
        usable = np.flatnonzero((2 * feasible > valued) & (2 * valued >= np.bincount(self.groups, minlength=len(self))))
        return usable if len(usable) else self.groups[self.ranked()[:1]]

    def widest_disagreement(self) -> float:
        """Between a repeat and the first trial of its configuration."""
        losses = self.losses[:, 0]
        compared = self.has_value & self.has_value[self.groups]
        return float(np.abs(losses - losses[self.groups])[compared].max(initial=0))

    def _tally(self, chosen: NDArray[np.bool_]) -> Indices:
        """By group, how many of its rows are chosen."""
        return np.bincount(self.groups[chosen], minlength=len(self))
