"""The space as the models see it, ways to draw points in it, and which of those have been tried."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import clip
from hydrotune.search_spaces import Choice, Config, Space

#: A range with more values than this is treated as a continuum.
_MOST_LEVELS = 2048
#: A choice has no more features than this, however many values it has.
_LONGEST_CODE = 32
#: The share of a point's neighbours that change a choice or a step.
_HOP_SHARE = 0.4


class SpaceEmbedding:
    """A range is its coordinate in the box. A choice of more than two is one-hot, so that its values have no order."""

    def __init__(self, space: Space) -> None:
        self.space = space
        parameters = list(space.parameters.values())
        self._axes = [axis for axis, p in enumerate(parameters) if not isinstance(p, Choice) and p.size != 1]
        #: The features that are ranges come first.
        self.ranges = len(self._axes)
        #: By column, the coordinates of the values of each range that has steps.
        self._levels: dict[int, Array] = {}
        for column, axis in enumerate(self._axes):
            parameter = parameters[axis]
            if (size := parameter.size) is not None and size <= _MOST_LEVELS:
                self._levels[column] = np.array([parameter.encode(parameter.value_at(index)) for index in range(size)])
        #: For each choice: its axis in the box, its columns among the features, and the code of each value.
        self._choices: list[tuple[int, slice, Array]] = []
        #: The number of features.
        self.count = self.ranges
        for axis, parameter in enumerate(parameters):
            if isinstance(parameter, Choice) and parameter.size > 1:
                codes = _codes(parameter.size)
                self._choices.append((axis, slice(self.count, self.count + codes.shape[1]), codes))
                self.count += codes.shape[1]
        #: The axis in the box of each feature.
        self.axis_of = self._axes + [axis for axis, _, codes in self._choices for _ in range(codes.shape[1])]
        self._conditions = _conditions(space)

    def of(self, points: Array, extent: float = 1.0) -> Array:
        """The features of points of the box, with the ranges shrunk to `extent`."""
        parts = [extent * points[:, self._axes]]
        for axis, _, codes in self._choices:
            index = np.minimum((points[:, axis] + 1) / 2 * len(codes), len(codes) - 1).astype(int)
            parts.append(codes[index])
        return self.snapped(np.hstack(parts))

    def uniform(self, count: int, rng: np.random.Generator) -> Array:
        return self.of(rng.uniform(-1, 1, (count, len(self.space))))

    def encode(self, configs: Sequence[Config]) -> Array:
        return self.of(np.reshape([self.space.encode(config) for config in configs], (len(configs), len(self.space))))

    def decode(self, features: Array) -> list[Config]:
        return [self.space.decode(point) for point in clip(self.points(features))]

    def points(self, features: Array) -> Array:
        """Back to the box. A choice goes to the middle of its nearest value's share of the axis."""
        points = np.zeros((len(features), len(self.space)))
        points[:, self._axes] = features[:, : self.ranges]
        for axis, columns, codes in self._choices:
            index = ((codes**2).sum(axis=1) - 2 * features[:, columns] @ codes.T).argmin(axis=1)
            points[:, axis] = (2 * index + 1) / len(codes) - 1
        return points

    def active(self, features: Array) -> NDArray[np.bool_]:
        """Which features belong to active parameters."""
        points = self.points(features)
        active = np.ones(points.shape, dtype=bool)
        for axis, parent, wanted in self._conditions:
            active[:, axis] &= active[:, parent] & (np.abs(points[:, [parent]] - wanted) < 1e-9).any(axis=1)
        return active[:, self.axis_of]

    def masked(self, features: Array) -> Array:
        """With the features of inactive parameters at 0, so that equal configurations have equal features."""
        return features * self.active(features) if self._conditions else features

    def snapped(self, features: Array) -> Array:
        """With each range inside the box and on its steps."""
        features = features.clip(-1, 1)
        for column, levels in self._levels.items():
            midpoints = (levels[1:] + levels[:-1]) / 2
            features[:, column] = levels[np.searchsorted(midpoints, features[:, column])]
        return features

    def neighbours(self, parents: Array, steps: Callable[[Array], Array], rng: np.random.Generator) -> Array:
        """One for each parent, whose ranges move by its row of `steps(parents)`.

        Some also get another choice or a neighbouring step, which a small move never reaches.
        """
        features = parents.copy()
        if self.ranges:
            features[:, : self.ranges] += steps(parents)
        features, share = self.snapped(features), _HOP_SHARE if self.ranges else 1.0
        discrete = len(self._choices) + len(self._levels)
        for _, columns, codes in self._choices:
            rows = rng.random(len(features)) < share / np.sqrt(discrete)
            features[rows, columns] = codes[rng.integers(len(codes), size=rows.sum())]
        for column, levels in self._levels.items():
            rows = rng.random(len(features)) < share / discrete
            index = np.searchsorted(levels, features[rows, column]) + rng.choice([-1, 1], rows.sum())
            features[rows, column] = levels[np.clip(index, 0, len(levels) - 1)]
        return features

    def few_ranges(self, count: int, rng: np.random.Generator) -> NDArray[np.bool_]:
        """For each of so many moves, the ranges that it changes: about two, as in DYCORS."""
        changed = rng.random((count, self.ranges)) < 1 / self.ranges
        changed[np.arange(count), rng.integers(self.ranges, size=count)] = True
        return changed


