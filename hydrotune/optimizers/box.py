"""Base classes for algorithms that search the box [-1, 1]^d."""

import math
from abc import abstractmethod
from collections.abc import Generator, Mapping, Sequence
from typing import ClassVar, NotRequired, TypedDict, TypeGuard, Unpack

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.search_spaces import Config, Space

#: Yields points, one to a row, and receives their losses.
Search = Generator[Array, Array, None]

EPSILON = float(np.finfo(float).eps)
_LARGE = 1e100
#: What `search` receives for a failed trial: finite, and above every other loss.
WORST_LOSS = 1e3 * _LARGE


class _Settings(TypedDict):
    """The keywords of `Optimizer`."""

    budget: int
    seed: int
    batch: NotRequired[int | None]
    options: NotRequired[Mapping[str, object] | None]
    objectives: NotRequired[int]


class BoxOptimizer(Optimizer):
    """An algorithm written as a generator: `losses = yield points`.

    The box is centred because several published rules pull towards the origin, which in [0, 1]^d is a corner.
    Points are clipped to the box before they are evaluated, and losses are always finite.
    """

    #: Whether `search` reads its points back from the very array that it yielded, and keeps no other copy of them.
    #: An asynchronous study may then replace rows by other evaluated points, which is better than running islands.
    accepts_substitutes: ClassVar[bool] = False

    def __init__(self, space: Space, **settings: Unpack[_Settings]) -> None:
        self.dimension = len(space)
        #: Starting points and their losses, best first.
        self.known_points: Array = np.empty((0, self.dimension))
        self.known_losses: Array = np.empty(0)
        #: What `search` yielded last.
        self.asked_points: Array = np.empty((0, self.dimension))
        self._known_configs: dict[bytes, Config] = {}
        self._search: Search | None = None
        self._losses: Array = np.empty(0)
        super().__init__(space, **settings)

    @abstractmethod
    def search(self) -> Search:
        """The algorithm. If it ends before the budget does, it starts again."""

    def uniform(self, count: int) -> Array:
        """`count` points drawn uniformly from the box, one to a row."""
        return self.rng.uniform(-1, 1, (count, self.dimension))

    def start_from(self, outcomes: Sequence[Outcome]) -> None:
        ranked = sorted(outcomes, key=lambda outcome: outcome.loss)
        self.known_points = np.array([self.space.encode(outcome.params) for outcome in ranked])
        self.known_losses = finite_losses(ranked)
        # Decoding can differ in the last digit, which would turn a known point into a new trial.
        self._known_configs = {point.tobytes(): o.params for point, o in zip(self.known_points, ranked, strict=True)}

    def ask(self) -> list[Config]:
        return [self._known_configs.get(point.tobytes()) or self.space.decode(point) for point in ask_points(self)]

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        self._losses = finite_losses(outcomes)

    def _next_points(self) -> Array:
        if self._search is not None:
            try:
                return self._search.send(self._losses)
            except StopIteration:
                pass
        self._search = self.search()
        return next(self._search)


class PopulationOptimizer(BoxOptimizer):
    """A box algorithm whose batch is its population."""

    smallest_batch = 2
    has_population = True
    #: Evaluations of each member in one iteration.
    passes: ClassVar[int] = 1
    #: Whether the first population is evaluated before the first iteration rather than in it.
    separate_start: ClassVar[bool] = True

    def batches_in_iteration(self) -> int:
        return self.passes

    def iteration_cost(self, population: int) -> int:
        return self.passes * population

    def evaluations(self, population: int, iterations: int) -> int:
        """The budget that pays for so many iterations."""
        start = population if self.separate_start else 0
        return start + iterations * self.iteration_cost(population)

    def iterations(self, population: int) -> float:
        return (self.budget - self.evaluations(population, 0)) / self.iteration_cost(population)

    def default_batch(self) -> int:
        # About as many iterations as members, up to the customary population of 30.
        population = min(round(math.sqrt(self.budget / self.passes)), 30)
        while population > self.smallest_batch and self.iterations(population) < 3:
            population -= 1
        return max(population, self.smallest_batch)

    def advice(self) -> str | None:
        if self.iterations(self.batch) >= 3:
            return None
        return (
            f"A budget of {self.budget} gives a population of {self.batch} fewer than three iterations, which is "
            f"little more than random search. Raise the budget to {self.evaluations(self.batch, 3)} or more."
        )

    def first_population(self) -> Array:
        """Uniform points, led by any starting points."""
        points = self.uniform(self.batch)
        known = self.known_points[: self.batch]
        points[: len(known)] = known
        return points

    def scalars(self) -> Array:
        """One U(0, 1) draw for each member, shared by its coordinates."""
        return self.rng.random((self.batch, 1))


def works_on_arrays(kind: type[Optimizer]) -> TypeGuard[type[BoxOptimizer]]:
    """Whether `ask_points` and `tell_losses` can take the place of its `ask` and `tell`."""
    is_unchanged = all(getattr(kind, name) is getattr(BoxOptimizer, name) for name in ("ask", "tell", "learn"))
    return issubclass(kind, BoxOptimizer) and is_unchanged


def ask_points(optimizer: BoxOptimizer) -> Array:
    with np.errstate(all="ignore"):
        optimizer.asked_points = points = np.atleast_2d(optimizer._next_points())
    if points.size and points.shape[1:] != (optimizer.dimension,):
        raise RuntimeError(
            f"The optimizer {type(optimizer).__name__} proposed the shape {points.shape}, "
            f"and not one or more rows of {optimizer.dimension}."
        )
    return clip(points) if points.size else points[:0]


def tell_losses(optimizer: BoxOptimizer, losses: Array) -> None:
    """Unlike `tell`, it leaves `spent` to the caller."""
    optimizer._losses = _compressed(losses)


def clip(points: Array) -> Array:
    """Move coordinates outside the box to its bounds. A NaN coordinate goes to the centre."""
    # Several times as fast as np.clip and np.nan_to_num, on arrays of this size.
    clipped = np.minimum(np.maximum(np.asarray(points, dtype=float), -1.0), 1.0)
    clipped[np.isnan(clipped)] = 0
    return clipped


def select_greedily(points: Array, losses: Array, candidates: Array) -> Search:
    """Evaluate one candidate for each member, and replace in place the members that are beaten."""
    candidates = clip(candidates)
    candidate_losses = yield candidates
    better = candidate_losses < losses
    points[better], losses[better] = candidates[better], candidate_losses[better]


def without_failures(losses: Array) -> Array:
    """For rules that do arithmetic on losses: a failure counts as the worst of the others."""
    failed = losses >= WORST_LOSS
    worst = 0.0 if failed.all() else losses[~failed].max()
    return np.where(failed, worst, losses)


def round_half_up(number: float) -> int:
    """Round as MATLAB does, in which the published group sizes were computed."""
    return math.floor(number + 0.5)


def finite_losses(outcomes: Sequence[Outcome]) -> Array:
    return _compressed(np.array([outcome.loss for outcome in outcomes], dtype=float))


def _compressed(losses: Array) -> Array:
    """Compresses the extremes in place and in order, so that sums and squares of them cannot overflow."""
    extreme = np.abs(losses) > _LARGE
    if np.count_nonzero(extreme):
        compressed = np.minimum(_LARGE * (1 + np.log(np.abs(losses[extreme]) / _LARGE)), WORST_LOSS)
        losses[extreme] = np.sign(losses[extreme]) * compressed
    return losses
