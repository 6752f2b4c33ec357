"""mealpy's algorithms as `mealpy:Name`."""

import functools
import inspect
import logging
import math
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import ClassVar

import mealpy
import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import unknown_name, warn
from hydrotune._support.internals.mealpy import Model, finished_epochs
from hydrotune.errors import InputError
from hydrotune.optimizers.adapters.mealpy_thread import SolveThread
from hydrotune.optimizers.box import WORST_LOSS, PopulationOptimizer, Search, clip, without_failures

PREFIX = "mealpy:"
_REHEARSED_EPOCHS = 3
#: The most that mealpy accepts.
_MOST_EPOCHS = 100_000
#: Restarts and islands make many instances, and a rehearsal takes longer than many trials.
_rehearsals: dict[tuple[object, ...], tuple[int, int] | str] = {}


class MealpyOptimizer(PopulationOptimizer):
    """One of mealpy's algorithms, in its "swarm" mode, where most evaluate a population at a time.

    Many accept only some populations, epochs or dimensions, and say so only by crashing. So each is first rehearsed on
    a toy function, which also shows what an epoch costs and whether the algorithm repeats for a seed.
    """

    algorithm: ClassVar[type[mealpy.Optimizer]]
    bias = "unknown; measure it with hydrotune compare --origin-bias"
    smallest_batch = 5

    def default_batch(self) -> int:
        first = max(super().default_batch(), 10)
        sizes = [first, *(size for size in (20, 30, 50, 100) if size > first)]
        for size in sizes:
            if not isinstance(self._rehearse(size), str):
                return size
        return first

    def setup(self) -> None:
        self._thread: SolveThread | None = None
        self._crashed = False
        plan = self._rehearse(self.batch)
        if isinstance(plan, str):
            raise InputError(
                f"{self.title} cannot run with a population of {self.batch} on {self.dimension} parameters: {plan}. "
                "Change its options, or choose another optimizer."
            )
        self._epoch_cost, self._safe_epochs = plan

    def iteration_cost(self, population: int) -> int:
        return getattr(self, "_epoch_cost", population)

    def close(self) -> None:
        if self._thread is not None:
            self._thread.close()

    def search(self) -> Search:
        epochs = math.ceil((self.budget - self.spent - self.batch) / self._epoch_cost)
        epochs = min(max(epochs, _REHEARSED_EPOCHS + 1), _MOST_EPOCHS)
        try:
            model = self._model(self.batch, epochs)
        except (ValueError, TypeError):  # some options must be small beside the number of epochs
            model = self._model(self.batch, self._safe_epochs)
        starts = self.first_population() if len(self.known_points) else None
        self._thread = SolveThread(model, self.dimension, int(self.rng.integers(2**31)), starts)
        losses, worst = None, -np.inf
        while True:
            try:
                points = self._thread.advance(losses)
            except Exception as error:
                if losses is None:
                    raise InputError(f"{self.title} cannot start: {type(error).__name__}: {error}") from error
                if not self._crashed:
                    warn(f"{self.title} crashed ({type(error).__name__}: {error}), and restarts whenever it does.")
                self._crashed = True
                return
            if points is None:
                return
            losses = yield points
            # A failure costs a little more than the worst so far. A huge penalty would flatten every roulette wheel.
            worst = max(worst, without_failures(losses).max())
            losses = np.where(losses >= WORST_LOSS, worst + 0.1 * (abs(worst) or 1), losses)

    def _model(self, population: int, epochs: int) -> Model:
        with _unlogged():
            return self.algorithm(epoch=epochs, pop_size=population, **self.options)

    def _rehearse(self, population: int) -> tuple[int, int] | str:
        """The evaluations in an epoch and a number of epochs that is accepted, or why the algorithm cannot run."""
        case = (self.algorithm, repr(self.options), self.dimension, population)
        if case not in _rehearsals:
            _rehearsals[case] = self._run_rehearsal(population)
        return _rehearsals[case]

    def _run_rehearsal(self, population: int) -> tuple[int, int] | str:
        reason = ""
        for epochs in (10, 100, 1000, 10_000):
            try:
                first, second = (self._toy_run(population, epochs) for _ in range(2))
            except Exception as error:
                reason = reason or f"{type(error).__name__}: {str(error).rstrip('.')}"
                continue
            if not np.array_equal(first, second):
                return "it does not repeat for a seed"
            return max(1, round((len(first) - population) / _REHEARSED_EPOCHS)), epochs
        return reason

    def _toy_run(self, population: int, epochs: int) -> Array:
        visited: list[Array] = []
        with closing(SolveThread(self._model(population, epochs), self.dimension, seed=1)) as thread:
            points = thread.advance()
            while points is not None and finished_epochs(thread.model) < _REHEARSED_EPOCHS:
                visited.append(clip(points))
                points = thread.advance(((visited[-1] - 0.3) ** 2).sum(axis=1))
        return np.vstack(visited)


@contextmanager
def _unlogged() -> Iterator[None]:
    """mealpy logs each error that it raises."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


@functools.cache
def algorithms() -> dict[str, type[mealpy.Optimizer]]:
    return mealpy.get_all_optimizers(verbose=False)


@functools.cache
def mealpy_optimizer(name: str) -> type[MealpyOptimizer]:
    """The class for a name such as "OriginalGWO", or just "GWO"."""
    spellings = {known.lower(): known for known in algorithms()}
    found = spellings.get(name.lower()) or spellings.get(f"original{name.lower()}")
    if found is None:
        nearest = str(unknown_name("mealpy optimizer", name, algorithms())).partition(" Choose from")[0]
        raise InputError(f"{nearest} `hydrotune list --mealpy` shows them all.")
    algorithm = algorithms()[found]
    defaults = {
        parameter.name: parameter.default
        for parameter in inspect.signature(algorithm).parameters.values()
        if parameter.default is not parameter.empty and parameter.name not in ("epoch", "pop_size")
    }
    return type(found, (MealpyOptimizer,), {"algorithm": algorithm, "title": PREFIX + found, "defaults": defaults})
