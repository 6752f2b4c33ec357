"""The optimizer: each batch is shared between an algorithm and a model."""

from collections import Counter, deque
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number
from hydrotune._support.seeds import derive_seed
from hydrotune._support.threads import one_thread
from hydrotune.optimizers.assisted.guide import Guide
from hydrotune.optimizers.assisted.judges import Judge, WideJudge
from hydrotune.optimizers.assisted.proposer import Proposer
from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.box import BoxOptimizer
from hydrotune.optimizers.origin import MarkedConfig, Origin
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.restarts import design_size
from hydrotune.optimizers.surrogate.tried import Tried
from hydrotune.search_spaces import Config, Space

#: For each screening, the algorithm proposes so many points from the best trials, and while it explores so many from scratch.
_FROM_LEADERS, _FROM_SCRATCH = 120, 60
#: The judge chooses among at least so many new points for each pick. In a small space, most proposals are not new.
_LEAST_CHOICE = 5
#: A screening is most of the cost. Once a batch adds little to what is known, one serves several batches.
_TRIALS_PER_FURTHER_BATCH, _MOST_BATCHES = 70, 4
#: The models heed the latest running trials only, as each costs a pass over the candidates.
_MOST_RUNNING = 32


class Assisted(AsynchronousOptimizer):
    """The algorithm runs on a model's estimates, and the model picks the proposals that are worth an evaluation.

    The model adds points of its own, up to `model_share` of the trials. The best of all trials are the next population.
    """

    algorithm: ClassVar[type[BoxOptimizer]]
    defaults: ClassVar[Mapping[str, object]] = {"model_share": 0.5}
    has_population = True

    def __init__(self, space: Space, *, seed: int, **settings: Any) -> None:
        super().__init__(space, seed=derive_seed(seed, 1), **settings)
        self._proposer = Proposer(self.algorithm, self, seed)

    def setup(self) -> None:
        self._model_share = real_number("model_share", self.options["model_share"], least=0, most=0.5)
        self._embedding = SpaceEmbedding(self.space)
        self._tried = Tried(self._embedding)
        self._planned: deque[MarkedConfig] = deque()
        #: By ticket, the features of the running trials.
        self._running: dict[int, Array] = {}
        #: Of the new configurations that have been planned.
        self._origins: Counter[Origin] = Counter()
        self._begin()

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        for outcome in outcomes:
            self.observe(None, outcome)

    def continue_from(self, outcomes: Sequence[Outcome]) -> None:
        self.start_from(outcomes)
        self._design_size = design_size(self, self._embedding.count, credit=len(outcomes))

    def propose(self, ticket: int) -> Config:
        if not self._planned:
            with one_thread(), np.errstate(all="ignore"):
                self._plan()
        config = self._planned.popleft()
        self._running[ticket] = self._features_of(config)
        return config

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        features = None if ticket is None else self._running.pop(ticket, None)
        if features is None:
            features = self._features_of(outcome.params)
            self._tried.add(features[None])
        self._guide.add(features, outcome)

    def _begin(self) -> None:
        """With models that know nothing, so that an optimum found earlier does not draw the search back."""
        self._guide = Guide(self.space, self._embedding, self.rng)
        self._approved: Array = np.empty((0, len(self.space)))
        self._design_size = design_size(self, self._embedding.count, credit=0)

    def _plan(self) -> None:
        if self._guide.has_converged:
            self._begin()
        if self._design_size:
            size, self._design_size = self._design_size, 0
            self._add_to_plan(self._first_points(size), "algorithm")
            return
        size = max(self.batch, 2)
        running = list(self._running.values())[-_MOST_RUNNING:]
        proposed = self._guide.propose(min(size // 2, self._room_for_model), self.progress, running)
        own = self._tried.new(proposed, running)
        self._add_to_plan(self._embedding.points(own), "model")
        self._add_to_plan(self._approved_points(size - len(own), [*running, *own]), "algorithm")
        if missing := size - len(self._planned):
            self._add_to_plan(self._first_points(missing), "algorithm")

    @property
    def _room_for_model(self) -> int:
        """How many points it may add now. So its share holds wherever the study stops."""
        allowed = self._origins["algorithm"] * self._model_share / (1 - self._model_share)
        return int(allowed) - self._origins["model"]

    def _approved_points(self, count: int, taken: Sequence[Array]) -> Array:
        """Up to `count`. Those that are left of the last screening come first."""
        approved = self._untried(self._approved)
        if len(approved) < count and (judge := self._guide.judge()) is not None:
            batches = min(1 + self.spent // _TRIALS_PER_FURTHER_BATCH, _MOST_BATCHES)
            approved = self._screened(judge, batches * count, taken)
        self._approved = approved[count:]
        return approved[:count]

    def _screened(self, judge: Judge, count: int, taken: Sequence[Array]) -> Array:
        """Up to `count` of the algorithm's proposals, just as it made them."""
        proposer = self._proposer

        def estimate(points: Array) -> Array:
            return judge.losses(self._embedding.of(points))

        least = _LEAST_CHOICE * count
        pool = proposer.proposals(self._guide.population(proposer.members, judge), estimate, max(_FROM_LEADERS, least))
        if isinstance(judge, WideJudge):
            pool = np.vstack([pool, proposer.proposals([], estimate, _FROM_SCRATCH)])
        pool = self._untried(pool)
        if len(pool) < least:
            pool = self._untried(np.vstack([pool, self._first_points(least)]))
        return pool[judge.choose(self._embedding.of(pool), count, taken)] if len(pool) else pool

    def _first_points(self, count: int) -> Array:
        """Up to `count` new points of the algorithm's first populations, or tried ones if it finds no others."""
        points = np.empty((0, len(self.space)))
        for _ in range(count):
            population = self._proposer.first_population()
            points = self._untried(np.vstack([points, population]))
            if len(points) >= count:
                break
        return (points if len(points) else population)[:count]

    def _untried(self, points: Array) -> Array:
        return points[self._tried.new_rows(self._embedding.of(points))]

    def _add_to_plan(self, points: Array, origin: Origin) -> None:
        for point in points:
            config = self.space.decode(point)
            features = self._features_of(config)[None]
            self._origins[origin] += len(self._tried.new_rows(features))
            self._tried.add(features)
            self._planned.append(MarkedConfig(config, origin))

    def _features_of(self, config: Config) -> Array:
        return self._embedding.of(self.space.encode(config)[None])[0]
