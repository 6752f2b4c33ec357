"""The Information Acquisition Optimizer."""

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import PopulationOptimizer, Search, select_greedily


class InformationAcquisition(PopulationOptimizer):
    """Each iteration collects, filters and organises information, with greedy selection after each step.

    The published rules update one member at a time. Here each of the three steps is one batch, built from the
    population as the step found it, so that its members can be evaluated in parallel. The population is not evaluated
    again at the start of each iteration. The rules follow two third-party ports; the authors' code was not available.
    Equation numbers are those that one port cites. It gives none for the factors Ξ, Φ, Γ, Δ and Λ.
    """

    title = "Information Acquisition Optimizer"
    paper = "Wu, Li, Jiang and Zhou (2024), doi:10.1007/s11227-024-06384-3"
    bias = "strong, towards the centre of the space"
    accepts_substitutes = True
    passes = 3

    def search(self) -> Search:
        x = self.first_population()
        f = yield x
        while True:
            # Iterations count from 1, so τ is the progress at the end of this one.
            tau = min(self.progress + self.iteration_cost(self.batch) / self.budget, 1.0)

            # Collect, eq. 1.
            collected = x + (2 * self.scalars() - 1) * (self._partners(x) - self._partners(x))
            yield from select_greedily(x, f, collected)

            # Filter, eq. 2. The ports write 1e4·u in Ξ as cos(arccos(1e4·u)), which is NaN in real arithmetic.
            xi = 2 * np.mod(3.468 * self.scalars() * (1 - 1e4 * self.scalars() * self.scalars()), 1)
            phi = (1 + np.cos(2 * self.scalars())) * (1 - tau)
            gamma = np.sin((np.pi / 4) ** tau) + phi + np.log(tau) / 8
            root_gamma = np.sqrt(np.abs(gamma))
            delta = np.cos(np.pi / 2 * root_gamma) / np.maximum(xi, 1e-12)
            sign = self.rng.choice([-1, 1], (self.batch, 1))
            filtered = x + sign * delta * self.scalars() * (self._partners(x) - x)
            yield from select_greedily(x, f, filtered)

            # Analyse and organise, eq. 7. κ stays below about 0.2, which is the pull towards the centre.
            best = x[f.argmin()]
            lambda_ = 2 ** (root_gamma - 2)
            kappa = np.cos(np.pi / 2 * lambda_ ** (1 / 6))
            early = self.scalars() * (best.mean() - x)
            late = 0.8 * (self.scalars() * self.scalars() * best - (2 * self.scalars() - 1) * x)
            organised = kappa * best - np.where(phi >= 0.5, early, late)
            yield from select_greedily(x, f, organised)

    def _partners(self, x: Array) -> Array:
        return x[self.rng.integers(self.batch, size=self.batch)]
