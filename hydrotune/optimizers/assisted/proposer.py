"""Runs an algorithm on estimates in place of evaluations, and collects what it proposes."""

from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.errors import InputError
from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.optimizers.box import BoxOptimizer, ask_points, clip, tell_losses, works_on_arrays

#: From points of the box to the losses that the algorithm is told.
Estimate = Callable[[Array], Array]

#: The population is the study's batch, but no less than this: its members cost no evaluations.
_LEAST_MEMBERS = 10


class Proposer:
    """Each run has a new instance of the algorithm, since a kept one would go on believing outdated estimates."""

    def __init__(self, kind: type[BoxOptimizer], search: Optimizer, seed: int) -> None:
        """`search` has the space, the options and the progress. The first run has `seed`, like the plain algorithm."""
        self._kind, self._search = kind, search
        self._first_seed: int | None = seed
        self.members = max(search.batch, _LEAST_MEMBERS, kind.smallest_batch)
        try:
            self._new(seed, self.members).close()
        except InputError:  # some run only with certain populations
            with closing(self._new(seed, None)) as own_choice:
                self.members = own_choice.batch

    def first_population(self) -> Array:
        with closing(self._next_run()) as algorithm:
            return _ask(algorithm)[0]

    def proposals(self, population: Sequence[Outcome], estimate: Estimate, count: int) -> Array:
        """About `count` points, beyond the population that it starts from."""
        with closing(self._next_run()) as algorithm:
            if population:
                algorithm.continue_from(population)
            known = {point.tobytes() for point in algorithm.known_points}
            proposed: list[Array] = []
            for _ in range(count + len(population)):
                points, tell = _ask(algorithm)
                proposed += [point for point in points if point.tobytes() not in known]
                if len(proposed) >= count:
                    break
                tell(estimate(points))
            return np.reshape(proposed, (-1, algorithm.dimension))

    def _next_run(self) -> BoxOptimizer:
        seed, self._first_seed = self._first_seed, None
        algorithm = self._new(int(self._search.rng.integers(2**31)) if seed is None else seed, self.members)
        algorithm.spent = self._search.spent  # its schedules follow the study
        return algorithm

    def _new(self, seed: int, members: int | None) -> BoxOptimizer:
        search = self._search
        options = {name: search.options[name] for name in self._kind.defaults}
        return self._kind(search.space, budget=search.budget, seed=seed, batch=members, options=options)


def _ask(algorithm: BoxOptimizer) -> tuple[Array, Callable[[Array], None]]:
    """Its next points, and how to tell it their losses. None of them counts as spent."""
    if works_on_arrays(type(algorithm)):
        return ask_points(algorithm), lambda losses: tell_losses(algorithm, losses, new=0)
    configs = algorithm.ask()

    def tell(losses: Array) -> None:
        told = zip(configs, losses.tolist(), strict=True)
        algorithm.tell([Outcome(params=config, loss=loss, losses=(loss,), repeated=True) for config, loss in told])

    return clip(np.array([algorithm.space.encode(config) for config in configs])), tell
