"""One trust-region descent, from a design to a local optimum."""

import itertools
from collections.abc import Sequence

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import without_failures
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.gaussian_process import TINY, LocalGaussianProcess, mapped
from hydrotune.optimizers.surrogate.local_model import LocalModel

#: Deviations subtracted from the mean, for each member of a batch in turn.
_BOLDNESS = (0.0, 1.25, 2.5, 5.0)
#: Noise above this, 2% of the signal's variance, marks a rugged landscape.
_RUGGED_LOG_NOISE = -4

#: The model sees the nearest points only, because its cost grows with the cube of their number.
_BASE_NEIGHBOURS, _NEIGHBOURS_PER_FEATURE, _MOST_NEIGHBOURS = 8, 12, 130
#: The points remembered, as a multiple of those. A new centre or metric may make the others near again.
_MEMORY = 4

#: Radii are measured with the model's shape. A range is 2 wide.
_FIRST_RADIUS, _LARGEST_RADIUS, _SMALLEST_RADIUS = 0.7, 1.5, 1e-10
#: After a success the radius is this many times the step that worked, within the limits below.
_RADIUS_PER_STEP = 3
_GROWTH, _DECAY = 1.4, 0.62
_RADIUS_PER_JUMP = 0.5
#: A batch says less about more features, so the decay is raised to these powers divided by their number.
_DECAY_POWER_AFTER_SUCCESS, _DECAY_POWER_AFTER_FAILURE = 2, 4

#: The size of a cloud of candidates. Features beyond the most add nothing to it.
_BASE_CANDIDATES, _CANDIDATES_PER_PICK, _CANDIDATES_PER_FEATURE, _MOST_COUNTED_FEATURES = 24, 4, 12, 20
#: The shares of a cloud that move along a few axes only, and that change a choice or a step.
_AXIS_SHARE, _HOP_SHARE = 0.35, 0.4
#: The ends of the uniform log of a candidate's step, in radii: in the ellipsoid, and along an axis.
_LOG_STEP_LENGTHS, _LOG_AXIS_STEP_LENGTHS = (-1.5, 0), (-1, 0.5)

_NEWTON_STEPS = 3
#: As shares of the model's largest curvature plus its slope: from a pure Newton step to a short one downhill.
_DAMPINGS = 10.0 ** np.arange(-6, 1.6, 0.5)
#: The model's minimum is sought within this many radii, and is not worth a trial within this many.
_NEWTON_REACH, _SHORTEST_MOVE = 1.5, 1e-3


