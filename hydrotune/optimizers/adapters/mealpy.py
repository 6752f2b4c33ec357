"""mealpy's algorithms as `mealpy:Name`."""

import functools
import inspect
import logging
import math
import queue
import random
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import closing
from typing import ClassVar

import mealpy
import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import unknown_name, warn
from hydrotune._support.internals.mealpy import Model, box_problem, evaluate_in_batches, finished_epochs
from hydrotune.errors import InputError
from hydrotune.optimizers.box import WORST_LOSS, PopulationOptimizer, Search, clip, without_failures

_REHEARSED_EPOCHS = 3
#: The most that mealpy accepts.
_MOST_EPOCHS = 100_000
#: Restarts and islands make many instances, and a rehearsal takes longer than many trials.
_rehearsals: dict[tuple[object, ...], tuple[int, int] | str] = {}
#: Of the standard library's generator, and of NumPy's.
_GlobalStates = tuple[tuple[object, ...], dict[str, object]]


class _Abandoned(BaseException):
    """Unwinds `solve` past its own `except Exception` blocks."""


class _Stuck(BaseException):
    """Ends a loop that will never propose a point."""


class _SolveThread:
    """Lets `solve`, which calls its objective, be asked and told: it runs in a thread, in strict turns with the caller."""

    def __init__(self, model: Model, dimension: int, seed: int, starts: Array | None = None) -> None:
        self.model = model
        self._requests: queue.SimpleQueue[Array | BaseException | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Array | None] = queue.SimpleQueue()
        self._states: _GlobalStates = random.Random(seed).getstate(), np.random.RandomState(seed).get_state()
        self._calls = 0
        self._most_calls = 200_000 + 50 * dimension * model.pop_size**2
        self._thread = threading.Thread(target=self._solve, args=(dimension, seed, starts), daemon=True)

    def advance(self, losses: Array | None = None) -> Array | None:
        """Answer the last request, if any, and return the next: None when `solve` has ended. Its errors are raised here."""
        # Some algorithms draw from the global generators, which hold this run's own state during its turn.
        callers = _swap_global_generators(self._states)
        try:
            with warnings.catch_warnings(action="ignore"):
                if losses is None:
                    self._thread.start()
                else:
                    self._answers.put(losses)
                request = self._requests.get()
        finally:
            self._states = _swap_global_generators(callers)
        if isinstance(request, BaseException):
            raise request
        return request

    def close(self) -> None:
        self._answers.put(None)

    def _count_call(self, *_: object) -> None:
        """Some algorithms redraw for ever once their losses tie. Calls are counted, as a clock would not repeat."""
        self._calls += 1
        if self._calls > self._most_calls:
            raise _Stuck

    def _evaluate(self, points: Sequence[Array]) -> list[float]:
        self._calls = 0
        self._requests.put(np.array(np.real(points), dtype=float).reshape(len(points), -1))
        losses = self._answers.get()
        if losses is None:
            raise _Abandoned
        return losses.tolist()

    def _solve(self, dimension: int, seed: int, starts: Array | None) -> None:
        evaluate_in_batches(self.model, self._evaluate)
        problem = box_problem(self._evaluate, dimension)
        try:
            sys.setprofile(self._count_call)
            with np.errstate(all="ignore"):
                self.model.solve(problem, mode="swarm", seed=seed, starting_solutions=starts)
            self._requests.put(None)
        except _Abandoned:
            pass
        except _Stuck:
            self._requests.put(RuntimeError("it looped without proposing a point"))
        except BaseException as error:
            self._requests.put(error)


def _swap_global_generators(states: _GlobalStates) -> _GlobalStates:
    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.setstate(states[0])
    np.random.set_state(states[1])  # noqa: NPY002
    return before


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
        return next((size for size in sizes if not isinstance(self._rehearse(size), str)), first)

    def setup(self) -> None:
        self._thread: _SolveThread | None = None
        self._crashed = False
        rehearsal = self._rehearse(self.batch)
        if isinstance(rehearsal, str):
            raise InputError(
                f"{self.title} cannot run with a population of {self.batch} on {self.dimension} parameters: "
                f"{rehearsal}. Change its options, or choose another optimizer."
            )
        self._epoch_cost, self._safe_epochs = rehearsal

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
        self._thread = _SolveThread(model, self.dimension, int(self.rng.integers(2**31)), starts)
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
        before = logging.root.manager.disable
        logging.disable(logging.CRITICAL)  # mealpy logs each error that it raises
        try:
            return self.algorithm(epoch=epochs, pop_size=population, **self.options)
        finally:
            logging.disable(before)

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
        with closing(_SolveThread(self._model(population, epochs), self.dimension, seed=1)) as thread:
            points = thread.advance()
            while points is not None and finished_epochs(thread.model) < _REHEARSED_EPOCHS:
                visited.append(clip(points))
                points = thread.advance(((visited[-1] - 0.3) ** 2).sum(axis=1))
        return np.vstack(visited)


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
    return type(found, (MealpyOptimizer,), {"algorithm": algorithm, "title": f"mealpy:{found}", "defaults": defaults})
