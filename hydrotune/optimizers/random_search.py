"""Random search."""

import math

from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.box import BoxOptimizer, Search
from hydrotune.search_spaces import Config


class RandomSearch(BoxOptimizer, AsynchronousOptimizer):
    """Uniform draws: the baseline that any optimizer must beat. The batch size does not change the trials."""

    title = "Random search"
    paper = "Bergstra and Bengio (2012), JMLR 13, 281-305"
    bias = "none"
    handles_objectives = True

    def default_batch(self) -> int:
        return wide_batch(self.budget)

    def search(self) -> Search:
        while True:
            yield self.uniform(self.batch)

    def propose(self, ticket: int) -> Config:
        return self.space.decode(self.uniform(1)[0])

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        """Random search learns nothing."""


def wide_batch(budget: int) -> int:
    """Wide enough to keep workers busy, narrow enough for a pruner to learn from earlier batches."""
    return min(max(math.isqrt(budget), 4), 64)
