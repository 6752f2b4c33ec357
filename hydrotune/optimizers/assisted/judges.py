"""What a fitted model makes of an algorithm's proposals."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import WORST_LOSS
from hydrotune.optimizers.surrogate.gaussian_process import LocalGaussianProcess
from hydrotune.optimizers.surrogate.wide_view import WideView


class Judge(Protocol):
    def losses(self, features: Array) -> Array:
        """What the algorithm is told in place of evaluations. Only their order is meant."""

    def choose(self, features: Array, count: int, running: Sequence[Array]) -> list[int]:
        """The rows of up to `count` that deserve an evaluation, given that trials are `running` at these."""


@dataclass(frozen=True)
class WideJudge:
    """Goes by the expected improvement, so that the algorithm also heads for what is unknown."""

    view: WideView

    def losses(self, features: Array) -> Array:
        return _finite(-self.view.acquisition(features, ()).logs())

    def choose(self, features: Array, count: int, running: Sequence[Array]) -> list[int]:
        return self.view.choose(features, count, running)


@dataclass(frozen=True)
class LocalJudge:
    """Goes by the predicted loss near the best trial."""

    process: LocalGaussianProcess
    centre: Array
    #: Deviations subtracted from the prediction, for each pick in turn.
    boldness: Iterator[float]

    def losses(self, features: Array) -> Array:
        return _finite(self.process.predict(features - self.centre))

    def choose(self, features: Array, count: int, running: Sequence[Array]) -> list[int]:
        taken = np.reshape(running, (-1, len(self.centre))) - self.centre
        return self.process.choose(features - self.centre, [next(self.boldness) for _ in range(count)], taken)


def _finite(losses: Array) -> Array:
    return np.nan_to_num(losses, nan=WORST_LOSS, posinf=WORST_LOSS, neginf=-WORST_LOSS)
