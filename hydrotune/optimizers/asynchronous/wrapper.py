"""An optimizer that runs another."""

from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Optimizer, construct


class Wrapper(AsynchronousOptimizer):
    """It has the space, budget, batch and options of `first`, which has been asked nothing yet."""

    def __init__(self, first: Optimizer, objectives: int | None = None) -> None:
        seed = int(first.rng.integers(2**31))
        super().__init__(
            first.space, budget=first.budget, seed=seed, batch=first.batch, objectives=objectives or first.objectives
        )
        self.options = first.options
        self._first = first

    def advice(self) -> str | None:
        return self._first.advice()

    def batches_in_iteration(self) -> int:
        return self._first.batches_in_iteration()

    def another(self) -> Optimizer:
        """Like the first, with a seed of its own."""
        kind, objectives = type(self._first), self._first.objectives
        seed = int(self.rng.integers(2**31))
        return construct(
            kind,
            self.space,
            budget=self.budget,
            seed=seed,
            batch=self.batch,
            options=self.options,
            objectives=objectives,
        )

    def keep_in_step(self, inner: Optimizer) -> None:
        """Its schedules follow the whole study."""
        inner.budget, inner.spent = self.budget, self.spent
