"""The interface of a learner, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Part, State, nest, unnest
from hydrotune._support.reproducibility import one_thread


@dataclass(frozen=True)
class Samples:
    """What a learner is given: a row for each forecast.

    The first three are (samples, channels, lags), oldest lag first. All but `components` may have no channels.
    """

    #: They sum to the transformed flow.
    components: Array
    #: Filled and standardised.
    drivers: Array
    #: The cosine and sine of the time of year.
    calendar: Array
    #: Moving averages at the origin: (samples, averages).
    memory: Array
    #: How much each target counts in training: (samples, leads). Only table learners use it.
    weights: Array | None = None
    #: From the coming weather and a runoff model: (samples, leads, inputs). A lead's forecast may use its own row only.
    coming: Array | None = None

    def __len__(self) -> int:
        return len(self.components)

    def rows(self, rows: slice | Sequence[int] | NDArray[np.integer] | NDArray[np.bool_]) -> "Samples":
        return replace(self, **{name: array[rows] for name, array in vars(self).items() if array is not None})

    def at_lags(self, positions: Sequence[int] | NDArray[np.integer]) -> "Samples":
        if len(positions) == self.components.shape[2]:
            return self
        return replace(
            self,
            components=self.components[:, :, positions],
            drivers=self.drivers[:, :, positions],
            calendar=self.calendar[:, :, positions],
        )

    def latest(self) -> Array:
        """The transformed flow at the newest lag: (samples, 1)."""
        return self.components[:, :, -1].sum(axis=1, keepdims=True)

    def stacked(self) -> Array:
        """(samples, channels, lags), for a network."""
        return np.concatenate([self.components, self.drivers, self.calendar], axis=1)

    def flat(self) -> Array:
        """(samples, features), for a learner that takes a table."""
        lagged = np.concatenate([self.components, self.drivers], axis=1).reshape(len(self), -1)
        return np.hstack([lagged, self.calendar[:, :, -1], self.memory])


@dataclass(frozen=True)
class Shape:
    """The sizes that a network is built for."""

    components: int
    #: The components, the drivers and the calendar together.
    channels: int
    lags: int
    leads: int

    @classmethod
    def of(cls, samples: Samples, leads: int) -> "Shape":
        _, components, lags = samples.components.shape
        return cls(components, components + samples.drivers.shape[1] + samples.calendar.shape[1], lags, leads)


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


@dataclass(frozen=True, kw_only=True)
class Learner(Part, ABC):
    """Maps samples to the transformed flow at each lead. A subclass is a frozen dataclass that writes `fit` and `predict`."""

    #: False for a pretrained model, whose errors on the training period are then not needed.
    learns: ClassVar[bool] = True
    #: Whether it uses `Samples.coming`. If not, a regression on those inputs corrects its forecasts.
    reads_coming: ClassVar[bool] = False
    #: Whether `fit` may use its `device`.
    uses_gpu: ClassVar[bool] = True
    #: Whether `fit_pausing` stops at its checkpoints.
    can_pause: ClassVar[bool] = False
    #: The fields of other steps that make no difference to this learner, such as "inputs.memory".
    ignores: ClassVar[tuple[str, ...]] = ()
    quick_limits: ClassVar[Mapping[str, int]] = {"epochs": 20, "trees": 150}

    @abstractmethod
    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        """`targets` is (samples, leads), with NaN for those that must not be trained on."""

    @abstractmethod
    def predict(self, state: State, samples: Samples) -> Array:
        """(samples, leads). Each row depends on its own sample alone."""

    def fit_pausing(
        self, samples: Samples, targets: Array, checkpoints: Sequence[Checkpoint], *, seed: int, device: str
    ) -> State:
        """The same state as `fit` gives, with a pause at each of the rising `checkpoints`."""
        raise NotImplementedError

    def warm_up(self) -> None:
        """Import what `fit` needs, so that no trial is timed on it."""

    def one_pass(self) -> tuple["Learner", int]:
        """For estimates of time: a learner that does one pass of this one's training, and the number of passes."""
        return self, 1

    def pinned(self) -> "Learner":
        """With anything that could change outside hydrotune, such as a model's revision, written down."""
        return self


@dataclass(frozen=True, kw_only=True)
class TableLearner(Learner, ABC):
    """A regression on a table of features, fitted for each lead by itself."""

    reads_coming: ClassVar[bool] = True
    uses_gpu: ClassVar[bool] = False

    def features(self, samples: Samples) -> Array:
        """Those that all leads share."""
        return samples.flat()

    def coming_features(self, samples: Samples, coming: Array) -> Array:
        """Those of one lead, from its row of `samples.coming`."""
        return coming

    @abstractmethod
    def fit_table(self, features: Array, target: Array, weights: Array, seed: int) -> State: ...

    @abstractmethod
    def predict_table(self, state: State, features: Array) -> Array: ...

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        return self.fit_leads(self._tables(samples), targets, samples.weights, seed)

    def predict(self, state: State, samples: Samples) -> Array:
        return self.predict_leads(state, self._tables(samples))

    def fit_leads(self, table_at: Callable[[int], Array], targets: Array, weights: Array | None, seed: int) -> State:
        """`table_at` gives the features of each lead, counted from 0."""
        self.warm_up()
        state = {"leads": np.array(targets.shape[1])}
        with one_thread():
            for h, target in enumerate(targets.T):
                known = ~np.isnan(target)
                own = np.ones(known.sum()) if weights is None else weights[known, h] / weights[known, h].mean()
                state |= nest(str(h), self.fit_table(table_at(h)[known], target[known], own, seed))
        return state

    def predict_leads(self, state: State, table_at: Callable[[int], Array]) -> Array:
        with one_thread():
            return np.column_stack(
                [self.predict_table(unnest(str(h), state), table_at(h)) for h in range(int(state["leads"]))]
            )

    def _tables(self, samples: Samples) -> Callable[[int], Array]:
        shared, coming = self.features(samples), samples.coming
        if coming is None:
            return lambda _: shared
        return lambda h: np.hstack([shared, self.coming_features(samples, coming[:, h])])
