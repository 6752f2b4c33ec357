"""`assisted:NAME`: any box algorithm, with a model that decides which of its proposals are evaluated.

`Assisted` shares each batch between the algorithm and the model. A `Proposer` runs the algorithm on the estimates of a
`Guide`, whose models are those of `surrogate`. The constants are empirical, chosen on benchmark functions.
"""

import itertools
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number
from hydrotune._support.reproducibility import derive_seed, one_thread
from hydrotune.errors import InputError
from hydrotune.optimizers.base import AsynchronousOptimizer, MarkedConfig, Optimizer, Origin, Outcome
from hydrotune.optimizers.box import (
    WORST_LOSS,
    BoxOptimizer,
    ask_points,
    clip,
    finite_losses,
    tell_losses,
    works_on_arrays,
)
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.descent import Descent, LocalView
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding, Tried, spread_out
from hydrotune.optimizers.surrogate.search import MOST_RUNNING, Surrogate, design_size
from hydrotune.optimizers.surrogate.wide_search import WideSearch, WideView
from hydrotune.search_spaces import Config, Space

#: A fitted model, which estimates the losses of proposals and chooses among them.
Judge = LocalView | WideView

#: For each screening, the algorithm proposes so many points from the best trials, and while it explores so many from scratch.
_FROM_LEADERS, _FROM_SCRATCH = 120, 60
#: The judge chooses among at least so many new points for each pick. In a small space, most proposals are not new.
_LEAST_CHOICE = 5
#: A screening is most of the cost. Once a batch adds little to what is known, one serves several batches.
_TRIALS_PER_FURTHER_BATCH, _MOST_BATCHES = 70, 4
#: The population is the study's batch, but no less than this: its members cost no evaluations.
_LEAST_MEMBERS = 10
#: For this share of the budget the algorithm explores the whole space, while the model's own points refine the best.
_EXPLORING = 0.7
_BOLDNESS = (0.0, 1.0, 0.0, 2.0)
#: Members of a population differ by this much in some feature, since most rules stall once all coincide.
#: They are sought among so many of the best trials.
_LEAST_SPACING, _MOST_CONSIDERED = 0.1, 400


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
        self._running[ticket] = self._embedding.encode([config])[0]
        return config

    def observe(self, ticket: int | None, outcome: Outcome) -> None:
        features = None if ticket is None else self._running.pop(ticket, None)
        if features is None:
            features = self._embedding.encode([outcome.params])[0]
            self._tried.add(features[None])
        self._guide.add(features, outcome)

    def _begin(self) -> None:
        """With models that know nothing, so that an optimum found earlier does not draw the search back."""
        self._guide = Guide(self._embedding, self.rng)
        self._approved: Array = np.empty((0, len(self.space)))
        self._design_size = design_size(self, self._embedding.count, credit=0)

    def _plan(self) -> None:
        if self._guide.descent.has_converged:
            self._begin()
        if self._design_size:
            size, self._design_size = self._design_size, 0
            self._add_to_plan(self._first_points(size), "algorithm")
            return
        size = max(self.batch, 2)
        running = list(self._running.values())[-MOST_RUNNING:]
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
            return _estimates(judge, self._embedding.of(points))

        least = _LEAST_CHOICE * count
        pool = proposer.proposals(self._guide.population(proposer.members, judge), estimate, max(_FROM_LEADERS, least))
        if isinstance(judge, WideView):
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
            features = self._embedding.encode([config])
            self._origins[origin] += len(self._tried.new_rows(features))
            self._tried.add(features)
            self._planned.append(MarkedConfig(config, origin))


def assisted_optimizer(name: str, algorithm: type[Optimizer]) -> type[Assisted]:
    if issubclass(algorithm, Assisted | Surrogate):
        raise InputError(f"{name} cannot be assisted, as it has a model already. Use it as it is.")
    if not issubclass(algorithm, BoxOptimizer):
        raise InputError(
            f"{name} cannot be assisted, as it is no BoxOptimizer. "
            "The metaheuristics are, such as iao, woa and sparrow, and so are all of mealpy's."
        )
    attributes = {
        "algorithm": algorithm,
        "title": f"{algorithm.title or name}, assisted by a model",
        "paper": f"hydrotune's own variant, and not the published {name}",
        "bias": algorithm.bias,
        "defaults": {**algorithm.defaults, **Assisted.defaults},
    }
    return type(f"Assisted{algorithm.__name__}", (Assisted,), attributes)


