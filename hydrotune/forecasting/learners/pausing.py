"""Looking at a learner's forecasts while it is still being trained."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from hydrotune._support.arrays import Array
from hydrotune._support.parts import State
from hydrotune.forecasting.learners.base import Learner, Samples

#: Forecasts by the learner as it stands: (samples, leads).
Predict = Callable[[Samples], Array]


@dataclass(frozen=True)
class Checkpoint:
    """A pause in training. `look` may raise, which ends the fit."""

    #: The share of the training that comes before it.
    share: float
    look: Callable[[Predict], None]

    def through(self, outer: Callable[[Predict, Samples], Array]) -> "Checkpoint":
        """For an inner learner, whose forecasts `outer` turns into those that this checkpoint wants."""
        return replace(self, look=lambda inner: self.look(lambda samples: outer(inner, samples)))


class Pausable(ABC):
    """A learner that can forecast in the middle of a fit."""

    @property
    @abstractmethod
    def can_pause(self) -> bool: ...

    @abstractmethod
    def fit_pausing(
        self, samples: Samples, targets: Array, checkpoints: Sequence[Checkpoint], *, seed: int, device: str
    ) -> State:
        """The same state as `fit` gives, with a pause at each of the rising `checkpoints`."""


def can_pause(learner: Learner) -> bool:
    return isinstance(learner, Pausable) and learner.can_pause


def fit_pausing(
    learner: Learner, samples: Samples, targets: Array, checkpoints: Sequence[Checkpoint], *, seed: int, device: str
) -> State:
    """A learner that cannot pause trains straight through."""
    if checkpoints and isinstance(learner, Pausable) and learner.can_pause:
        return learner.fit_pausing(samples, targets, checkpoints, seed=seed, device=device)
    return learner.fit(samples, targets, seed=seed, device=device)
