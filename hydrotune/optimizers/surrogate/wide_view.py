"""The wide search's models for one batch, and what they make of candidates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.optimizers.surrogate.acquisition import Acquisition, Goal
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding


@dataclass(frozen=True)
class WideView:
    embedding: SpaceEmbedding
    goal: Goal
    #: Whether the models cover only the neighbours of one leader.
    is_close: bool
    #: Among the observations, those to search around and those that were modelled.
    leaders: Indices
    rows: Indices
    #: The models take offsets from the centre, in units of the reach.
    centre: Array
    reach: float

    def acquisition(self, candidates: Array, running: Sequence[Array]) -> Acquisition:
        features = self.embedding.masked(np.vstack([candidates, *running]))
        scores = Acquisition(self.goal, (features - self.centre) / self.reach)
        for row in range(len(candidates), len(features)):
            scores.assume(row)
        return scores

    def choose(self, candidates: Array, count: int, running: Sequence[Array]) -> list[int]:
        """The rows of up to `count` candidates that promise most together."""
        scores = self.acquisition(candidates, running)
        return [scores.pick() for _ in range(min(count, len(candidates)))]
