"""Shuffled complex evolution, SCE-UA."""

from collections.abc import Generator, Mapping
from typing import ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import real_number, refuse_unknown, whole_number
from hydrotune.errors import InputError
from hydrotune.optimizers.box import PopulationOptimizer, Search

#: Yields one point at a time, and receives its loss.
_Evolution = Generator[Array, float, None]

#: Unless told, it takes as many complexes as leave each point so many evaluations, about what converging costs.
_EVALUATIONS_FOR_A_POINT = 50
_FEWEST_COMPLEXES, _MOST_COMPLEXES = 2, 20


class ShuffledComplexEvolution(PopulationOptimizer):
    """Deals the population into complexes, evolves each by simplex steps, shuffles them together and deals again.

    With n parameters, a complex has 2n + 1 points and takes 2n + 1 steps of n + 1 parents, as the authors advised in
    1994. `complexes` is their number; at 0 it follows from the population if that is given, or else from the budget.
    The complexes evolve side by side, so after the first sample a batch has one point from each.

    `mutation` is where a random point is drawn: in the smallest box around the "complex", or in the whole "space".
    It starts afresh once the population spans less than `peps` of the ranges, or the best loss has changed by less
    than `pcento` percent in `kstop` shuffles.
    """

    title = "Shuffled complex evolution (SCE-UA)"
    paper = "Duan, Sorooshian and Gupta (1992), doi:10.1029/91WR02985"
    bias = "slight: it contracts towards the middle of its points"
    defaults: ClassVar[Mapping[str, object]] = {
        "complexes": 0,
        "mutation": "complex",
        "peps": 1e-7,
        "pcento": 1e-7,
        "kstop": 100,
    }

    def setup(self) -> None:
        refuse_unknown("mutation", [self.options["mutation"]], ["complex", "space"])
        real_number("peps", self.options["peps"], least=0, most=1)
        real_number("pcento", self.options["pcento"], least=0)
        whole_number("kstop", self.options["kstop"], least=1)
        self.complexes = self._asked_complexes() or max(self.batch // self._usual_size(), 1)
        if self.batch < 2 * self.complexes:
            raise InputError(
                f"A population (batch) of {self.batch} is too small for {self.complexes} complexes, which need two "
                f"points each. Leave it out, and each gets {self._usual_size()}."
            )

    def default_batch(self) -> int:
        affordable = self.budget // (_EVALUATIONS_FOR_A_POINT * self._usual_size())
        complexes = self._asked_complexes() or min(max(affordable, _FEWEST_COMPLEXES), _MOST_COMPLEXES)
        return complexes * self._usual_size()

    def batches_in_iteration(self) -> int:
        return self._usual_size()

    def advice(self) -> str | None:
        if self.budget >= 2 * self.batch:
            return None
        return (
            f"SCE-UA begins with {self.batch} random points, which leaves little of a budget of {self.budget} for "
            f"its search. Raise the budget to {2 * self.batch} or more, or use dds, which is made for small budgets."
        )

    def search(self) -> Search:
        x = self.first_population()
        self.known_points = self.known_points[:0]  # a restart begins elsewhere
        f = yield x
        best_losses: list[float] = []
        while True:
            # Complex k gets the ranks k, k + p, k + 2p, ... Each evolves its own rows in place.
            order = f.argsort(kind="stable")
            x, f, p = x[order], f[order], self.complexes
            yield from _side_by_side([self._evolve(x[k::p], f[k::p]) for k in range(p)])
            best_losses.append(f.min())
            if self._has_shrunk(x) or self._has_stalled(best_losses):
                return

    def _asked_complexes(self) -> int:
        return whole_number("complexes", self.options["complexes"], least=0)

    def _usual_size(self) -> int:
        """2n + 1: the points of a complex, and its steps between shuffles."""
        return 2 * max(self.dimension, 1) + 1

    def _evolve(self, x: Array, f: Array) -> _Evolution:
        """Competitive complex evolution. `x` is sorted, best first, and stays so."""
        weights = np.arange(len(x), 0, -1)  # rank i has the chance 2(m + 1 − i) / (m(m + 1))
        for _ in range(self._usual_size()):
            # The first to arrive in a race at these rates are a weighted sample without replacement.
            arrivals = (self.rng.standard_exponential(len(x)) / weights).argsort()
            parents = np.sort(arrivals[: max(self.dimension, 1) + 1])
            worst = parents[-1]
            centroid = x[parents[:-1]].mean(axis=0)

            child = 2 * centroid - x[worst]  # reflection
            if (np.abs(child) > 1).any():
                child = self._mutation(x)
            loss = yield child
            if loss > f[worst]:
                child = (centroid + x[worst]) / 2  # contraction
                loss = yield child
            if loss > f[worst]:
                child = self._mutation(x)
                loss = yield child

            x[worst], f[worst] = child, loss
            order = f.argsort(kind="stable")
            x[:], f[:] = x[order], f[order]

    def _mutation(self, x: Array) -> Array:
        if self.options["mutation"] == "space":
            return self.uniform(1)[0]
        low, high = x.min(axis=0), x.max(axis=0)
        # Starting points may all share a value, which no step could then change.
        is_flat = low == high
        return self.rng.uniform(np.where(is_flat, -1, low), np.where(is_flat, 1, high))

    def _has_shrunk(self, x: Array) -> bool:
        """By the geometric mean of the spans. A value that starting points share is no sign of convergence."""
        spans = np.ptp(x, axis=0) / 2  # the box is 2 wide
        spans = spans[spans > 0]
        return len(spans) == 0 or bool(np.exp(np.log(spans).mean()) < self.options["peps"])

    def _has_stalled(self, best_losses: list[float]) -> bool:
        if len(best_losses) <= self.options["kstop"]:
            return False
        recent = np.array(best_losses[-self.options["kstop"] - 1 :])
        return bool(100 * abs(recent[0] - recent[-1]) < self.options["pcento"] * np.abs(recent).mean())


def _side_by_side(evolutions: list[_Evolution]) -> Search:
    """Each batch has the next point of every complex that is still evolving."""
    waiting = [(evolution, next(evolution)) for evolution in evolutions]
    while waiting:
        losses = yield np.array([point for _, point in waiting])
        answered, waiting = waiting, []
        for (evolution, _), loss in zip(answered, losses.tolist(), strict=True):
            try:
                waiting.append((evolution, evolution.send(loss)))
            except StopIteration:
                continue
