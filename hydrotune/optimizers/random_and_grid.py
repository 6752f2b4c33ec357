"""The two searches that learn nothing."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.checks import whole_number
from hydrotune.optimizers.base import AsynchronousOptimizer, Outcome
from hydrotune.optimizers.box import BoxOptimizer, Search
from hydrotune.search_spaces import Choice, Config, Parameter, Space
from hydrotune.search_spaces.space import Key

_LARGEST_SHUFFLED = 200_000


class RandomSearch(BoxOptimizer, AsynchronousOptimizer):
    """Uniform draws: the baseline that any optimizer must beat. The batch size does not change the trials."""

    title = "Random search"
    paper = "Bergstra and Bengio (2012), JMLR 13, 281-305"
    bias = "none"
    handles_objectives = True

    def default_batch(self) -> int:
        return _wide_batch(self.budget)

    def search(self) -> Search:
        while True:
            yield self.uniform(self.batch)

    def propose(self, ticket: int) -> Config:
        return self.space.decode(self.uniform(1)[0])

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        """Random search learns nothing."""


class Grid(AsynchronousOptimizer):
    """The finest grid that the budget covers, with `levels` values of each range (0 chooses) and every choice.

    Points are visited in a shuffled order, so that a grid cut short is not lopsided. Any budget left over goes to the
    grid of half the spacing.
    """

    title = "Grid search"
    bias = "none; the ends of every range are on the grid"
    handles_objectives = True
    defaults: ClassVar[Mapping[str, object]] = {"levels": 0}

    def default_batch(self) -> int:
        return _wide_batch(self.budget)

    def setup(self) -> None:
        whole_number("levels", self.options["levels"], least=0)
        self._configs = self._visit()

    def propose(self, ticket: int) -> Config:
        return next(self._configs)

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        """A grid learns nothing."""

    def _visit(self) -> Iterator[Config]:
        levels = max(self.options["levels"] or self._affordable_levels(), 2)
        seen: set[Key] = set()
        while True:
            configs = self._shuffled(levels)
            before = len(seen)
            for config in configs:
                key = self.space.key(config)
                if key not in seen:
                    seen.add(key)
                    yield config
            if len(seen) == before:  # the space has no more to offer
                yield from configs
            levels = min(2 * levels - 1, _LARGEST_SHUFFLED)

    def _shuffled(self, levels: int) -> list[Config]:
        """The whole grid, or a budget's worth of random nodes of one that is too large to list."""
        if self.space.conditions and self._count(levels) <= _LARGEST_SHUFFLED:
            listed = list(self._conditional_grid(levels).configs())
            return [listed[index] for index in self.rng.permutation(len(listed))]
        axes = self._axes(levels)
        sizes = [len(axis) for axis in axes]
        if math.prod(sizes) <= _LARGEST_SHUFFLED:
            nodes = self.rng.permutation(list(itertools.product(*map(range, sizes))))
        else:
            nodes = self.rng.integers(sizes, size=(self.budget, len(sizes)))
        names = list(self.space.parameters)
        configs = ({name: axis[index] for name, axis, index in zip(names, axes, node, strict=True)} for node in nodes)
        return [self.space.without_inactive(config) for config in configs]

    def _affordable_levels(self) -> int:
        return 2 + bisect.bisect(range(3, self.budget + 1), float(self.budget), key=self._count)

    def _count(self, levels: int) -> float:
        if self.space.conditions:
            return self._conditional_grid(levels).conditions.count()
        return math.prod(map(len, self._axes(levels)))

    def _conditional_grid(self, levels: int) -> Space:
        axes = zip(self.space.parameters, self._axes(levels), strict=True)
        when = self.space.conditions.when
        return Space.revealed({name: Choice.of_distinct(axis).only_when(when(name)) for name, axis in axes})

    def _axes(self, levels: int) -> list[list[object]]:
        """A parameter that others depend on gets all its values, so that no branch is missed."""
        parents = {parent for own in self.space.conditions.parents.values() for parent in own}
        return [_axis(p, p.size or 0 if name in parents else levels) for name, p in self.space.parameters.items()]


def _axis(parameter: Parameter, levels: int) -> list[object]:
    if parameter.size is not None and (isinstance(parameter, Choice) or parameter.size <= levels):
        return [parameter.value_at(index) for index in range(parameter.size)]
    coordinates = np.arange(levels) * 2 / (levels - 1) - 1
    values = [parameter.decode(coordinate) for coordinate in coordinates.tolist()]
    return list(dict.fromkeys(values))  # on a log scale, several levels may round to one step


def _wide_batch(budget: int) -> int:
    """Wide enough to keep workers busy, narrow enough for a pruner to learn from earlier batches."""
    return min(max(math.isqrt(budget), 4), 64)
