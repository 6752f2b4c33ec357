"""Particle swarm optimization."""

from collections.abc import Mapping
from typing import ClassVar

from hydrotune.optimizers.box import PopulationOptimizer, Search, clip, select_greedily


class ParticleSwarm(PopulationOptimizer):
    """Particles are pulled towards their own best point and the swarm's. The defaults are the constriction values.

    All particles move at once, so one batch to an iteration is exact. A particle that meets a wall stops there.
    """

    title = "Particle swarm optimization"
    paper = "Clerc and Kennedy (2002), doi:10.1109/4235.985692"
    bias = "none"
    accepts_substitutes = True
    defaults: ClassVar[Mapping[str, object]] = {"inertia": 0.7298, "cognitive": 1.49618, "social": 1.49618}

    def search(self) -> Search:
        x = self.first_population()
        memory = x.copy()
        memory_loss = yield x
        velocity = (self.uniform(self.batch) - x) / 2
        while True:
            own, swarm = self.rng.random((2, *x.shape))
            # The constricted velocity update, multiplied out: the inertia is χ, and each pull is χ·φ/2 with φ = 4.1.
            velocity = (
                self.options["inertia"] * velocity
                + self.options["cognitive"] * own * (memory - x)
                + self.options["social"] * swarm * (memory[memory_loss.argmin()] - x)
            )
            moved = x + velocity
            x = clip(moved)
            velocity[x != moved] = 0
            yield from select_greedily(memory, memory_loss, x)
