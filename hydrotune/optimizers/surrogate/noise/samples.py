"""The trials so far, with the repeats of a configuration known as such."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Indices
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.observations import Observations
from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.space import Key


class Samples(Observations):
    """A row is a trial. A group is a configuration, and is known by the row of its first trial."""

    def __init__(self, space: Space, embedding: SpaceEmbedding) -> None:
        super().__init__(space, embedding, objectives=1)
        self.configs: list[Config] = []
        #: The group of each row.
        self.groups: Indices = np.empty(0, dtype=int)
        self._group_of: dict[Key, int] = {}

    def add(self, outcomes: Sequence[Outcome]) -> None:
        keys = (self._space.key(outcome.params) for outcome in outcomes)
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
