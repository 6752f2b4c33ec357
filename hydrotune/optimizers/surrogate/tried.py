"""Which configurations are new."""

from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding


class Tried:
    """A set of configurations, known by their features."""

    def __init__(self, embedding: SpaceEmbedding) -> None:
        self._embedding = embedding
        self._identities: set[bytes] = set()

    def add(self, features: Array) -> None:
        self._identities.update(self._identities_of(features))

    def new_rows(self, features: Array) -> list[int]:
        """The first of each set of equal rows, unless it has been tried."""
        first: dict[bytes, int] = {}
        for row, identity in enumerate(self._identities_of(features)):
            if identity not in self._identities:
                first.setdefault(identity, row)
        return list(first.values())

    def new(self, candidates: Array, running: Sequence[Array]) -> Array:
        """The candidates that are neither tried nor `running`, once each."""
        rows = np.array(self.new_rows(np.vstack([*running, candidates])), dtype=int)
        return candidates[rows[rows >= len(running)] - len(running)]

    def _identities_of(self, features: Array) -> list[bytes]:
        # Adding 0 turns -0 into 0.
        return [row.tobytes() for row in self._embedding.masked(features).round(11) + 0.0]
