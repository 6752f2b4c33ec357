import numpy as np
import pytest

import hydrotune as ht
from hydrotune.studies.results.importance import parameter_importance

SPACE = dict.fromkeys("abcd", (0, 1)) | {"n": ht.Int(1, 50, log=True), "kind": ht.Choice(["x", "y", "z"])}


def shares(objective, algo, seed=0, space=SPACE):
    result = ht.optimize(objective, space, algo=algo, budget=60, seed=seed)
    return parameter_importance(result).set_index("parameter")["importance"]


@pytest.mark.parametrize("algo", ["woa", "iao", "sparrow", "pso", "surrogate", "random"])
@pytest.mark.parametrize("shape", [lambda a: (a - 0.8) ** 2, lambda a: np.sqrt(a), lambda a: np.cos(7 * a) + a])
def test_an_unused_parameter_gets_almost_none(shape, algo):
    assert min(shares(lambda p: shape(p["a"]), algo, seed)["a"] for seed in range(3)) > 0.85


def test_the_shares_of_a_sum_are_those_of_its_terms_variances():
    found = shares(lambda p: 2 * p["a"] + p["b"] + (p["kind"] == "y") * np.sqrt(3 / 8), "random")
    assert list(found[["a", "b", "kind"]]) == pytest.approx([4 / 6, 1 / 6, 1 / 6], abs=0.08)


def test_a_branch_goes_to_the_parameter_that_opens_it():
    space = SPACE | {"depth": ht.Int(1, 9, when={"kind": "y"})}
    assert shares(lambda p: 5 * ("depth" in p) + p["a"], "random", space=space)["kind"] > 0.9
