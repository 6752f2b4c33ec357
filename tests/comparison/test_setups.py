import warnings

import optuna
import pytest

import hydrotune as ht
from hydrotune.comparison.setups import labelled_optimizers
from hydrotune.errors import IgnoredSettingWarning, InputError
from hydrotune.optimizers import BoxOptimizer
from hydrotune.optimizers.registry import Resolved


class Plugin(BoxOptimizer):
    def search(self):
        while True:
            yield self.uniform(self.batch)


class Solitary(Plugin):
    has_population = False


class Deaf(BoxOptimizer):
    def search(self):
        while True:
            yield self.uniform(7)


def batches(*algos, **settings):
    algos = [algo if isinstance(algo, str) else Resolved(algo.__name__, algo) for algo in algos]
    table = ht.compare(ht.objectives.Sphere(2), algos=algos, population=30, budget=4, repeats=1, **settings).table
    return dict(zip(table["algo"], table["batch"], strict=True))


def test_optimizers_are_labelled_by_name_and_only_objects_may_repeat():
    samplers = [optuna.samplers.TPESampler(), "SSA", optuna.samplers.TPESampler()]
    assert list(labelled_optimizers(samplers)) == ["optuna:TPESampler #1", "sparrow", "optuna:TPESampler #2"]
    assert list(labelled_optimizers("SSA, woa", as_typed=True)) == ["SSA", "woa"]
    assert list(labelled_optimizers(["ssa", samplers[0], "sparrow", samplers[0]])) == ["sparrow", "optuna:TPESampler"]
    with pytest.raises(InputError, match="takes a list"):
        ht.compare(ht.objectives.Sphere(), algos=5)


def test_a_plugin_gets_the_population():
    with warnings.catch_warnings():
        warnings.simplefilter("error", IgnoredSettingWarning)
        assert batches(Plugin, "woa") == {"Plugin": 30, "woa": 30, "random": 4}


def test_those_that_run_without_it_are_named():
    with pytest.warns(IgnoredSettingWarning) as caught:
        found = batches("surrogate", Solitary, Deaf, "woa", "pso", options={"woa": {"population": 5}})
    assert [str(each.message) for each in caught if each.category is IgnoredSettingWarning] == [
        "Not every optimizer runs with a population of 30: surrogate has none, and proposes batches of 4; "
        "Solitary has none, and proposes batches of 4; Deaf was given it, but starts with a batch of 7; "
        "woa has 5, as its options say."
    ]
    assert [found[algo] for algo in ("surrogate", "Solitary", "woa", "pso")] == [4, 4, 5, 30]
