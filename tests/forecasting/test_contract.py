"""Every learner and decomposition keeps the contract, and the contract catches those that do not."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from hydrotune.decomposition.methods import DECOMPOSERS
from hydrotune.forecasting import contract
from hydrotune.forecasting.learners import LEARNERS
from hydrotune.forecasting.learners.linear import Ridge
from hydrotune.forecasting.learners.networks import Lstm

TINY = {"epochs": 2, "trees": 10, "units": 4, "leaf_size": 5, "window": 24, "trials": 1, "modes": 2}
PARTS = [kind for _, kind in LEARNERS.items() if kind.learns] + [kind for _, kind in DECOMPOSERS.items()]


@pytest.mark.parametrize("check", contract.CHECKS)
@pytest.mark.parametrize("kind", PARTS, ids=lambda kind: kind.name)
def test_every_part_keeps_it(kind, check):
    check(kind(**{key: value for key, value in TINY.items() if key in kind().options()}))


@dataclass(frozen=True, kw_only=True)
class CentresItsBatch(Ridge):
    def predict(self, state, samples):
        return super().predict(state, samples) - samples.latest().mean()


@dataclass(frozen=True, kw_only=True)
class ReadsTheLastLeadsRain(Ridge):
    def predict(self, state, samples):
        return super().predict(state, replace(samples, coming=samples.coming[:, [-1, -1]]))


@dataclass(frozen=True, kw_only=True)
class HidesASetting(Ridge):
    """It is saved as a plain ridge regression."""

    def predict(self, state, samples):
        return super().predict(state, samples) + 0.1


@dataclass(frozen=True, kw_only=True)
class Unseeded(Ridge):
    def fit(self, samples, targets, **options):
        return super().fit(samples, targets + np.random.default_rng().random(), **options)


@dataclass(frozen=True, kw_only=True)
class PausesPastItsOwnFit(Lstm):
    can_pause: ClassVar[bool] = True

    def fit(self, samples, targets, **options):
        return super().fit(samples, targets - 1, **options)


@pytest.mark.parametrize(
    ("learner", "check", "complaint"),
    [
        (CentresItsBatch(), contract.never_sees_the_future, "a later flow"),
        (ReadsTheLastLeadsRain(), contract.never_sees_the_future, "later rain"),
        (HidesASetting(), contract.forecasts_alike_once_saved, "a saved model"),
        (Unseeded(), contract.repeats_for_a_seed, "two fits"),
        (PausesPastItsOwnFit(epochs=2), contract.repeats_for_a_seed, "two fits"),
    ],
)
def test_a_faulty_learner_is_caught(learner, check, complaint):
    check("ridge")
    with pytest.raises(AssertionError, match=complaint):
        check(learner)
