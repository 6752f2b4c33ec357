"""One trust-region descent, from a design to a local optimum."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.box import without_failures
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.gaussian_process import TINY, Posterior, RationalQuadraticProcess, mapped
from hydrotune.optimizers.surrogate.local_model import LocalModel
from hydrotune.search_spaces.rows import rows_as_bytes

#: Deviations subtracted from the mean, for each member of a batch in turn.
_BOLDNESS = (0.0, 1.25, 2.5, 5.0)
#: A pick rules out the candidates nearer to it than this share of its own distance from the centre.
_EXCLUSION = 0.2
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
#: The share of a cloud that moves along a few axes only.
_AXIS_SHARE = 0.35
#: The ends of the uniform log of a candidate's step, in radii: in the ellipsoid, and along an axis.
_LOG_STEP_LENGTHS, _LOG_AXIS_STEP_LENGTHS = (-1.5, 0), (-1, 0.5)

_NEWTON_STEPS = 3
#: As shares of the model's largest curvature plus its slope: from a pure Newton step to a short one downhill.
_DAMPINGS = 10.0 ** np.arange(-6, 1.6, 0.5)
#: The model's minimum is sought within this many radii, and is not worth a trial within this many.
_NEWTON_REACH, _SHORTEST_MOVE = 1.5, 1e-3


@dataclass(frozen=True)
class LocalView:
    """The model for one batch, of the losses at offsets from the centre. It goes by the predicted loss."""

    process: RationalQuadraticProcess
    centre: Array
    #: Deviations subtracted from the prediction, for each pick in turn.
    boldness: Iterator[float]

    def losses(self, candidates: Array) -> Array:
        """Only their order is meant."""
        return self.process.predict(candidates - self.centre)

    def choose(self, candidates: Array, count: int, running: Sequence[Array]) -> list[int]:
        """The rows of up to `count` candidates, each the best given the earlier picks and the `running` trials."""
        offsets = np.vstack([candidates, *running]) - self.centre
        posterior = Posterior(self.process, offsets)
        mean = posterior.lift

        def take(row: int) -> None:
            posterior.assume(row)
            distances = np.abs(offsets - offsets[row]).max(axis=1)
            mean[distances <= _EXCLUSION * np.abs(offsets[row]).max()] = np.inf

        for row in range(len(candidates), len(offsets)):
            take(row)
        picks: list[int] = []
        for bold in list(itertools.islice(self.boldness, count)):
            pick = int((mean - bold * posterior.deviation).argmin())
            if mean[pick] == np.inf:  # all are ruled out
                break
            picks.append(pick)
            take(pick)
        return picks


class Descent:
    """Its first batch is a design. It holds its own points only, so that an earlier optimum does not draw it back."""

    def __init__(self, embedding: SpaceEmbedding, rng: np.random.Generator) -> None:
        self._embedding, self._rng = embedding, rng
        self._points: Array = np.empty((0, embedding.count))
        self._losses: Array = np.empty(0)
        #: Those that were added since the last fit.
        self._new_points: list[Array] = []
        self._new_losses: list[float] = []
        self._model = LocalModel(embedding.count)
        self._neighbours = min(_BASE_NEIGHBOURS + _NEIGHBOURS_PER_FEATURE * embedding.count, _MOST_NEIGHBOURS)
        self._boldness = itertools.cycle(_BOLDNESS)
        self.radius, self.best_loss = _FIRST_RADIUS, np.inf
        self.centre = self._centre_before = np.zeros(embedding.count)
        #: The best loss after each batch, and the number of points since the last.
        self.history: list[float] = []
        self.batch_size = 0

    @property
    def has_converged(self) -> bool:
        return self.radius <= _SMALLEST_RADIUS

    @property
    def is_rugged(self) -> bool:
        """Whether the model puts much of the variation down to noise."""
        return self._model.log_noise > _RUGGED_LOG_NOISE

    def add(self, point: Array, loss: float) -> None:
        self._new_points.append(point)
        self._new_losses.append(loss)
        self.batch_size += 1
        if loss < self.best_loss:
            self.centre, self.best_loss = point, loss

    def end_batch(self, *, may_have_jumped: bool = False) -> None:
        """Resize the trust region, by what the points added since the last call have gained.

        If something else proposed them, the centre `may_have_jumped` to where the old radius means nothing.
        """
        if not self.batch_size:
            return
        if self.history:
            step = self._length(self.centre - self._centre_before)
            least = min(_RADIUS_PER_JUMP * step, _FIRST_RADIUS) if may_have_jumped else 0
            self.radius = max(min(self._radius_after(step), _LARGEST_RADIUS), least)
        else:
            #: The median loss of the design.
            self.typical_loss = float(np.median(without_failures(np.array(self._new_losses))))
        self.history.append(self.best_loss)
        self._centre_before, self.batch_size = self.centre, 0

    def view(self) -> LocalView | None:
        """The model for the next batch. None if the losses nearby are all equal."""
        points, losses = np.vstack([self._points, *self._new_points]), np.append(self._losses, self._new_losses)
        self._new_points, self._new_losses = [], []
        distances = np.linalg.norm(mapped(points - self.centre, self._model.shape), axis=1)
        # Forgetting far points bounds the cost of a batch, however long the study.
        kept = np.argsort(distances, kind="stable")[: _MEMORY * self._neighbours]
        self._points, self._losses = points[kept], losses[kept]
        losses = without_failures(self._losses[: self._neighbours])
        if np.ptp(losses) == 0:
            return None
        process = self._model.fit(self._points[: self._neighbours] - self.centre, losses)
        return LocalView(process, self.centre, self._boldness)

    def propose(self, view: LocalView | None, count: int, running: Sequence[Array]) -> Array:
        """Up to `count` new points by the latest view, away from those `running`. No point means that none is left."""
        if view is None:
            return self._points[:0]
        around = np.vstack([self._cloud(self.centre, count), self.centre])
        lowest = self._minimise(view, around[view.losses(around).argmin()])
        candidates = np.vstack([around, self._cloud(lowest, count)])
        if self._length(lowest - self.centre) > _SHORTEST_MOVE * self.radius:
            candidates = np.vstack([candidates, lowest])
        seen = set(rows_as_bytes(np.vstack([self._points, *running])))
        candidates = candidates[[row not in seen for row in rows_as_bytes(candidates)]]
        return candidates[view.choose(candidates, count, running)] if len(candidates) else candidates

    def _radius_after(self, step: float) -> float:
        features = self._embedding.count
        if self.best_loss < self.history[-1]:
            smallest = self.radius * _DECAY ** (_DECAY_POWER_AFTER_SUCCESS / features)
            return min(max(_RADIUS_PER_STEP * step, smallest), self.radius * _GROWTH)
        return self.radius * _DECAY ** min(1, _DECAY_POWER_AFTER_FAILURE / features)

    def _length(self, offset: Array) -> float:
        return float(np.linalg.norm(mapped(offset, self._model.shape)))

    def _cloud(self, around: Array, batch: int) -> Array:
        """Candidates near a point."""
        features = min(self._embedding.count, _MOST_COUNTED_FEATURES)
        count = _BASE_CANDIDATES + _CANDIDATES_PER_PICK * batch + _CANDIDATES_PER_FEATURE * features
        parents = np.tile(around, (count, 1))
        return self._embedding.neighbours(parents, lambda _: self.radius * self._steps(count), self._rng)

    def _steps(self, count: int) -> Array:
        """Steps of the ranges, in radii: in the metric's ellipsoid, and some along only a few axes."""
        rng, ranges = self._rng, self._embedding.ranges
        shape = self._model.shape[:ranges]
        directions, stretches = rng.standard_normal((count, ranges)), shape
        if shape.ndim == 2:
            # With shapeᵀ = QR, a step z R⁻ᵀ has the length of z in the metric, which is about √ranges for a normal z.
            directions = directions @ np.linalg.inv(np.linalg.qr(shape.T, mode="r")).T
            stretches = np.linalg.norm(shape, axis=1)
        steps = directions * np.exp(rng.uniform(*_LOG_STEP_LENGTHS, (count, 1))) / np.sqrt(ranges)

        few = int(_AXIS_SHARE * count)
        changed = self._embedding.few_ranges(few, rng)
        lengths = np.exp(rng.uniform(*_LOG_AXIS_STEP_LENGTHS, (few, 1))) / stretches
        steps[:few] = changed * rng.standard_normal((few, ranges)) * lengths
        return steps

    def _minimise(self, view: LocalView, start: Array) -> Array:
        """Damped Newton steps on the model's mean, inside the trust region and the box."""
        process, centre, point = view.process, view.centre, start
        value = view.losses(start[None])[0]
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
            values = view.losses(trials)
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