class Tried:
    """A set of configurations, known by their features."""

    def __init__(self, embedding: SpaceEmbedding) -> None:
        self._embedding = embedding
        self._identities: set[bytes] = set()

    def add(self, features: Array) -> None:
        self._identities.update(self._identities_of(features))

    def new_rows(self, features: Array) -> list[int]:
        """The first of each set of equal rows, unless it has been tried."""
        first: dict[bytes, int] = {}
        for row, identity in enumerate(self._identities_of(features)):
            if identity not in self._identities:
                first.setdefault(identity, row)
        return list(first.values())

    def new(self, candidates: Array, running: Sequence[Array]) -> Array:
        """The candidates that are neither tried nor `running`, once each."""
        rows = np.array(self.new_rows(np.vstack([*running, candidates])), dtype=int)
        return candidates[rows[rows >= len(running)] - len(running)]

    def _identities_of(self, features: Array) -> list[bytes]:
        # Adding 0 turns -0 into 0.
        return [row.tobytes() for row in self._embedding.masked(features).round(11) + 0.0]


def latin_hypercube(count: int, columns: int, rng: np.random.Generator, margin: float = 0.0) -> Array:
    """In [0, 1). Each point keeps `margin` of its stratum's width from that stratum's ends."""
    strata = rng.permuted(np.tile(np.arange(count), (columns, 1)), axis=1).T
    return (strata + rng.uniform(margin, 1 - margin, strata.shape)) / count


def spread_out(points: Array, spacing: float, most: int) -> list[int]:
    """The first rows that differ by `spacing`, in some column, from each row that was taken before."""
    left = np.arange(len(points))
    rows: list[int] = []
    while len(left) and len(rows) < most:
        rows.append(left[0])
        left = left[np.abs(points[left] - points[left[0]]).max(axis=1, initial=0) >= spacing]
    return rows


def _conditions(space: Space) -> list[tuple[int, int, Array]]:
    """Parents first: a parameter's axis, its parent's, and the parent's coordinates at which it is active."""
    axis = {name: position for position, name in enumerate(space.parameters)}
    return [
        (axis[name], axis[parent], np.array([space.parameters[parent].encode(value) for value in values]))
        for name in space.conditions.order
        for parent, values in space.conditions.when(name).items()
    ]


def _codes(size: int) -> Array:
    """A row for each value of a choice. Any two are 1 apart, which is half the width of a range."""
    if size == 2:
        return np.array([[0.0], [1.0]])
    if size <= _LONGEST_CODE:
        return np.eye(size) / np.sqrt(2)
    directions = np.random.default_rng(0).standard_normal((size, _LONGEST_CODE))  # about as far apart
    return directions / np.linalg.norm(directions, axis=1, keepdims=True) / np.sqrt(2)
