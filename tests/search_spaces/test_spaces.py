import json
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrotune import Choice, Float, Int
from hydrotune.errors import InputError
from hydrotune.search_spaces import Space

coordinates = st.one_of(st.floats(-1, 1), st.sampled_from([-1.0, 1.0, math.nextafter(1, 0), math.nextafter(-1, 0)]))


@given(st.floats(1e-9, 1e6), st.floats(1.001, 1e6), st.booleans(), coordinates)
def test_floats_decode_inside_their_range_and_encode_back(low, ratio, log, coordinate):
    parameter = Float(low, low * ratio, log=log)
    value = parameter.decode(coordinate)
    assert low <= value <= low * ratio
    assert parameter.encode(value) == pytest.approx(coordinate, abs=1e-9)


@given(st.integers(1, 50), st.integers(7, 500), st.integers(1, 7), st.booleans(), coordinates)
def test_integers_decode_onto_their_steps(low, width, step, log, coordinate):
    parameter = Int(low, low + width, step=step, log=log)
    value = parameter.decode(coordinate)
    assert type(value) is int
    assert value in range(low, low + width + 1, step)
    assert parameter.decode(parameter.encode(value)) == value


@pytest.mark.parametrize(
    ("parameter", "values"),
    [
        (Int(1, 5), [1, 2, 3, 4, 5]),
        (Int(0, 10, step=4), [0, 4, 8]),
        (Float(0, 0.3, step=0.1), [0.0, 0.1, 0.2, 0.3]),
        (Choice(["a", None, 3]), ["a", None, 3]),
        (Float(2, 2), [2.0]),
    ],
)
def test_every_value_has_an_equal_share_of_the_axis(parameter, values):
    counts = Counter(parameter.decode(c) for c in (np.arange(600) + 0.5) / 300 - 1)
    assert counts == dict.fromkeys(values, 600 // len(values))


def test_a_log_scale_has_the_geometric_mean_at_its_centre():
    assert Float(1e-4, 1, log=True).decode(0) == pytest.approx(1e-2)


@pytest.mark.parametrize(
    "declare",
    [
        lambda: Float(2, 1),
        lambda: Float(0, 1, log=True),
        lambda: Float(0, math.inf),
        lambda: Float(math.nan, 1),
        lambda: Float(-1e308, 1e308),
        lambda: Float(0, 1, step=0),
        lambda: Float(0, 1, step=2),
        lambda: Float("0", 1),
        lambda: Int(1.5, 3),
        lambda: Int(0, 9, log=True),
        lambda: Choice([]),
        lambda: Choice("abc"),
        lambda: Choice({"a", "b"}),
        lambda: Choice([1, 1]),
        lambda: Space({}),
        lambda: Space({"a": [1, 2]}),
        lambda: Space({"value": (0, 1)}),
        lambda: Space({"trial_x": (0, 1)}),
        lambda: Space([(1, 0)]),
        lambda: Space({"a": {"low": 0, "hihg": 1}}),
    ],
)
def test_impossible_declarations_are_refused(declare):
    with pytest.raises(InputError):
        declare()


def test_a_bare_pair_is_always_a_float():
    assert Space({"a": (1, 5)}).parameters["a"] == Float(1, 5)


def test_a_space_survives_json_with_the_types_of_its_choices():
    values = [64, 64.0, "gru", None, True, 1, "1", (8, 8), [8, 8], {"a": (1,)}]
    space = Space({"c": Choice(values), "n": Int(1, 64, log=True), "x": Float(0, 1, step=0.25)})
    back = Space.from_json(json.loads(json.dumps(space.to_json())))
    assert repr(back) == repr(space)
    assert len(set(space.parameters["c"].labels)) == len(values)
