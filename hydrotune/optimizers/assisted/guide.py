"""The models that judge an algorithm's proposals, and add some of their own."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.assisted.judges import Judge, LocalJudge, WideJudge
from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.box import finite_losses
from hydrotune.optimizers.penalty import violation
from hydrotune.optimizers.surrogate.descent import Descent
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.wide_search import WideSearch
from hydrotune.search_spaces import Space

#: For this share of the budget the algorithm explores the whole space, while the model's own points refine the best.
_EXPLORING = 0.7
_BOLDNESS = (0.0, 1.0, 0.0, 2.0)
#: Members of a population differ by this much in some feature, since most rules stall once all coincide.
#: They are sought among so many of the best trials.
_LEAST_SPACING, _MOST_CONSIDERED = 0.1, 400


class Guide:
    """A model of the whole space, and a descent from the best trial. Branches and constraints allow only the first."""

    def __init__(self, space: Space, embedding: SpaceEmbedding, rng: np.random.Generator) -> None:
        self._embedding, self._rng = embedding, rng
        self._wide = WideSearch(space, embedding, 1, rng)
        self._descent: Descent | None = None
        self._can_descend = not space.conditions
        self._boldness = itertools.cycle(_BOLDNESS)
        #: Of the model that made the latest points, if that is also the one to judge.
        self._judge: Judge | None = None
        self._outcomes: list[Outcome] = []
        self._features: Array = np.empty((0, embedding.count))
        self._losses: Array = np.empty(0)
        #: How many of the trials each model has seen.
        self._told_wide = self._told_descent = 0

    @property
    def has_converged(self) -> bool:
        return self._descent is not None and self._descent.has_converged

    def add(self, features: Array, outcome: Outcome) -> None:
        self._outcomes.append(outcome)
        self._features = np.vstack([self._features, features])
        self._losses = np.append(self._losses, finite_losses([outcome]))
        self._can_descend &= not violation(outcome.constraints)

    def propose(self, count: int, progress: float, running: Sequence[Array]) -> Array:
        """The features of up to `count` points of the model's own."""
        self._judge, own = None, self._features[:0]
        if not self._has_differences:
            return own
        if self._can_descend:
            descent = self._updated_descent()
            if (process := descent.fit()) is not None:
                own = descent.propose_by(process, count, running) if count else own
                # With too few points, the neighbourhood is used up.
                if progress >= _EXPLORING and len(own) == count:
                    self._judge = LocalJudge(process, descent.centre, self._boldness)
        elif (view := self._updated_wide().view(progress)) is not None:
            own = self._embedding.of(self._wide.propose_by(view, count, running)) if count else own
            self._judge = WideJudge(view)
        return own

    def judge(self) -> Judge | None:
        """As things stood at the latest `propose`. None while the trials give nothing to model."""
        if self._judge is not None or not self._has_differences:
            return self._judge
        view = self._updated_wide().view(progress=0)
        return None if view is None else WideJudge(view)

    def population(self, count: int, judge: Judge) -> list[Outcome]:
        """The best trials that lie apart, with the judge's losses, so that proposals can be weighed against them."""
        left = np.argsort(self._losses, kind="stable")[:_MOST_CONSIDERED]
        rows: list[int] = []
        while len(left) and len(rows) < count:
            rows.append(left[0])
            left = left[np.abs(self._features[left] - self._features[left[0]]).max(axis=1) >= _LEAST_SPACING]
        losses = judge.losses(self._features[rows]).tolist()
        return [replace(self._outcomes[row], loss=loss) for row, loss in zip(rows, losses, strict=True)]

    @property
    def _has_differences(self) -> bool:
        return bool(self._embedding.count and len(self._losses) and np.ptp(self._losses))

    def _updated_wide(self) -> WideSearch:
        self._wide.observe(self._outcomes[self._told_wide :])
        self._told_wide = len(self._outcomes)
        return self._wide

    def _updated_descent(self) -> Descent:
        told, self._told_descent = self._told_descent, len(self._losses)
        if self._descent is None:
            self._descent = Descent(self._embedding, self._features, self._losses, self._rng)
        elif told < len(self._losses):
            before = self._descent.centre
            self._descent.add(self._features[told:], self._losses[told:])
            self._descent.end_batch()
            self._descent.widen_for(self._descent.centre - before)
        return self._descent
