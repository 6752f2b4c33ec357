"""The Escape algorithm."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import EPSILON, PopulationOptimizer, Search, round_half_up, select_greedily

#: The authors' noise has a deviation of 1/50 in a box of ±100. This is the same share of ours.
_NOISE = 1 / 50 / 100
_CALM_SHARE, _HERDING_SHARE = 0.15, 0.35
_ELITE_POOL = 5


class Escape(PopulationOptimizer):
    """A crowd of calm, herding and panicked members explores, then follows its five best to the exit.

    This follows the authors' code. Every candidate is built from the old population, so one batch is exact.
    The code cites no equation numbers, so the rules have the names that it gives them.
    """

    title = "Escape algorithm"
    paper = "Ouyang, Fu, Chen, Cai, Heidari and Chen (2024), doi:10.1007/s10462-024-11008-6"
    bias = "none"
    accepts_substitutes = True
    smallest_batch = 3

    def search(self) -> Search:
        rng, n = self.rng, self.batch
        calm_end = max(1, round_half_up(_CALM_SHARE * n))
        herd_end = min(calm_end + max(1, round_half_up(_HERDING_SHARE * n)), n - 1)
        calm, herd, panicked = slice(calm_end), slice(calm_end, herd_end), slice(herd_end, n)
        x = self.first_population()
        f = yield x
        while True:
            order = np.argsort(f, kind="stable")
            x, f = x[order], f[order]
            tau = max(self.progress - n / self.budget, 0.0)
            w1, w2 = self._weights(tau), self._weights(tau)
            m1, m2 = rng.integers(2, size=(2, *x.shape))  # masks, which choose the coordinates that move
            elite = x[rng.integers(min(_ELITE_POOL, n), size=n)]
            other = x[rng.integers(n, size=n)]
            # In the second half of the run, everyone moves towards the elite pool and a random member.
            step = w1 * (elite - x) + m2 * w2 * (other - x)
            if tau <= 0.5:
                panic = np.cos(np.pi * tau / 6)  # the panic index
                noise = _NOISE * rng.standard_normal(x.shape)
                to_calm = w1 * (x[calm].mean(axis=0) - x)
                to_panicked = m2 * w2 * (x[rng.integers(herd_end, n, size=n)] - x)
                # Each rule is computed for all the members, and kept for its own group.
                calm_step = panic * (to_calm + self._within(x[calm]) - x + noise)
                herding_step = to_calm + to_panicked + panic * (self._within(x[herd]) - x + noise)
                panicked_step = step + panic * (elite + w1 * (other - elite) - x + noise)
                step = np.vstack([calm_step[calm], herding_step[herd], panicked_step[panicked]])
            yield from select_greedily(x, f, x + m1 * step)

    def _weights(self, tau: float) -> Array:
        """The adaptive Lévy weights. Dividing by the largest cancels the constant in Mantegna's formula."""
        beta = 1.5 + 0.5 * np.sin(np.pi * tau / 2)
        top, bottom = np.abs(self.rng.standard_normal((2, self.batch, self.dimension)))
        levy = top / bottom ** (1 / beta)
        return levy / (levy.max(axis=1, keepdims=True) + EPSILON)

    def _within(self, group: Array) -> Array:
        """Uniform points in the group's bounding box."""
        return self.rng.uniform(group.min(axis=0), group.max(axis=0), (self.batch, self.dimension))
