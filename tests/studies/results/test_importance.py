import numpy as np
import pytest

import hydrotune as ht
from hydrotune.studies.results.importance import parameter_importance

SPACE = dict.fromkeys("abcd", (0, 1)) | {"n": ht.Int(1, 50, log=True), "kind": ht.Choice(["x", "y", "z"])}


def shares(objective, algo, seed=0, space=SPACE):
    result = ht.optimize(objective, space, algo=algo, budget=60, seed=seed)
    return parameter_importance(result).set_index("parameter")["importance"]


CURVES = [lambda a: (a - 0.8) ** 2, np.sqrt, lambda a: np.cos(7 * a) + a]


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["woa", "iao", "sparrow", "pso", "surrogate", "random"])
@pytest.mark.parametrize("seed", range(len(CURVES)))
def test_an_unused_parameter_gets_almost_none(seed, algo):
    assert shares(lambda p: CURVES[seed](p["a"]), algo, seed)["a"] > 0.85


def test_the_shares_of_a_sum_are_those_of_its_terms_variances():
    found = shares(lambda p: 2 * p["a"] + p["b"] + (p["kind"] == "y") * np.sqrt(3 / 8), "random")
    assert list(found[["a", "b", "kind"]]) == pytest.approx([4 / 6, 1 / 6, 1 / 6], abs=0.08)


def test_a_branch_goes_to_the_parameter_that_opens_it():
    space = SPACE | {"depth": ht.Int(1, 9, when={"kind": "y"})}
    assert shares(lambda p: 5 * ("depth" in p) + p["a"], "random", space=space)["kind"] > 0.9
