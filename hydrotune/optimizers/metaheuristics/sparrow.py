"""The Sparrow Search Algorithm."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune._support.checks import real_number
from hydrotune.optimizers.box import PopulationOptimizer, Search, clip, round_half_up


class Sparrow(PopulationOptimizer):
    """Producers search, followers join the best of them or scatter, and scouts flee from danger.

    This follows the authors' code, in two exact batches to an iteration: the producers, then the followers with the
    scouts. That code always has 20 scouts, which fails for small flocks; here they are a share of the population.
    Equation numbers are those that copies of the code and mealpy cite.
    """

    title = "Sparrow Search Algorithm"
    paper = "Xue and Shen (2020), doi:10.1080/21642583.2019.1708830"
    bias = "strong, towards the centre and the main diagonal of the space"
    accepts_substitutes = True
    defaults: ClassVar[Mapping[str, object]] = {"producers": 0.2, "scouts": 0.1, "safety": 0.8}
    smallest_batch = 3

    def setup(self) -> None:
        for name, share in self.options.items():
            real_number(name, share, least=0, most=1)

    def iteration_cost(self, population: int) -> int:
        return population + self._count("scouts", population)

    def search(self) -> Search:
        n = self.batch
        producer_count = min(self._count("producers", n), n - 1)
        memory = self.first_population()
        memory_loss = yield memory
        x, f = memory.copy(), memory_loss.copy()
        while True:
            order = memory_loss.argsort(kind="stable")
            producers, followers = order[:producer_count], order[producer_count:]
            worst = x[order[-1]].copy()  # the worst member's latest trial, not its memory

            produced = self._produce(memory[producers])
            f[producers] = yield produced
            x[producers] = produced

            followed = self._follow(memory[followers], producer_count, x[f.argmin()], worst)
            scouts = self.rng.choice(n, self._count("scouts", n), replace=False)
            fled = self._flee(scouts, memory, memory_loss, worst)
            moved = np.concatenate([followed, fled])
            losses = yield moved
            x[followers], f[followers] = moved[: len(followers)], losses[: len(followers)]
            x[scouts], f[scouts] = moved[len(followers) :], losses[len(followers) :]

            # Selection comes last, so a scout's trial replaces its earlier one even if that was better.
            better = f < memory_loss
            memory[better], memory_loss[better] = x[better], f[better]

    def _count(self, group: str, population: int) -> int:
        return max(1, round_half_up(self.options[group] * population))

    def _produce(self, p: Array) -> Array:
        """Eq. 3. One alarm value serves all the producers, and the exponent has the rank, not the iteration."""
        if self.rng.random() >= self.options["safety"]:
            return clip(p + self.rng.standard_normal((len(p), 1)))
        rank = np.arange(1, len(p) + 1)[:, None]
        u = 1 - self.rng.random((len(p), 1))  # never 0
        return p * np.exp(-rank / (u * max(self.iterations(self.batch), 1)))

    def _follow(self, p: Array, ranks_before: int, leader: Array, worst: Array) -> Array:
        """Eq. 4. The worse half of the flock scatters, and the rest join the leader."""
        rank = ranks_before + np.arange(1, len(p) + 1)[:, None]
        scattered = self.rng.standard_normal((len(p), 1)) * np.exp((worst - p) / rank**2)
        # The paper's pseudo-inverse of a row of signs comes to a mean, which is added to every coordinate.
        signs = 2 * self.rng.integers(2, size=p.shape) - 1
        joined = leader + (signs * np.abs(p - leader)).mean(axis=1, keepdims=True)
        return clip(np.where(rank > self.batch / 2, scattered, joined))

    def _flee(self, scouts: Indices, memory: Array, memory_loss: Array, worst: Array) -> Array:
        """Eq. 5. A scout flies towards the best point, unless it is there already."""
        p, loss = memory[scouts], memory_loss[scouts, None]
        best = memory[memory_loss.argmin()]
        to_best = best + self.rng.standard_normal(p.shape) * np.abs(p - best)
        lead_over_worst = loss - memory_loss.max() + 1e-50
        away = p + self.rng.uniform(-1, 1, (len(p), 1)) * np.abs(p - worst) / lead_over_worst
        return clip(np.where(loss > memory_loss.min(), to_best, away))
