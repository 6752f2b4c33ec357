"""The Fata Morgana Algorithm."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hydrotune.optimizers.box import EPSILON, PopulationOptimizer, Search, clip, without_failures


class FataMorgana(PopulationOptimizer):
    """Members restart when the population is poor, and otherwise refract towards the best point or reflect.

    This follows the authors' code, whose restarts lie on the main diagonal. One batch to an iteration is exact.
    Equation numbers are those that the code cites.
    """

    title = "Fata Morgana Algorithm"
    paper = "Qi, Zhao, Heidari, Liu, Chen and Chen (2024), doi:10.1016/j.neucom.2024.128289"
    bias = "strong, towards the centre and the main diagonal of the space"
    accepts_substitutes = True
    defaults: ClassVar[Mapping[str, object]] = {"reflectance": 0.2}
    separate_start = False

    def search(self) -> Search:
        rng, d = self.rng, self.dimension
        x = self.first_population()
        best, best_loss = x[0], np.inf
        highest, lowest = 0.0, np.inf
        while True:
            f = yield x
            if f.min() < best_loss:
                best, best_loss = x[f.argmin()].copy(), f.min()
            f = without_failures(f)
            # Mirage light filtering: a population is judged by the trapezoid area under its sorted losses.
            area = f.sum() - (f.min() + f.max()) / 2
            highest, lowest = max(highest, area), min(lowest, area)
            population_quality = (area - highest) / (lowest - highest + EPSILON)  # eq. 4
            quality = (f - f.max()) / (best_loss - f.max() + EPSILON)  # eq. 5
            a = max(np.tan(1 - self.progress), EPSILON)
            for i in range(self.batch):
                if rng.random() > population_quality:  # eq. 1
                    x[i] = rng.uniform(-1, 1)  # one draw for all the coordinates
                    continue
                # The first refraction, eq. 8, with the factor of eq. 10.
                refracted = best + a * (rng.random(d) - rng.random(d)) * x[i]
                # The second refraction, eq. 11, with the factor of eq. 13.
                other = x[rng.integers(self.batch, size=d), np.arange(d)]
                z = other + (rng.random(d) - rng.random(d)) * x[i] / a
                # Total internal reflection, eq. 14, through the centre of the box, which is 0.
                reflected = -self.options["reflectance"] * z
                x[i] = np.where(rng.random(d) < quality[i], refracted, reflected)
            x = clip(x)
