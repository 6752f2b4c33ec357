"""A hill climber as a hydrotune plugin. After `pip install examples/plugin`, use it as algo="hill"."""

from typing import ClassVar

from hydrotune.optimizers import BoxOptimizer


class HillClimber(BoxOptimizer):
    title = "Hill climbing with shrinking steps"
    defaults: ClassVar = {"step": 0.5}

    def search(self):
        points = self.uniform(self.batch)
        best, best_loss = None, float("inf")
        while True:
            losses = yield points
            if losses.min() < best_loss:
                best, best_loss = points[losses.argmin()].clip(-1, 1), losses.min()
            step = self.options["step"] * (1.01 - self.progress) ** 2
            points = best + step * self.rng.standard_normal((self.batch, self.dimension))
