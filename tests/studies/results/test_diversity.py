import math

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import hydrotune as ht
from hydrotune.studies.results.result import diversity_of
from tests.comparison.invented import study


def test_diversity_is_the_distance_within_each_batch():
    points = np.random.default_rng(0).random((17, 2))
    keys = [(10 * x, 1000**y) for x, y in points]
    found = diversity_of(study([0.0] * 17, keys, {"x": (0, 10), "rate": ht.Float(1, 1000, log=True)}, batch=5))
    assert found.evaluations == [5, 10, 15]
    # Two uniform points of a unit square are a mean square of 1/3 apart.
    expected = [math.sqrt(3 * pdist(batch, "sqeuclidean").mean()) for batch in points[:15].reshape(3, 5, 2)]
    assert found.values == pytest.approx(expected)


@pytest.mark.parametrize(
    "space",
    [
        {"n": ht.Int(0, 1), "fixed": ht.Float(2, 2)},
        {"kind": ht.Choice(["a", "b", "c"]), "x": ht.Float(1, 100, log=True, when={"kind": "a"})},
    ],
)
def test_uniform_draws_have_a_diversity_of_one(space):
    result = ht.optimize(lambda _: 0, space, algo="random", budget=640, batch=64, cache=False, seed=0)
    assert np.mean(diversity_of(result).values) == pytest.approx(1, abs=0.05)


def test_a_collapsed_search_has_none():
    assert diversity_of(study([0.0] * 8, [(3.0,)] * 8)).values == [0, 0]
