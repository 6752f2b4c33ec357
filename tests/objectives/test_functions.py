import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.objectives.base import OBJECTIVES


@pytest.mark.parametrize("name", ["sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley", "griewank"])
def test_test_functions_are_shifted_and_least_at_their_optimum(name):
    function = OBJECTIVES.get(name)(3)
    assert function(function.optimum) == function.centred()(np.zeros(3)) == pytest.approx(0, abs=1e-12)
    assert min(function(np.zeros(3)), function(function.optimum + 0.01)) > 1e-6


#: As released, for one point. Stored studies resume only while every bit stays the same.
FORMULAS = {
    "sphere": lambda z: np.sum(z**2),
    "ellipsoid": lambda z: np.sum((np.logspace(0, 3, len(z)) * z) ** 2),
    "rosenbrock": lambda z: np.sum(100 * (z[1:] + 1 - (z[:-1] + 1) ** 2) ** 2 + z[:-1] ** 2),
    "rastrigin": lambda z: np.sum(z**2 + 10 * (1 - np.cos(2 * np.pi * z))),
    "ackley": lambda z: (
        20 * (1 - np.exp(-0.2 * np.sqrt(np.mean(z**2)))) + (np.e - np.exp(np.mean(np.cos(2 * np.pi * z))))
    ),
    "griewank": lambda z: np.sum(z**2) / 4000 + (1 - np.prod(np.cos(z / np.sqrt(np.arange(1, len(z) + 1))))),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_many_points_have_the_released_values_to_the_last_bit(name):
    for dimension in (2, 9, 30, 200):
        function = OBJECTIVES.get(name)(dimension)
        points = function.optimum + np.random.default_rng(0).normal(size=(dimension, 100)).T
        expected = [FORMULAS[name](point - function.optimum) for point in points]
        assert function.vectorized
        assert function(points).tolist() == [function(point) for point in points] == expected


class Taxicab(ht.objectives.Sphere):
    def at(self, z):
        return np.sum(np.abs(z))


class Doubling:
    def __call__(self, x):
        return 2 * float(np.sum(x))


class Doubled(Doubling, ht.objectives.Sphere):
    pass


class Wrapper(Doubling):
    def __getattr__(self, name):
        return getattr(ht.objectives.Sphere(3), name)


@pytest.mark.parametrize(
    ("function", "vectorized"), [(Taxicab(3), None), (Taxicab(3), True), (Doubled(3), None), (Wrapper(), None)]
)
def test_code_written_for_one_point_gets_one_point(function, vectorized):
    result = ht.optimize(function, algo="random", budget=8, vectorized=vectorized)
    assert [record.value for record in result.records] == [function(record.params) for record in result.records]


@pytest.mark.parametrize("point", [1.0, [1.0], [1.0, 2.0], [[1.0], [2.0], [3.0]]])
def test_a_point_of_another_dimension_is_refused(point):
    with pytest.raises(InputError, match="points of 3 numbers"):
        ht.objectives.Sphere(3)(point)


def test_only_a_built_in_function_declares_its_optimum():
    class Own(ht.objectives.Sphere):
        name = "own"

    assert ht.objectives.Ackley(shift=False).value_info.items() >= {"optimum": 0, "shifted": False}.items()
    assert Own().value_info == {}
