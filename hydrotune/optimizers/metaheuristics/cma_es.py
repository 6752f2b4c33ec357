"""CMA-ES, through the cmaes package."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.checks import positive_number
from hydrotune.optimizers.box import PopulationOptimizer, Search

#: From this many dimensions, updating a full covariance matrix takes longer than most objectives, and learning it
#: would take a million evaluations.
SEPARABLE_FROM = 1000


class CmaEs(PopulationOptimizer):
    """Adapts a normal distribution to the best of each generation, and restarts elsewhere once it has converged.

    `sigma` is the first standard deviation, as a share of each range. The package's source has the paper's equation
    numbers beside its updates. From 1,000 dimensions it adapts only the matrix's diagonal (Ros and Hansen, 2008).
    """

    title = "Covariance matrix adaptation (cmaes)"
    paper = "Hansen (2016), arXiv:1604.00772"
    bias = "slight: it starts in the middle half of the space"
    accepts_substitutes = True
    defaults: ClassVar[Mapping[str, object]] = {"sigma": 0.2}
    smallest_batch = 4
    separate_start = False

    def setup(self) -> None:
        positive_number("sigma", self.options["sigma"])

    def default_batch(self) -> int:
        return max(self.smallest_batch, min(4 + int(3 * math.log(self.dimension)), self.budget // 3))

    def search(self) -> Search:
        from cmaes import SepCMA

        from hydrotune._support.internals.cmaes import QuickCMA

        # The package needs two dimensions, so a lone parameter gets an idle companion.
        size = max(self.dimension, 2)
        mean = self.rng.uniform(-0.5, 0.5, size)
        if len(self.known_points):
            mean[: self.dimension] = self.known_points[0]
            self.known_points = self.known_points[:0]  # a restart begins elsewhere
        is_separable = size >= SEPARABLE_FROM
        strategy = (SepCMA if is_separable else QuickCMA)(
            mean,
            2 * self.options["sigma"],  # the box is 2 wide
            bounds=np.tile([-1.0, 1.0], (size, 1)),
            # In so many dimensions a point drawn again would leave the box again, so it is clipped at once.
            n_max_resampling=0 if is_separable else 100,
            seed=int(self.rng.integers(2**31)),
            population_size=self.batch,
        )
        while not (strategy.generation and strategy.should_stop()):
            points = np.array([strategy.ask() for _ in range(self.batch)])
            losses = yield points[:, : self.dimension]
            strategy.tell(list(zip(points, losses.tolist(), strict=True)))
