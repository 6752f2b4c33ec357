"""What a trial at each candidate is expected to gain, as a logarithm, and the search for candidates that gain much."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtri

from hydrotune._support.arrays import Array, Indices
from hydrotune.optimizers.surrogate.embedding import latin_hypercube
from hydrotune.optimizers.surrogate.gaussian_process import TINY, Posterior
from hydrotune.optimizers.surrogate.observations import Observations
from hydrotune.optimizers.surrogate.output_model import FittedOutput
from hydrotune.optimizers.surrogate.robust_model import RobustProcess

#: Candidates are drawn again so many times, around this many of the best ones.
_REFINEMENTS, REFINED = 2, 8
_LEAST_VARIANCE = 1e-10
_SAMPLES, _RAYS, _STRATUM_MARGIN = 8, 96, 0.01
#: Where no sample gains anything, candidates rank by how near they come, at this weight.
_NEAR_MISS_WEIGHT, _NEAR_MISS_SCALE = 1e-7, 0.05


def refined_candidates(
    seen: Observations,
    leaders: Indices,
    running: Sequence[Array],
    rng: np.random.Generator,
    *,
    size: int,
    uniform_share: float,
    steps: Callable[[Array], Array],
    shortlist: Callable[[Array], tuple[Indices, Indices]],
) -> Array:
    """New candidates, if any can be found: first around the leaders and anywhere, and then around the best of those.

    `shortlist` gives the rows of the candidates to draw around, and of those to keep.
    """
    embedding, parents = seen.embedding, seen.features[rng.choice(leaders, size)]
    # Random values wait in the inactive parameters, should a branch open.
    parents = np.where(embedding.active(parents), parents, embedding.uniform(size, rng))
    near, anywhere = embedding.neighbours(parents, steps, rng), embedding.uniform(int(uniform_share * size), rng)
    candidates = seen.tried.new(np.vstack([near, anywhere]), running)
    for _ in range(_REFINEMENTS if len(candidates) else 0):
        best, kept = shortlist(candidates)
        children = embedding.neighbours(candidates[rng.choice(best, size // 2)], steps, rng)
        candidates = seen.tried.new(np.vstack([candidates[kept], children]), running)
    return candidates


@dataclass(frozen=True)
class Goal:
    """The models of one batch, and what is to be beaten."""

    objectives: Sequence[FittedOutput]
    constraints: Sequence[FittedOutput]
    #: The losses of the feasible trials that no other beats. There may be none.
    front: Array
    #: With several objectives, the losses beyond which a trial gains nothing.
    reference: Array
    #: Draws the rays and samples of `HypervolumeGain`, the same for each set of candidates.
    seed: int


class Acquisition:
    """The chance of being feasible, which is all that counts until a trial is. A subclass multiplies it by a gain."""

    def __init__(self, constraints: Sequence[FittedOutput], points: Array) -> None:
        self._constraints = [Posterior(fitted.process, points) for fitted in constraints]
        #: Minus infinity for the points that have been taken.
        self._left = np.zeros(len(points))
        self._count = len(points)

    def with_running(self, running: int) -> Self:
        """So many of the last points are no candidates, but running trials."""
        self._count -= running
        for row in range(self._count, len(self._left)):
            self._take(row)
        return self

    def logs(self) -> Array:
        return (self._log_chances() + self._left + self._log_gains())[: self._count]

    def pick(self, scores: Array) -> int:
        """The best candidate. Later scores take it that this one will be evaluated."""
        row = int(np.nan_to_num(scores, nan=-1e300, neginf=-np.inf).argmax())
        self._take(row)
        return row

    def _take(self, row: int) -> None:
        self._assume(row)
        self._left[row] = -np.inf

    def _assume(self, row: int) -> None:
        for posterior in self._constraints:
            posterior.assume(row)

    def _log_gains(self) -> Array | float:
        return 0.0

    def _log_chances(self) -> Array:
        logs = np.zeros(len(self._left))
        for posterior in self._constraints:
            logs += log_ndtr(-posterior.mean / posterior.deviation)
        return logs


class ExpectedImprovement(Acquisition):
    def __init__(self, goal: Goal, points: Array) -> None:
        super().__init__(goal.constraints, points)
        (fitted,) = goal.objectives
        self._posterior = Posterior(fitted.process, points)
        self._best = fitted.warped(goal.front.min())

    def _log_gains(self) -> Array:
        return _log_expected_improvement(self._best - self._posterior.mean, self._posterior.deviation)

    def _assume(self, row: int) -> None:
        if np.exp(self._log_chances()[row]) > 0.5:
            self._best = min(self._best, self._posterior.mean[row])
        self._posterior.assume(row)
        super()._assume(row)


class NoisyImprovement(Acquisition):
    """On a leader whose own loss is uncertain, and less what the noise would hide (Huang and others 2006)."""

    def __init__(self, constraints: Sequence[FittedOutput], points: Array, process: RobustProcess, leader: int) -> None:
        super().__init__(constraints, points)
        self._noise = process.noise
        # The leader is the last row.
        self._posterior = Posterior(process, np.vstack([points, process.points[leader]]))
        self._leads = process.fitted[leader] - self._posterior.mean[:-1]

    def greedy_scores(self) -> Array:
        """The modelled gain, where the candidate is likely to be feasible."""
        is_unlikely = self._log_chances() < np.log(0.5)
        return (self._leads - np.ptp(self._leads) * is_unlikely + self._left)[: self._count]

    def _log_gains(self) -> Array:
        own, with_leader = self._posterior.variances, self._posterior.covariances(len(self._leads))
        variances = np.maximum(np.maximum(own[:-1], 0) + own[-1] - 2 * with_leader[:-1], _LEAST_VARIANCE)
        revealed = 1 - np.sqrt(self._noise / (variances + self._noise))
        return _log_expected_improvement(self._leads, np.sqrt(variances)) + np.log(revealed + TINY)

    def _assume(self, row: int) -> None:
        self._posterior.assume(row)


class HypervolumeGain(Acquisition):
    """Measured along rays from the reference point, which costs the same for any number m of objectives.

    A hypervolume is proportional to the mean m-th power of the distances at which the rays meet the front.
    """

    def __init__(self, goal: Goal, points: Array) -> None:
        super().__init__(goal.constraints, points)
        rng = np.random.default_rng(goal.seed)
        self._power = len(goal.objectives)
        self._rays = _rays(self._power, rng)
        reference = goal.reference
        scale = reference - goal.front.min(axis=0)
        normals = ndtri(latin_hypercube(_SAMPLES, self._power, rng, _STRATUM_MARGIN))
        samples = []
        for fitted, normal in zip(goal.objectives, normals.T, strict=True):
            posterior = Posterior(fitted.process, points)
            samples.append(fitted.unwarped(posterior.mean[:, None] + posterior.deviation[:, None] * normal))
        #: By candidate, sample and ray. A wild sample counts as no more than twice the front's size.
        self._reach = self._reach_of(np.clip((reference - np.stack(samples, axis=-1)) / scale, -10, 2))
        self._volumes = np.maximum(self._reach, 0) ** self._power
        self._front = np.tile(self._reach_of((reference - goal.front) / scale).max(axis=0), (_SAMPLES, 1))

    def _log_gains(self) -> Array:
        gains = np.maximum(self._volumes - self._front**self._power, 0).mean(axis=(1, 2))
        misses = np.minimum((self._reach - self._front).max(axis=(1, 2)), 0).astype(float)
        return np.logaddexp(np.log(gains.astype(float) + TINY), np.log(_NEAR_MISS_WEIGHT) + misses / _NEAR_MISS_SCALE)

    def _assume(self, row: int) -> None:
        chance = np.float32(np.exp(self._log_chances()[row]))
        self._front = self._front + chance * np.maximum(self._reach[row] - self._front, 0)
        super()._assume(row)

    def _reach_of(self, margins: Array) -> Array:
        """How far along each ray the box from the reference point to each of these points extends."""
        margins = margins.astype(np.float32)
        reach = margins[..., :1] / self._rays[:, 0]
        for objective in range(1, self._power):
            reach = np.minimum(reach, margins[..., objective, None] / self._rays[:, objective])
        return reach


def _log_expected_improvement(leads: Array, deviations: Array) -> Array:
    z = np.clip(leads / deviations, -1e6, 1e6)
    log_density = -(z**2) / 2 - np.log(2 * np.pi) / 2
    direct = np.log(np.maximum(np.exp(log_density) + z * np.exp(log_ndtr(z)), TINY))
    # Far in the tail the two terms cancel, and their sum tends to the density over z².
    return np.log(deviations) + np.where(z > -6, direct, log_density - np.log(z**2 + 3))


def _rays(objectives: int, rng: np.random.Generator) -> Array:
    """Unit vectors, spread evenly over the positive directions."""
    strata = latin_hypercube(_RAYS, objectives, rng, _STRATUM_MARGIN)
    if objectives == 2:
        angles = np.pi / 2 * strata[:, 0]
        return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    rays = ndtri(0.5 + strata / 2)
    return (rays / np.linalg.norm(rays, axis=1, keepdims=True)).astype(np.float32)
