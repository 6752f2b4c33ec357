"""INFO, the weighted mean of vectors."""

from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import PopulationOptimizer, Search, select_greedily, without_failures

_PARTS = 3


class WeightedMeanOfVectors(PopulationOptimizer):
    """Steps are wavelet-weighted means of differences between members, combined and refined near the best.

    This follows the authors' code, including its repeated weight for the best triple. That code updates one member at
    a time. Here an iteration is up to three batches, each built from the population as it found it. With a single
    batch the best point goes stale, and convergence is a thousand times worse than the published rules'.
    Equation numbers are those that mealpy's port cites.
    """

    title = "INFO, the weighted mean of vectors"
    paper = "Ahmadianfar, Heidari, Noshadian, Chen and Gandomi (2022), doi:10.1016/j.eswa.2022.116516"
    bias = "towards the centre of the space, in one rule; depends on the loss's scale and offset"
    accepts_substitutes = True
    smallest_batch = 5

    def search(self) -> Search:
        x = self.first_population()
        f = yield x
        while True:
            for members in np.array_split(np.arange(self.batch), min(_PARTS, self.batch // 4)):
                order = np.argsort(f, kind="stable")
                leaders = order[0], order[self.rng.integers(1, 5)], order[-1]  # the best, a better one, the worst
                losses = without_failures(f)
                candidates = np.array([self._candidate(i, x, losses, leaders) for i in members])
                part = slice(members[0], members[-1] + 1)
                # The rules divide by differences of losses, which can be 0.
                candidates = np.where(np.isfinite(candidates), candidates, x[part])
                yield from select_greedily(x[part], f[part], candidates)

    def _candidate(self, i: int, x: Array, f: Array, leaders: Sequence[int]) -> Array:
        rng, d = self.rng, self.dimension
        u, n = rng.random, rng.standard_normal
        best, better, _ = leaders
        a, b, c = (i + 1 + rng.permutation(self.batch - 1)[:3]) % self.batch  # distinct, and none is i

        def slope(j: int, k: int) -> Array:
            return (x[j] - x[k]) / (f[j] - f[k] + 1)

        alpha = 2 * np.exp(-4 * self.progress)  # eqs. 5.1 and 9.1
        delta, sigma = alpha * rng.uniform(-1, 1, 2)  # eqs. 5 and 9
        share = rng.uniform(0.1, 0.5)
        of_random = _mean(x, f, (a, b, c))  # eqs. 4.1 to 4.4
        of_leaders = _mean(x, f, leaders, repeat_first=True)  # eqs. 4.6 to 4.9
        rule = delta * (share * of_random + (1 - share) * of_leaders) + 1e-25 * u()  # the mean rule, eq. 4

        if u() < 0.5:  # the local search, which replaces the other steps
            xi: Array | float
            if u() < 0.5:  # eqs. 11.5 and 11.6
                xi, v1, v2 = n(d), 1.0, u()
            else:
                xi, v1, v2 = n(), 2 * u(), 1.0
            phi = u()
            # Eqs. 11.3 and 11.4.
            blend = phi * (x[a] + x[b] + x[c]) / 3 + (1 - phi) * (phi * x[better] + (1 - phi) * x[best])
            if u() < 0.5:
                return x[best] + xi * (rule + n() * (x[best] - x[a]))  # eq. 11.1
            return blend + xi * (rule + n() * (v1 * x[best] - v2 * blend))  # eq. 11.2

        if u() < 0.5:  # the updating rule, eq. 8
            z1 = x[i] + sigma * u() * rule + n() * slope(best, a)
            z2 = x[best] + sigma * u() * rule + n() * slope(a, b)
        else:
            z1 = x[a] + sigma * u() * rule + n() * slope(b, c)
            z2 = x[better] + sigma * u() * rule + n() * slope(a, b)
        # Vector combining, eqs. 10.1 to 10.3.
        combined = np.where(u(d) < 0.5, z1, z2) + 0.05 * n(d) * np.abs(z1 - z2)
        return np.where(u(d) < 0.5, x[i], combined)


def _mean(x: Array, f: Array, triple: Sequence[int], *, repeat_first: bool = False) -> Array:
    """Of the differences between three members, each weighted by a wavelet of the gap between their losses."""
    first, second, third = triple
    left, right = np.array([first, first, second]), np.array([second, third, third])
    gaps = f[left] - f[right]
    weights = -np.cos(gaps) * np.exp(-gaps / f[list(triple)].max())
    if repeat_first:
        weights[1] = weights[0]
    return (weights[:, None] * (x[left] - x[right])).sum(axis=0) / (1 + weights.sum())
