"""The search for problems that one trust region cannot hold: several objectives, constraints or branches."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hydrotune._support.arrays import Array, Indices
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.surrogate.acquisition import Acquisition, Goal
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.observations import Observations
from hydrotune.optimizers.surrogate.output_model import FittedOutput, OutputModel
from hydrotune.search_spaces import Space

#: The models see this many trials at most, because their cost grows with the cube of that number.
_MOST_POINTS = 130
#: A close look takes this many of the trials nearest one leader.
_BASE_NEIGHBOURS, _NEIGHBOURS_PER_FEATURE = 10, 6
#: With one objective, every other batch looks closely after the first share of the budget, and all do after the second.
_SOME_CLOSE, _ALL_CLOSE = 0.4, 0.8

_CANDIDATES, _CANDIDATES_PER_PICK = 240, 8
#: The shares of the first candidates that are uniform, and of the others that change a choice or a step.
_UNIFORM_SHARE, _HOP_SHARE = 0.25, 0.4
#: Candidates are drawn again so many times, around this many of the best ones.
_REFINEMENTS, _REFINED = 2, 8
#: The ends of the uniform log of a candidate's step, as a share of the region that the models cover.
_LOG_STEPS = (np.log(3e-3), np.log(0.7))
_MOST_LEADERS = 6

#: Hypervolume is measured from this share of the front's extent beyond it. A front that has been found only in part would
#: then never grow, so one batch in so many measures from the worst losses of all.
_MARGIN, _FAR_EVERY = 0.3, 3


class WideSearch:
    """Bayesian search with a Gaussian process for each objective and constraint, and one for failures.

    Some batches look at the whole space. Others look closely at one leader's neighbours, where the models are sharper.
    """

    def __init__(self, space: Space, embedding: SpaceEmbedding, objectives: int, rng: np.random.Generator) -> None:
        self._embedding, self._rng = embedding, rng
        self._seen = Observations(space, embedding, objectives)
        #: By whether they look closely, and by what they model.
        self._models: dict[tuple[bool, object], OutputModel] = defaultdict(lambda: OutputModel(embedding.count))
        self._batches = 0

    def observe(self, outcomes: Sequence[Outcome]) -> None:
        self._seen.add(outcomes)

    def propose(self, count: int, progress: float, running: Sequence[Array] = ()) -> Array:
        """Up to `count` points of the box, at least one, given that trials are `running` at these features."""
        view = self.view(progress)
        return self._random_points(count) if view is None else self.propose_by(view, count, running)

    def view(self, progress: float) -> WideView | None:
        """The models for the next batch. None while too few trials have a value."""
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

    def propose_by(self, view: WideView, count: int, running: Sequence[Array]) -> Array:
        """`view` is the latest."""
        size = _CANDIDATES + _CANDIDATES_PER_PICK * count
        spread = self._spread(view.rows, view.centre) if view.is_close else np.ones(self._embedding.ranges)
        parents = self._seen.features[self._rng.choice(view.leaders, size)]
        candidates = self._around(self._embedding.with_inactive_filled(parents, self._rng), spread)
        if not view.is_close:
            candidates = np.vstack([candidates, self._embedding.uniform(int(_UNIFORM_SHARE * size), self._rng)])
        candidates = self._seen.tried.new(candidates, running)
        if not len(candidates):
            return self._random_points(count)
        for _ in range(_REFINEMENTS):
            logs = view.acquisition(candidates, running).logs()[: len(candidates)]
            order = np.argsort(-np.nan_to_num(logs, nan=-np.inf), kind="stable")
            parents = candidates[self._rng.choice(order[:_REFINED], size // 2)]
            refined = np.vstack([candidates[order[: size // 2]], self._around(parents, spread)])
            candidates = self._seen.tried.new(refined, running)
        return self._embedding.points(candidates[view.choose(candidates, count, running)])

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
        seen = self._seen

        def fitted(name: object, values: Array, anchor: float) -> FittedOutput:
            known = ~np.isnan(values)
            return self._models[is_close, name].fit(points[known], values[known], anchor)

        has_value = seen.has_value[rows]
        losses = np.where(has_value[:, None], seen.losses[rows], np.nan)
        objectives = [fitted(index, column, np.nanmin(column)) for index, column in enumerate(losses.T)]
        constraints = [fitted(name, c[rows], 0.0) for name, c in seen.constraints.items() if (c[rows] > 0).any()]
        if not has_value.all():
            constraints.append(fitted(None, np.where(has_value, -1.0, 1.0), 0.0))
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

    def _random_points(self, count: int) -> Array:
        return self._embedding.points(self._embedding.uniform(count, self._rng))

    def _around(self, parents: Array, spread: Array) -> Array:
        """Each parent moves by a step of any length: along all ranges, along a few, or along the line to another."""
        rng, ranges, count = self._rng, self._embedding.ranges, len(parents)
        moved = parents.copy()
        if ranges:
            steps = rng.standard_normal((count, ranges)) * spread * np.exp(rng.uniform(*_LOG_STEPS, (count, 1)))
            kind = rng.integers(3, size=(count, 1))
            few = rng.random((count, ranges)) < 1 / ranges
            few[np.arange(count), rng.integers(ranges, size=count)] = True
            along = rng.uniform(-0.5, 1, (count, 1)) * (rng.permutation(parents) - parents)[:, :ranges]
            moved[:, :ranges] += np.select([kind == 0, kind == 1], [steps, 2 * few * steps], along + 0.1 * steps)
        return self._embedding.hopped(self._embedding.snapped(moved), _HOP_SHARE if ranges else 1.0, rng)


# FOLD The wide search's models for one batch, and what they make of candidates.
@dataclass(frozen=True)
class WideView:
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

    def acquisition(self, candidates: Array, running: Sequence[Array]) -> Acquisition:
        features = self.embedding.masked(np.vstack([candidates, *running]))
        scores = Acquisition(self.goal, (features - self.centre) / self.reach)
        for row in range(len(candidates), len(features)):
            scores.assume(row)
        return scores

    def choose(self, candidates: Array, count: int, running: Sequence[Array]) -> list[int]:
        """The rows of up to `count` candidates that promise most together."""
        scores = self.acquisition(candidates, running)
        return [scores.pick() for _ in range(min(count, len(candidates)))]
