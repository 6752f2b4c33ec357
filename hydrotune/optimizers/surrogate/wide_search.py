"""The search for problems that one trust region cannot hold: several objectives, constraints or branches."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.surrogate.acquisition import (
    REFINED,
    Acquisition,
    ExpectedImprovement,
    Goal,
    HypervolumeGain,
    refined_candidates,
)
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.observations import Observations
from hydrotune.optimizers.surrogate.output_model import OutputModel

#: The models see this many trials at most, because their cost grows with the cube of that number.
_MOST_POINTS = 130
#: A close look takes this many of the trials nearest one leader.
_BASE_NEIGHBOURS, _NEIGHBOURS_PER_FEATURE = 10, 6
#: With one objective, every other batch looks closely after the first share of the budget, and all do after the second.
_SOME_CLOSE, _ALL_CLOSE = 0.4, 0.8

_CANDIDATES, _CANDIDATES_PER_PICK = 240, 8
#: The share of the first candidates that are uniform.
_UNIFORM_SHARE = 0.25
#: The ends of the uniform log of a candidate's step, as a share of the region that the models cover.
_LOG_STEPS = (np.log(3e-3), np.log(0.7))
_MOST_LEADERS = 6

#: Hypervolume is measured from this share of the front's extent beyond it. A front that has been found only in part would
#: then never grow, so one batch in so many measures from the worst losses of all.
_MARGIN, _FAR_EVERY = 0.3, 3


@dataclass(frozen=True)
class WideView:
    """The models for one batch. They go by the expected gain, and so also head for what is unknown."""

    embedding: SpaceEmbedding
    goal: Goal
    #: Whether the models cover only the neighbours of one leader.
    is_close: bool
    #: Among the observations, those to search around and those that were modelled.
    leaders: Indices
    rows: Indices
    #: The models take offsets from the centre, in units of the reach.
    centre: Array
    reach: float

    def losses(self, candidates: Array, running: Sequence[Array] = ()) -> Array:
        """Only their order is meant."""
        return -self._acquisition(candidates, running).logs()

    def choose(self, candidates: Array, count: int, running: Sequence[Array]) -> list[int]:
        """The rows of up to `count` candidates that promise most together, given that trials are `running` at these."""
        acquisition = self._acquisition(candidates, running)
        return [acquisition.pick(acquisition.logs()) for _ in range(min(count, len(candidates)))]

    def _acquisition(self, candidates: Array, running: Sequence[Array]) -> Acquisition:
        goal, points = self.goal, (self.embedding.masked(np.vstack([candidates, *running])) - self.centre) / self.reach
        kind = ExpectedImprovement if len(goal.objectives) == 1 else HypervolumeGain
        acquisition = kind(goal, points) if len(goal.front) else Acquisition(goal.constraints, points)
        return acquisition.with_running(len(running))


class WideSearch:
    """Bayesian search with a Gaussian process for each objective and constraint, and one for failures.

    Some batches look at the whole space. Others look closely at one leader's neighbours, where the models are sharper.
    """

    def __init__(self, embedding: SpaceEmbedding, objectives: int, rng: np.random.Generator) -> None:
        self._embedding, self._rng = embedding, rng
        self._seen = Observations(embedding, objectives)
        #: The trials since the last view. Most studies never ask for one.
        self.new_outcomes: list[Outcome] = []
        #: By whether they look closely, and by what they model.
        self._models: dict[tuple[bool, object], OutputModel] = defaultdict(lambda: OutputModel(embedding.count))
        self._batches = 0

    def view(self, progress: float) -> WideView | None:
        """The models for the next batch. None while too few trials have a value."""
        self._seen.add(self.new_outcomes)
        self.new_outcomes = []
        self._batches += 1
        if self._seen.has_value.sum() < 2:
            return None
        is_close = self._looks_closely(progress)
        leaders = self._leaders(is_close)
        rows = self._neighbours(leaders[0]) if is_close else self._overview(leaders)
        centre = self._seen.features[leaders[0]] if is_close else np.zeros(self._embedding.count)
        reach = max(float(np.abs(self._seen.features[rows] - centre).max()), 1e-12) if is_close else 1.0
        goal = self._goal(rows, (self._seen.features[rows] - centre) / reach, is_close)
        return WideView(self._embedding, goal, is_close, leaders, rows, centre, reach)

    def propose(self, view: WideView | None, count: int, running: Sequence[Array]) -> Array:
        """The features of up to `count` points, at least one, by the latest view."""
        if view is None:
            return self._embedding.uniform(count, self._rng)
        size = _CANDIDATES + _CANDIDATES_PER_PICK * count
        spread = self._spread(view.rows, view.centre) if view.is_close else np.ones(self._embedding.ranges)

        def shortlist(candidates: Array) -> tuple[Indices, Indices]:
            order = np.argsort(np.nan_to_num(view.losses(candidates, running), nan=np.inf), kind="stable")
            return order[:REFINED], order[: size // 2]

        candidates = refined_candidates(
            self._seen,
            view.leaders,
            running,
            self._rng,
            size=size,
            uniform_share=0 if view.is_close else _UNIFORM_SHARE,
            steps=lambda parents: self._steps(parents, spread),
            shortlist=shortlist,
        )
        if not len(candidates):
            return self._embedding.uniform(count, self._rng)
        return candidates[view.choose(candidates, count, running)]

    def _looks_closely(self, progress: float) -> bool:
        is_turn = self._batches % 2 == 0
        if self._seen.losses.shape[1] > 1:
            return is_turn and len(self._seen) > _MOST_POINTS
        return progress > _ALL_CLOSE or (is_turn and (progress > _SOME_CLOSE or len(self._seen) > _MOST_POINTS))

    def _leaders(self, is_close: bool) -> Indices:
        """The front, or else the best trial of each of the best branches. A close look takes one."""
        seen = self._seen
        if seen.losses.shape[1] > 1 and len(seen.front):
            return self._rng.permutation(seen.front)[: 1 if is_close else None]
        ranked = seen.ranked()
        if is_close:
            return ranked[:1]
        firsts = np.unique(self._embedding.active(seen.features[ranked]), axis=0, return_index=True)[1]
        return np.append(ranked[:2], ranked[np.sort(firsts)[:_MOST_LEADERS]])

    def _neighbours(self, leader: int) -> Indices:
        features = self._seen.features
        active = int(self._embedding.active(features[[leader]]).sum())
        count = min(_BASE_NEIGHBOURS + _NEIGHBOURS_PER_FEATURE * active, _MOST_POINTS)
        return np.argsort(np.linalg.norm(features - features[leader], axis=1), kind="stable")[:count]

    def _overview(self, leaders: Indices) -> Indices:
        """All the trials, or else some leaders and a random sample of the rest."""
        if len(self._seen) <= _MOST_POINTS:
            return np.arange(len(self._seen))
        sample = self._rng.choice(len(self._seen), _MOST_POINTS, replace=False)
        return np.array(list(dict.fromkeys([*leaders[: _MOST_POINTS // 3], *sample]))[:_MOST_POINTS])

    def _spread(self, rows: Indices, centre: Array) -> Array:
        """For each range, how far these trials lie from the centre."""
        spread = np.abs(self._seen.features[rows] - centre)[:, : self._embedding.ranges].max(axis=0)
        return np.maximum(spread, 0.1 * spread.max(initial=0))

    def _goal(self, rows: Indices, points: Array, is_close: bool) -> Goal:
        seen, models = self._seen, self._models
        losses = np.where(seen.has_value[rows, None], seen.losses[rows], np.nan)
        objectives = [models[is_close, index].fit(points, each, np.nanmin(each)) for index, each in enumerate(losses.T)]
        constraints = [models[is_close, name].fit(points, each, 0.0) for name, each in seen.broken_limits(rows).items()]
        front = seen.losses[seen.front]
        return Goal(objectives, constraints, front, self._reference(front), int(self._rng.integers(2**31)))

    def _reference(self, front: Array) -> Array:
        losses = self._seen.losses[self._seen.has_value]
        if not len(front):
            return losses.max(axis=0)
        # Where the front has no width yet, the spread of the better half of all trials stands in.
        extent, typical = np.ptp(front, axis=0), np.median(losses, axis=0) - losses.min(axis=0)
        extent = np.where(extent > 0, extent, np.where(typical > 0, typical, 1))
        near = front.max(axis=0) + _MARGIN * extent
        return np.maximum(near, losses.max(axis=0)) if self._batches % _FAR_EVERY == 0 else near

    def _steps(self, parents: Array, spread: Array) -> Array:
        """Of any length: along all ranges, along a few, or along the line to another parent."""
        rng, ranges, count = self._rng, self._embedding.ranges, len(parents)
        steps = rng.standard_normal((count, ranges)) * spread * np.exp(rng.uniform(*_LOG_STEPS, (count, 1)))
        kind = rng.integers(3, size=(count, 1))
        few = self._embedding.few_ranges(count, rng)
        along = rng.uniform(-0.5, 1, (count, 1)) * (rng.permutation(parents) - parents)[:, :ranges]
        return np.select([kind == 0, kind == 1], [steps, 2 * few * steps], along + 0.1 * steps)