class Proposer:
    """Each run has a new instance of the algorithm, since a kept one would go on believing outdated estimates."""

    def __init__(self, kind: type[BoxOptimizer], search: Optimizer, seed: int) -> None:
        """`search` has the space, the options and the progress. The first run has `seed`, like the plain algorithm."""
        self._kind, self._search = kind, search
        self._first_seed: int | None = seed
        self.members = max(search.batch, _LEAST_MEMBERS, kind.smallest_batch)
        try:
            self._new(seed, self.members).close()
        except InputError:  # some run only with certain populations
            with closing(self._new(seed, None)) as own_choice:
                self.members = own_choice.batch

    def first_population(self) -> Array:
        with closing(self._next_run()) as algorithm:
            return _ask(algorithm)[0]

    def proposals(self, population: Sequence[Outcome], estimate: Callable[[Array], Array], count: int) -> Array:
        """About `count` points, beyond the population that it starts from. `estimate` gives the losses of points."""
        with closing(self._next_run()) as algorithm:
            if population:
                algorithm.continue_from(population)
            known = {point.tobytes() for point in algorithm.known_points}
            proposed: list[Array] = []
            for _ in range(count + len(population)):
                points, tell = _ask(algorithm)
                proposed += [point for point in points if point.tobytes() not in known]
                if len(proposed) >= count:
                    break
                tell(estimate(points))
            return np.reshape(proposed, (-1, algorithm.dimension))

    def _next_run(self) -> BoxOptimizer:
        seed, self._first_seed = self._first_seed, None
        algorithm = self._new(int(self._search.rng.integers(2**31)) if seed is None else seed, self.members)
        algorithm.spent = self._search.spent  # its schedules follow the study
        return algorithm

    def _new(self, seed: int, members: int | None) -> BoxOptimizer:
        search = self._search
        options = {name: search.options[name] for name in self._kind.defaults}
        return self._kind(search.space, budget=search.budget, seed=seed, batch=members, options=options)


def _ask(algorithm: BoxOptimizer) -> tuple[Array, Callable[[Array], None]]:
    """Its next points, and how to tell it their losses. None of them counts as spent."""
    if works_on_arrays(type(algorithm)):
        return ask_points(algorithm), lambda losses: tell_losses(algorithm, losses)
    configs = algorithm.ask()

    def tell(losses: Array) -> None:
        told = zip(configs, losses.tolist(), strict=True)
        algorithm.tell([Outcome(params=config, loss=loss, losses=(loss,), repeated=True) for config, loss in told])

    return clip(np.array([algorithm.space.encode(config) for config in configs])), tell


class Guide:
    """A model of the whole space, and a descent from the best trial. Branches and constraints allow only the first."""

    def __init__(self, embedding: SpaceEmbedding, rng: np.random.Generator) -> None:
        self._wide, self.descent = WideSearch(embedding, 1, rng), Descent(embedding, rng)
        self._can_descend = not embedding.space.conditions
        self._boldness = itertools.cycle(_BOLDNESS)
        #: Of the model that made the latest points, if that is also the one to judge.
        self._judge: Judge | None = None
        self._outcomes: list[Outcome] = []
        self._features: Array = np.empty((0, embedding.count))
        self._losses: Array = np.empty(0)

    def add(self, features: Array, outcome: Outcome) -> None:
        self._outcomes.append(outcome)
        self._features = np.vstack([self._features, features])
        self._losses = np.append(self._losses, finite_losses([outcome]))
        self._wide.new_outcomes.append(outcome)
        self.descent.add(features, float(self._losses[-1]))
        self._can_descend &= not violation(outcome.constraints)

    def propose(self, count: int, progress: float, running: Sequence[Array]) -> Array:
        """The features of up to `count` points of the model's own."""
        self._judge, own = None, self._features[:0]
        if not self._has_differences:
            return own
        if self._can_descend:
            self.descent.end_batch(may_have_jumped=True)
            if (local := self.descent.view()) is not None:
                own = self.descent.propose(local, count, running) if count else own
                # With too few points, the neighbourhood is used up.
                if progress >= _EXPLORING and len(own) == count:
                    self._judge = replace(local, boldness=self._boldness)
        elif (wide := self._wide.view(progress)) is not None:
            self._judge, own = wide, self._wide.propose(wide, count, running) if count else own
        return own

    def judge(self) -> Judge | None:
        """As things stood at the latest `propose`. None while the trials give nothing to model."""
        if self._judge is not None or not self._has_differences:
            return self._judge
        return self._wide.view(progress=0)

    def population(self, count: int, judge: Judge) -> list[Outcome]:
        """The best trials that lie apart, with the judge's losses, so that proposals can be weighed against them."""
        ranked = np.argsort(self._losses, kind="stable")[:_MOST_CONSIDERED]
        rows = ranked[spread_out(self._features[ranked], _LEAST_SPACING, count)]
        losses = _estimates(judge, self._features[rows]).tolist()
        return [replace(self._outcomes[row], loss=loss) for row, loss in zip(rows, losses, strict=True)]

    @property
    def _has_differences(self) -> bool:
        return bool(self._features.size and np.ptp(self._losses))


def _estimates(judge: Judge, features: Array) -> Array:
    """What the algorithm is told in place of evaluations."""
    return np.nan_to_num(judge.losses(features), nan=WORST_LOSS, posinf=WORST_LOSS, neginf=-WORST_LOSS)
