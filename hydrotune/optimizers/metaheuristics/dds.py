"""Dynamically dimensioned search."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import positive_number
from hydrotune.optimizers.box import WORST_LOSS, BoxOptimizer, Search, round_half_up
from hydrotune.search_spaces import Choice
from hydrotune.search_spaces.parameter import Parameter, key_of

#: The first sample is this share of the budget, and no fewer than so many points.
_SAMPLE_SHARE, _SMALLEST_SAMPLE = 0.005, 5


class DynamicallyDimensioned(BoxOptimizer):
    """Perturbs the best point so far: at first in all its parameters, and in ever fewer as the budget is spent.

    `r` is the standard deviation of a step, as a share of each range. It never shrinks, so the search does not polish.
    The published batch is 1. A larger one is that many candidates from the same point.
    """

    title = "Dynamically dimensioned search"
    paper = "Tolson and Shoemaker (2007), doi:10.1029/2005WR004723"
    bias = "none"
    accepts_substitutes = True
    defaults: ClassVar[Mapping[str, object]] = {"r": 0.2}

    def setup(self) -> None:
        positive_number("r", self.options["r"])
        parameters = list(self.space.parameters.values())
        self._is_free = np.array([parameter.size != 1 for parameter in parameters], dtype=bool)
        self._discrete = {axis: parameter for axis, parameter in enumerate(parameters) if (parameter.size or 0) > 1}

    def default_batch(self) -> int:
        return 1

    def search(self) -> Search:
        if len(self.known_losses) and self.known_losses[0] < WORST_LOSS:
            sample_size = 0
            x, f = self.known_points, self.known_losses
        else:
            sample_size = max(_SMALLEST_SAMPLE, round_half_up(_SAMPLE_SHARE * self.budget), self.batch)
            x = self.uniform(sample_size)
            f = yield x
        best, best_loss = x[f.argmin()], f.min()
        while True:
            x = self._neighbours(best, self._chances(sample_size))
            f = yield x
            # A tie is accepted, which carries the search across a plateau.
            if f.min() <= best_loss:
                best, best_loss = x[f.argmin()], f.min()

    def _chances(self, sample_size: int) -> Array:
        """For each candidate, the chance that a parameter is perturbed: 1 − ln i / ln m in the i-th of m evaluations."""
        i = max(self.spent - sample_size, 0) + 1 + np.arange(self.batch)
        m = max(self.budget - sample_size, 2)
        return 1 - np.log(i) / math.log(m)

    def _neighbours(self, best: Array, chances: Array) -> Array:
        movable = self._movable_axes(best)
        picked = np.zeros((self.batch, self.dimension), dtype=bool)
        picked[:, movable] = self.rng.random((self.batch, len(movable))) < chances[:, None]
        if len(movable):
            idle = np.flatnonzero(~picked.any(axis=1))
            picked[idle, movable[self.rng.integers(len(movable), size=len(idle))]] = True

        steps = 2 * self.options["r"] * self.rng.standard_normal(picked.shape)  # the box is 2 wide
        x = np.where(picked, _mirrored(best + steps), best)
        for axis, parameter in self._discrete.items():
            for row in np.flatnonzero(picked[:, axis]):
                x[row, axis] = self._another_value(parameter, best[axis], steps[row, axis])
        return x

    def _movable_axes(self, best: Array) -> Indices:
        """Perturbing a fixed or inactive parameter would only give the same trial again."""
        if not self.space.conditions:
            return np.flatnonzero(self._is_free)
        config = self.space.decode(best)
        is_active = np.array([name in config for name in self.space.parameters])
        return np.flatnonzero(self._is_free & is_active)

    def _another_value(self, parameter: Parameter, coordinate: float, step: float) -> float:
        """A step that rounds to the same value gives way to a uniform draw among the others."""
        value = parameter.decode(coordinate)
        # A choice has no order to step along.
        if not isinstance(parameter, Choice):
            coordinate = float(_mirrored(np.array(parameter.encode(value) + step)))
        while key_of(parameter, parameter.decode(coordinate)) == key_of(parameter, value):
            coordinate = self.rng.uniform(-1, 1)
        return coordinate


def _mirrored(x: Array) -> Array:
    """Reflected in the bound that it passed. If that passes the other bound, it stops at the first."""
    bound = np.sign(x)
    reflected = np.where(np.abs(x) > 1, 2 * bound - x, x)
    return np.where(np.abs(reflected) > 1, bound, reflected)
