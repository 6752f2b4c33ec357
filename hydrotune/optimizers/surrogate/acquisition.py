"""What a trial at each candidate is expected to gain, as a logarithm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr, ndtri

from hydrotune._support.arrays import Array
from hydrotune.optimizers.surrogate.gaussian_process import TINY, Posterior
from hydrotune.optimizers.surrogate.output_model import FittedOutput

_SAMPLES, _RAYS = 8, 96
#: Where no sample gains anything, candidates rank by how near they come, at this weight.
_NEAR_MISS_WEIGHT, _NEAR_MISS_SCALE = 1e-7, 0.05


class Gain(Protocol):
    def logs(self) -> Array: ...

    def assume(self, pick: int, chance: float) -> None:
        """Take it that a candidate will be evaluated, and is feasible with this chance."""


@dataclass(frozen=True)
class Goal:
    """The models of one batch, and what is to be beaten."""

    objectives: Sequence[FittedOutput]
    constraints: Sequence[FittedOutput]
    #: The losses of the feasible trials that no other beats. There may be none.
    front: Array
    #: With several objectives, the losses beyond which a trial gains nothing.
    reference: Array
    #: Draws the rays and samples of `_HypervolumeGain`, the same for each set of candidates.
    seed: int


class Acquisition:
    """The expected gain times the chance of being feasible. Until a trial is feasible, that chance alone."""

    def __init__(self, goal: Goal, candidates: Array) -> None:
        self._constraints = [Posterior(fitted.process, candidates) for fitted in goal.constraints]
        self._left = np.zeros(len(candidates))
        self._gain: Gain | None = None
        if len(goal.front):
            kind = _ExpectedImprovement if len(goal.objectives) == 1 else _HypervolumeGain
            self._gain = kind(goal, candidates)

    def logs(self) -> Array:
        return self._log_chances() + self._left + (0 if self._gain is None else self._gain.logs())

    def pick(self) -> int:
        """The best candidate, given the earlier picks."""
        pick = int(np.nan_to_num(self.logs(), nan=-1e300, neginf=-np.inf).argmax())
        self.assume(pick)
        return pick

    def assume(self, pick: int) -> None:
        """Take it that a candidate will be evaluated."""
        if self._gain is not None:
            self._gain.assume(pick, float(np.exp(self._log_chances()[pick])))
        for posterior in self._constraints:
            posterior.assume(pick)
        self._left[pick] = -np.inf

    def _log_chances(self) -> Array:
        logs = np.zeros(len(self._left))
        for posterior in self._constraints:
            logs += log_ndtr(-posterior.mean / posterior.deviation)
        return logs


class _ExpectedImprovement:
    def __init__(self, goal: Goal, candidates: Array) -> None:
        (fitted,) = goal.objectives
        self._posterior = Posterior(fitted.process, candidates)
        self._best = fitted.warped(goal.front.min())

    def logs(self) -> Array:
        deviation = self._posterior.deviation
        z = np.clip((self._best - self._posterior.mean) / deviation, -1e6, 1e6)
        log_density = -(z**2) / 2 - np.log(2 * np.pi) / 2
        direct = np.log(np.maximum(np.exp(log_density) + z * np.exp(log_ndtr(z)), TINY))
        # Far in the tail the two terms cancel, and their sum tends to the density over z².
        return np.log(deviation) + np.where(z > -6, direct, log_density - np.log(z**2 + 3))

    def assume(self, pick: int, chance: float) -> None:
        if chance > 0.5:
            self._best = min(self._best, self._posterior.mean[pick])
        self._posterior.assume(pick)


class _HypervolumeGain:
    """Measured along rays from the reference point, which costs the same for any number m of objectives.

    A hypervolume is proportional to the mean m-th power of the distances at which the rays meet the front.
    """

    def __init__(self, goal: Goal, candidates: Array) -> None:
        rng = np.random.default_rng(goal.seed)
        self._power = len(goal.objectives)
        self._rays = _rays(self._power, rng)
        reference = goal.reference
        scale = reference - goal.front.min(axis=0)
        normals = ndtri(_strata(_SAMPLES, self._power, rng))
        samples = []
        for fitted, normal in zip(goal.objectives, normals.T, strict=True):
            posterior = Posterior(fitted.process, candidates)
            samples.append(fitted.unwarped(posterior.mean[:, None] + posterior.deviation[:, None] * normal))
        #: By candidate, sample and ray. A wild sample counts as no more than twice the front's size.
        self._reach = self._reach_of(np.clip((reference - np.stack(samples, axis=-1)) / scale, -10, 2))
        self._volumes = np.maximum(self._reach, 0) ** self._power
        self._front = np.tile(self._reach_of((reference - goal.front) / scale).max(axis=0), (_SAMPLES, 1))

    def logs(self) -> Array:
        gains = np.maximum(self._volumes - self._front**self._power, 0).mean(axis=(1, 2))
        misses = np.minimum((self._reach - self._front).max(axis=(1, 2)), 0).astype(float)
        return np.logaddexp(np.log(gains.astype(float) + TINY), np.log(_NEAR_MISS_WEIGHT) + misses / _NEAR_MISS_SCALE)

    def assume(self, pick: int, chance: float) -> None:
        self._front = self._front + np.float32(chance) * np.maximum(self._reach[pick] - self._front, 0)

    def _reach_of(self, margins: Array) -> Array:
        """How far along each ray the box from the reference point to each of these points extends."""
        margins = margins.astype(np.float32)
        reach = margins[..., :1] / self._rays[:, 0]
        for objective in range(1, self._power):
            reach = np.minimum(reach, margins[..., objective, None] / self._rays[:, objective])
        return reach


def _strata(count: int, columns: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube in (0, 1)."""
    strata = rng.permuted(np.tile(np.arange(count), (columns, 1)), axis=1).T
    return (strata + rng.uniform(0.01, 0.99, strata.shape)) / count


def _rays(objectives: int, rng: np.random.Generator) -> Array:
    """Unit vectors, spread evenly over the positive directions."""
    strata = _strata(_RAYS, objectives, rng)
    if objectives == 2:
        angles = np.pi / 2 * strata[:, 0]
        return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    rays = ndtri(0.5 + strata / 2)
    return (rays / np.linalg.norm(rays, axis=1, keepdims=True)).astype(np.float32)
