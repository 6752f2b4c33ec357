"""The Whale Optimization Algorithm."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import PopulationOptimizer, Search, clip


class Whale(PopulationOptimizer):
    """Whales encircle the best point, spiral towards it, or explore around other whales. Every move is kept.

    This follows the author's code. No move depends on another's loss, so one batch to an iteration is exact.
    Equation numbers are those that the code cites.
    """

    title = "Whale Optimization Algorithm"
    paper = "Mirjalili and Lewis (2016), doi:10.1016/j.advengsoft.2016.01.008"
    bias = "towards the centre of the space"
    accepts_substitutes = True
    separate_start = False

    def search(self) -> Search:
        x = self.first_population()
        best, best_loss = x[0], np.inf
        while True:
            tau = self.progress
            f = yield x
            leader = f.argmin()
            if f[leader] < best_loss:
                best, best_loss = x[leader], f[leader]
            x = clip(self._move(x, best, tau))

    def _move(self, x: Array, best: Array, tau: float) -> Array:
        """Every move has the form target - A |C target - x|. The whales draw in turn, and then move together."""
        factors, explorers = [], {}
        for i in range(self.batch):
            u = self.rng.random(4).tolist()
            a = 2 * (1 - tau) * (2 * u[0] - 1)  # A, eq. 2.3
            c = 2 * u[1]  # C, eq. 2.4
            if u[3] >= 0.5:  # p in eq. 2.6
                # Spiral, eq. 2.5, with b = 1. The code lets the lower end of l drift from -1 to -2.
                turn = 1 - (2 + tau) * u[2]
                a, c = -np.exp(turn) * np.cos(2 * np.pi * turn), 1.0
            elif abs(a) >= 1:
                explorers[i] = self.rng.integers(self.batch, size=self.dimension)
            factors += [a, c]
        A, C = np.reshape(factors, (-1, 2, 1)).transpose(1, 0, 2)
        moved = best - A * np.abs(C * best - x)  # spiral, or encircle by eqs. 2.1 and 2.2
        axes = np.arange(self.dimension)
        for i, others in explorers.items():
            # Explore, eqs. 2.7 and 2.8. Each coordinate comes from another whale, which may have moved already.
            other = np.where(others < i, moved[others, axes], x[others, axes])
            moved[i] = other - A[i] * np.abs(C[i] * other - x[i])
        return moved
