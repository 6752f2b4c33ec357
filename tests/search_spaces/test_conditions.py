import itertools
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.search_spaces import Space
from tests.shapes import MODELS, model_error


@st.composite
def declarations(draw):
    """Parameters of three values each, with conditions on earlier ones, declared in any order."""
    declared = {}
    for index in range(draw(st.integers(1, 5))):
        parents = draw(st.lists(st.sampled_from(sorted(declared)), max_size=2, unique=True)) if declared else []
        when = {parent: draw(st.lists(st.integers(0, 2), min_size=1, max_size=2)) for parent in parents}
        declared[f"p{index}"] = ht.Int(0, 2, when=when) if draw(st.booleans()) else ht.Choice([2, 0, 1], when=when)
    return dict(draw(st.permutations(list(declared.items()))))


def by_brute_force(declared):
    def is_active(name, values):
        return all(is_active(p, values) and values[p] in wanted for p, wanted in (declared[name].when or {}).items())

    every = (dict(zip(declared, values, strict=True)) for values in itertools.product(range(3), repeat=len(declared)))
    return {frozenset((name, value) for name, value in values.items() if is_active(name, values)) for values in every}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(declarations())
def test_counting_listing_decoding_and_storing_agree_with_brute_force(declared):
    space, expected = Space(declared), by_brute_force(declared)
    stored = Space.from_json(json.loads(json.dumps(space.to_json())))
    for each in (space, stored):
        assert each.size == len(list(each.configs())) == len(expected)
        assert {frozenset(config.items()) for config in each.configs()} == expected
    for point in np.random.default_rng(0).uniform(-1, 1, (20, len(space))):
        config = space.decode(point)
        assert frozenset(config.items()) in expected
        assert space.decode(space.encode(config)) == space.config(space.key(config)) == space.admit(config) == config


def test_many_switches_are_counted_without_listing_them():
    flags = {f"use{i}": ht.Choice([True, False]) for i in range(60)}
    assert Space(flags | {f"n{i}": ht.Int(1, 4, when={f"use{i}": True}) for i in range(60)}).size == 5**60


@pytest.mark.parametrize(
    ("space", "named"),
    [
        ({"a": ht.Int(0, 1, when={"b": 1}), "b": ht.Int(0, 1, when={"a": 1})}, "circle: a depends on b depends on a"),
        ({"a": ht.Int(0, 1, when={"a": 1})}, "circle"),
        ({"model": ht.Choice("a b".split()), "c": ht.Int(0, 1, when={"modle": "a"})}, "'c'.*Did you mean 'model'"),
        ({"model": ht.Choice("a b".split()), "c": ht.Int(0, 1, when={"model": ["a", "z"]})}, "'z' is not in"),
        ({"model": ht.Choice("a b".split()), "c": ht.Int(0, 1, when={"model": []})}, "no value"),
        ({"x": ht.Float(0, 1), "c": ht.Int(0, 1, when={"x": 0.5})}, "continuous"),
        ([ht.Int(0, 1), ht.Int(0, 1, when={"x0": 1})], "list of bounds"),
    ],
)
def test_a_condition_that_cannot_work_is_refused_when_declared(space, named):
    with pytest.raises(InputError, match=named):
        Space(space)


def test_a_parents_values_may_be_tuples_or_objects(tmp_path):
    space = {
        "shape": ht.Choice([(8, 8), (8,), int]),
        "a": ht.Int(0, 1, when={"shape": (8, 8)}),
        "b": ht.Int(0, 1, when={"shape": [(8,), int]}),
    }
    ht.optimize(lambda p: 0.0, space, budget=3, out=tmp_path)
    records = ht.optimize(lambda p: 0.0, space, budget=20, out=tmp_path).records
    assert len(records) == len(ht.load_study(tmp_path).trials) == 6
    assert all(("a" in record.params) == (record.params["shape"] == (8, 8)) for record in records)


def test_an_inactive_parameter_is_absent_for_the_objective_and_nan_in_the_table():
    seen = []
    result = ht.optimize(lambda p: seen.append(p) or model_error(p), MODELS, budget=60, seed=0)
    trials = result.trials
    assert {" ".join(p) for p in seen} == {"model", "model depth", "model C kernel", "degree model C kernel"}
    assert (trials["C"].isna() == (trials["model"] != "svm")).all()
    assert (trials["degree"].isna() == (trials["kernel"] != "poly")).all()
    assert (trials["model"] == "mean").sum() == 1
    assert result.best_value < 0.01


def test_a_grid_spends_its_budget_on_the_active_parameters():
    trials = ht.optimize(model_error, MODELS, algo="grid", budget=36, seed=0).trials
    assert trials["model"].value_counts().to_dict() == {"svm": 30, "forest": 5, "mean": 1}


def test_a_changed_condition_is_another_study(tmp_path):
    ht.optimize(model_error, MODELS, budget=2, out=tmp_path)
    with pytest.raises(InputError, match=r"depth\.when"):
        ht.optimize(model_error, MODELS | {"depth": ht.Int(2, 32, when={"model": ["forest", "svm"]})}, out=tmp_path)