class Descent:
    """Holds its own points only, so that an optimum found earlier does not draw it back."""

    def __init__(self, embedding: SpaceEmbedding, points: Array, losses: Array, rng: np.random.Generator) -> None:
        self._embedding, self._rng = embedding, rng
        self._points, self._losses = points, losses
        self._model = LocalModel(embedding.count)
        self._neighbours = min(_BASE_NEIGHBOURS + _NEIGHBOURS_PER_FEATURE * embedding.count, _MOST_NEIGHBOURS)
        self._boldness = itertools.cycle(_BOLDNESS)
        self.radius = _FIRST_RADIUS
        #: The best loss after each batch.
        self.history = [float(losses.min())]
        self._centre_before = self.centre

    @property
    def centre(self) -> Array:
        return self._points[self._losses.argmin()]

    @property
    def best_loss(self) -> float:
        return float(self._losses.min())

    @property
    def has_converged(self) -> bool:
        return self.radius <= _SMALLEST_RADIUS

    @property
    def is_rugged(self) -> bool:
        """Whether the model puts much of the variation down to noise."""
        return self._model.log_noise > _RUGGED_LOG_NOISE

    def propose(self, count: int, running: Sequence[Array] = ()) -> Array:
        """Up to `count` new points, away from those `running`. None means that the neighbourhood is used up, or flat."""
        process = self.fit()
        return self._points[:0] if process is None else self.propose_by(process, count, running)

    def fit(self) -> LocalGaussianProcess | None:
        """A model of the losses at offsets from the centre. None if those nearby are all equal."""
        centre = self.centre
        distances = np.linalg.norm(mapped(self._points - centre, self._model.shape), axis=1)
        # Forgetting far points bounds the cost of a batch, however long the study.
        kept = np.argsort(distances, kind="stable")[: _MEMORY * self._neighbours]
        self._points, self._losses = self._points[kept], self._losses[kept]
        losses = without_failures(self._losses[: self._neighbours])
        if np.ptp(losses) == 0:
            return None
        return self._model.fit(self._points[: self._neighbours] - centre, losses)

    def propose_by(self, process: LocalGaussianProcess, count: int, running: Sequence[Array]) -> Array:
        """`process` is the latest `fit`."""
        centre = self.centre
        around = np.vstack([self._cloud(centre, count), centre])
        lowest = self._minimise(process, around[process.predict(around - centre).argmin()])
        candidates = np.vstack([around, self._cloud(lowest, count)])
        if self._length(lowest - centre) > _SHORTEST_MOVE * self.radius:
            candidates = np.vstack([candidates, lowest])
        seen = {point.tobytes() for point in [*self._points, *running]}
        candidates = candidates[[point.tobytes() not in seen for point in candidates]]
        if not len(candidates):
            return candidates
        boldness = [next(self._boldness) for _ in range(count)]
        taken = np.reshape(running, (-1, len(centre))) - centre
        return candidates[process.choose(candidates - centre, boldness, taken)]

    def add(self, points: Array, losses: Array) -> None:
        self._points = np.vstack([self._points, points])
        self._losses = np.append(self._losses, losses)

    def end_batch(self) -> None:
        """Resize the trust region, by what the points added since the last call have gained."""
        features = self._embedding.count
        if self.best_loss < self.history[-1]:
            step = self._length(self.centre - self._centre_before)
            smallest = self.radius * _DECAY ** (_DECAY_POWER_AFTER_SUCCESS / features)
            radius = float(np.clip(_RADIUS_PER_STEP * step, smallest, self.radius * _GROWTH))
        else:
            radius = self.radius * _DECAY ** min(1, _DECAY_POWER_AFTER_FAILURE / features)
        self.radius = min(radius, _LARGEST_RADIUS)
        self.history.append(self.best_loss)
        self._centre_before = self.centre

    def widen_for(self, jump: Array) -> None:
        """After the centre has jumped to a point proposed by something else, where the old radius may mean nothing."""
        self.radius = max(self.radius, min(_RADIUS_PER_JUMP * self._length(jump), _FIRST_RADIUS))

    def _length(self, offset: Array) -> float:
        return float(np.linalg.norm(mapped(offset, self._model.shape)))

    def _cloud(self, around: Array, batch: int) -> Array:
        """Candidates near a point."""
        ranges = self._embedding.ranges
        features = min(self._embedding.count, _MOST_COUNTED_FEATURES)
        count = _BASE_CANDIDATES + _CANDIDATES_PER_PICK * batch + _CANDIDATES_PER_FEATURE * features
        cloud = np.tile(around, (count, 1))
        if ranges:
            cloud[:, :ranges] += self.radius * self._steps(count)
        hop_share = _HOP_SHARE if ranges else 1.0
        return self._embedding.hopped(self._embedding.snapped(cloud), hop_share, self._rng)

    def _steps(self, count: int) -> Array:
        """Steps of the ranges, in radii: in the metric's ellipsoid, and some along only a few axes, as in DYCORS."""
        rng, ranges = self._rng, self._embedding.ranges
        shape = self._model.shape[:ranges]
        directions, stretches = rng.standard_normal((count, ranges)), shape
        if shape.ndim == 2:
            # With shapeᵀ = QR, a step z R⁻ᵀ has the length of z in the metric, which is about √ranges for a normal z.
            directions = directions @ np.linalg.inv(np.linalg.qr(shape.T, mode="r")).T
            stretches = np.linalg.norm(shape, axis=1)
        steps = directions * np.exp(rng.uniform(*_LOG_STEP_LENGTHS, (count, 1))) / np.sqrt(ranges)

        few = int(_AXIS_SHARE * count)
        changed = rng.random((few, ranges)) < 1 / ranges
        changed[np.arange(few), rng.integers(ranges, size=few)] = True
        lengths = np.exp(rng.uniform(*_LOG_AXIS_STEP_LENGTHS, (few, 1))) / stretches
        steps[:few] = changed * rng.standard_normal((few, ranges)) * lengths
        return steps

    def _minimise(self, process: LocalGaussianProcess, start: Array) -> Array:
        """Damped Newton steps on the model's mean, inside the trust region and the box."""
        centre, point = self.centre, start
        value = process.predict(start[None] - centre)[0]
        is_range = np.arange(len(point)) < self._embedding.ranges
        for _ in range(_NEWTON_STEPS):
            # A coordinate stays on its bound while downhill leads out of the box.
            pinned = (np.abs(point) >= 1) & (point * process.slope(point - centre) < 0)
            free = is_range & ~pinned
            if not free.any():
                break
            slope, curvature, directions = process.local_quadratic(point - centre, free)
            steps = _damped_steps(slope, curvature) @ directions
            offsets = point - free * steps - centre
            lengths = np.linalg.norm(mapped(free * offsets, self._model.shape), axis=1, keepdims=True)
            shortening = np.minimum(1, _NEWTON_REACH * self.radius / (lengths + TINY))
            trials = self._embedding.snapped(np.where(free, centre + offsets * shortening, point))
            values = process.predict(trials - centre)
            if not values.min() < value:
                break
            point, value = trials[values.argmin()], values.min()
        return point


def _damped_steps(slope: Array, curvature: Array) -> Array:
    """(H + λI)⁻¹g, a row for each damping.

    Along H's eigenvectors that is a division, so all the dampings cost one factoring. λ also lifts the lowest eigenvalue
    to 0, so that subtracting any of the steps leads downhill.
    """
    bends, axes = np.linalg.eigh(curvature)
    dampings = (np.abs(bends).max() + np.linalg.norm(slope) + TINY) * _DAMPINGS[:, None]
    return (slope @ axes / (bends - min(bends[0], 0) + dampings)) @ axes.T
