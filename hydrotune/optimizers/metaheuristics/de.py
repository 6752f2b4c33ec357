"""L-SHADE, a differential evolution that tunes itself."""

import itertools
import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number, whole_number
from hydrotune.optimizers.box import PopulationOptimizer, Search, round_half_up


class LShade(PopulationOptimizer):
    """current-to-pbest/1/bin with an archive. The step size F and crossover rate CR follow what has worked.

    The population starts at the batch size and shrinks linearly to 4. One batch to a generation is exact.
    Equation numbers are those that a third-party port cites.
    """

    title = "Differential evolution (L-SHADE)"
    paper = "Tanabe and Fukunaga (2014), doi:10.1109/CEC.2014.6900380"
    bias = "none"
    accepts_substitutes = True
    defaults: ClassVar[Mapping[str, object]] = {"memory": 6, "best_share": 0.11, "archive": 2.6}
    smallest_batch = 4

    def setup(self) -> None:
        whole_number("memory", self.options["memory"], least=1)
        real_number("best_share", self.options["best_share"], least=0, most=1)
        real_number("archive", self.options["archive"], least=0)

    def default_batch(self) -> int:
        # The paper's 18 members for each dimension assume a budget of 10,000 for each.
        return max(self.smallest_batch, min(18 * self.dimension, math.isqrt(self.budget), self.budget // 4))

    def search(self) -> Search:
        rng = self.rng
        x = self.first_population()
        f = yield x
        archive = x[:0]
        memory = np.full((self.options["memory"], 2), 0.5)  # F, and CR or NaN once CR has settled at 0
        slots = itertools.cycle(range(len(memory)))
        while True:
            # Linear population size reduction, eq. 10.
            size = round_half_up(self.batch + (self.smallest_batch - self.batch) * self.progress)
            kept = f.argsort(kind="stable")[:size]
            x, f = x[kept], f[kept]
            n = len(kept)
            archive = rng.permutation(archive)[: round_half_up(self.options["archive"] * n)]

            # F and CR are drawn around a random slot of the memory, eqs. 1 and 2.
            step_means, rate_means = memory[rng.integers(len(memory), size=n)].T
            steps = self._steps(step_means)
            rates = np.minimum(np.fmax(rate_means + 0.1 * rng.standard_normal(n), 0), 1)  # a NaN becomes 0
            candidates = self._candidates(x, archive, steps, rates)
            losses = yield candidates

            won = losses < f
            if won.any():
                # The memory takes the winners' Lehmer means, weighted by their gains, eqs. 7 to 9.
                gains, good_rates = (f - losses)[won], rates[won]
                weights = gains / gains.max()
                slot = next(slots)
                settled = math.isnan(memory[slot, 1]) or not good_rates.any()
                memory[slot, 0] = _lehmer(steps[won], weights)
                memory[slot, 1] = np.nan if settled else _lehmer(good_rates, weights)
                archive = np.concatenate([archive, x[won]])

            # Selection, eq. 6.
            x = np.where((losses <= f)[:, None], candidates, x)
            f = np.minimum(losses, f)

    def _steps(self, means: Array) -> Array:
        steps = means + 0.1 * self.rng.standard_cauchy(len(means))
        while count := np.count_nonzero(redraw := steps <= 0):
            steps[redraw] = means[redraw] + 0.1 * self.rng.standard_cauchy(count)
        return np.minimum(steps, 1)

    def _candidates(self, x: Array, archive: Array, steps: Array, rates: Array) -> Array:
        """`x` is sorted, best first."""
        rng, members = self.rng, np.arange(len(x))
        pool = np.concatenate([x, archive])
        leader_count = max(2, round_half_up(self.options["best_share"] * len(x)))
        leaders = rng.integers(leader_count, size=len(x))
        first = (members + rng.integers(1, len(x), size=len(x))) % len(x)
        second = rng.integers(len(pool), size=len(x))
        while count := np.count_nonzero(clash := (second == members) | (second == first)):
            second[clash] = rng.integers(len(pool), size=count)
        mutants = x + steps[:, None] * (x[leaders] - x + x[first] - pool[second])  # current-to-pbest/1, eq. 3
        mutants = np.where(np.abs(mutants) > 1, (x + np.sign(mutants)) / 2, mutants)  # eq. 4
        # Binomial crossover, eq. 5. One coordinate always crosses.
        crossed = rng.random(x.shape) < rates[:, None]
        crossed[members, rng.integers(self.dimension, size=len(x))] = True
        return np.where(crossed, mutants, x)


def _lehmer(values: Array, weights: Array) -> float:
    return float((weights * values**2).sum() / (weights * values).sum())
