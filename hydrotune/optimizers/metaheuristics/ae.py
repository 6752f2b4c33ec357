"""Alpha Evolution."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import PopulationOptimizer, Search, without_failures


class AlphaEvolution(PopulationOptimizer):
    """Candidates start from one of two running averages of the population, and step from worse members to better.

    The authors' code evaluates one candidate at a time. Here a generation is one batch, built from the population as
    the generation found it; the paths still advance once for each candidate, and repeated targets are settled in order.
    That code cites no equation numbers, so the steps have the names that it gives them.
    """

    title = "Alpha Evolution"
    paper = "Gao and Zhang (2024), doi:10.1016/j.engappai.2024.109202"
    bias = "none"
    accepts_substitutes = True

    def search(self) -> Search:
        rng, n, d = self.rng, self.batch, self.dimension
        x = self.first_population()
        f = yield x
        paths = self.uniform(2)
        while True:
            order = np.argsort(f, kind="stable")
            ranks = np.argsort(order)
            alpha = (1 - self.progress) * np.exp(-16 * self.progress**2)
            targets = rng.integers(n, size=n)  # the evolution matrix, sampled with replacement
            candidates = np.empty((n, d))
            for i, target in enumerate(targets):
                better = x[order[rng.integers(ranks[target] + 1)]]
                worse = x[order[rng.integers(ranks[target], n)]]

                # The evolution paths: one follows coordinates of random members, the other a weighted mean.
                tau = min(self.progress + i / self.budget, 1.0)
                which = rng.integers(2)
                sample = self._weighted_mean(x, f) if which else x[rng.integers(n, size=d), np.arange(d)]
                path = (1 - tau) * paths[which] + tau * sample
                paths[which] = path

                # The core operator. The noise is scaled by the width of the box, 2.
                theta = rng.random(d) if rng.random() < 0.5 else 2 * rng.random()
                noise = 2 * alpha * rng.uniform(-1, 1, d) * rng.random(d) * rng.integers(2, size=d)
                y = path + noise + theta * (x[target] - path + better - worse)

                # The boundary constraint: halfway from the target to the bound that was crossed.
                candidates[i] = np.where(np.abs(y) > 1, (x[target] + np.sign(y)) / 2, y)
            losses = yield candidates
            for target, candidate, loss in zip(targets, candidates, losses, strict=True):
                if loss <= f[target]:
                    x[target], f[target] = candidate, loss

    def _weighted_mean(self, x: Array, f: Array) -> Array:
        shuffled = self.rng.permutation(self.batch)
        members = shuffled[: self.rng.integers(1, self.batch + 1)]
        # As in the authors' code, positive losses give worse members more weight. Mixed signs would leave the box.
        weights = without_failures(f)[members]
        one_sign = (weights > 0).all() or (weights < 0).all()
        return np.average(x[members], axis=0, weights=weights if one_sign else None)
