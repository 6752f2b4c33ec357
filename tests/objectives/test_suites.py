import pickle
import sys

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from hydrotune.objectives import SuiteFunction
from hydrotune.objectives import functions as suites

ioh = pytest.importorskip("ioh")


@pytest.mark.parametrize(
    ("suite", "dimension", "ids", "direction"),
    [
        ("bbob", None, range(1, 25), "minimize"),
        ("cec2013", None, range(1101, 1121), "maximize"),
        ("cec2022", None, range(1001, 1013), "minimize"),
        ("cec2022", 20, range(1001, 1013), "minimize"),
        ("cec2022", 2, [1001, 1002, 1003, 1004, 1005, 1009, 1010, 1011, 1012], "minimize"),
    ],
)
def test_every_function_is_iohs_and_survives_pickling(suite, dimension, ids, direction):
    functions = suites.suite_functions(suite, dimension=dimension, functions=None, instances=None)
    for function, number in zip(functions, ids, strict=True):
        fresh = ioh.get_problem(number, 1, function.dimension)
        points = np.random.default_rng(0).uniform(*np.transpose(function.space), (5, fresh.meta_data.n_variables))
        expected = [fresh(point) for point in points]
        assert function(points).tolist() == expected == list(map(pickle.loads(pickle.dumps(function)), points))
        assert np.ptp(expected) > 0
        assert function.direction == direction
        assert function(fresh.optimum.x) == pytest.approx(function.optimal_value, abs=1e-7)


def test_functions_and_instances_are_chosen_by_number():
    chosen = suites.suite_functions("BBOB", dimension=3, functions="8, 1-2,2", instances=[2])
    assert [function.name for function in chosen] == ["bbob-f01-i2-d3", "bbob-f02-i2-d3", "bbob-f08-i2-d3"]
    assert chosen[2](np.ones(3)) == ioh.get_problem(8, 2, 3)(np.ones(3))
    with pytest.warns(HydrotuneWarning, match="left out.*6, 7, 8"):
        suites.suite_functions("cec2022", dimension=2, functions=None, instances=None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"suite": "cec2017"}, "Choose from: bbob, cec2013, cec2022"),
        ({"suite": "cec2022", "dimension": 30}, "2, 10 or 20, not 30"),
        ({"suite": "cec2022", "dimension": 2, "functions": 6}, "10 or 20, not 2"),
        ({"suite": "cec2022", "instances": "1-2"}, "only one instance"),
        ({"suite": "bbob", "dimension": 1}, "2 to 300, not 1"),
        ({"suite": "bbob", "functions": 25}, "at most 24"),
        ({"suite": "bbob", "functions": "5-1"}, "rising ranges"),
        ({"suite": "bbob", "functions": []}, "empty"),
        ({"suite": "bbob", "direction": "maximize"}, "Leave out the direction"),
        ({"suite": "bbob", "control": "de"}, "one of the optimizers compared"),
        ({"objective": ht.objectives.Sphere(), "dimension": 3}, "Only a suite takes dimension"),
        ({}, "an objective.*or a suite"),
    ],
)
def test_what_cannot_run_is_refused_before_anything_is_written(call, message, tmp_path):
    with pytest.raises(InputError, match=message):
        ht.compare(**call, algos="woa", out=tmp_path / "c")
    assert not (tmp_path / "c").exists()


def test_a_point_of_another_dimension_is_refused():
    with pytest.raises(InputError, match="points of 5 numbers"):
        SuiteFunction("bbob", 1)([0, 0])


def test_without_ioh_the_extra_is_named(monkeypatch):
    suites._ioh_problem.cache_clear()
    monkeypatch.setitem(sys.modules, "ioh", None)
    with pytest.raises(InputError, match=r"\.\[suites\]"):
        ht.compare(suite="bbob")
