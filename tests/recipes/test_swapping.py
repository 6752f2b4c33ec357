"""Swapping a step carries over what means the same, and nothing else."""

import pytest

import hydrotune as ht
from hydrotune.recipes import loading
from tests.support import river


def swapped(recipe, settings):
    return loading.load_recipe(recipe, ht.read_series(river())).members["model"].with_settings(settings)


def test_trees_do_not_get_a_networks_learning_rate():
    for recipe in ("vmd-lstm", "iceemdan-ssa-woa-lstm", "tvfemd-pe-tcn"):
        member = swapped(recipe, {"learner.name": "lightgbm"})
        trees = member.pipeline.learner
        assert trees == type(trees)()
        for path, parameter in member.ranges.items():
            if path.startswith("learner."):
                own = trees.ranges[path.removeprefix("learner.")]
                assert (parameter.low, parameter.high) == (own["low"], own["high"])


@pytest.mark.parametrize(
    ("recipe", "settings", "path", "expected"),
    [
        ("iceemdan-ssa-woa-lstm", {"decomposition.name": "ceemdan"}, "decomposition.noise", 0.005),
        ("iceemdan-ssa-cnn-bilstm", {"decomposition.name": "eemd"}, "decomposition.noise", 0.05),
        ("iceemdan-ssa-woa-lstm", {"decomposition.name": "ssa"}, "decomposition.modes", 7),
        ("iceemdan-ssa-woa-lstm", {"regrouping.name": "merge"}, "regrouping.threshold", 0.6),
        ("ivmd-cnn-svm", {"transform.name": "seasonal"}, "transform.power", 0),
        ("vmd-lstm", {"transform.name": "min-max"}, "transform.power", 1),
    ],
)
def test_a_setting_that_only_shares_a_name_takes_the_new_parts_default(recipe, settings, path, expected):
    assert swapped(recipe, settings).pipeline.settings()[path] == expected


def test_relatives_keep_what_was_chosen():
    member = swapped("iceemdan-ssa-cnn-bilstm", {"decomposition.name": "ceemdan", "learner.name": "gru"})
    decomposition, learner = member.pipeline.decomposition, member.pipeline.learner
    assert (decomposition.trials, decomposition.modes, learner.epochs, learner.units) == (10, 6, 150, 25)
    assert swapped("vmd-lstm", {"learner.name": "gru"}).ranges == swapped("vmd-lstm", {}).ranges
    assert swapped("stl-cnn-lstm", {"decomposition.name": "none"}).pipeline.decomposition.window == 40


def test_a_setting_given_with_the_swap_is_the_new_parts():
    member = swapped("vmd-lstm", {"learning_rate": 0.2, "learner.name": "lightgbm"})
    assert member.pipeline.learner.learning_rate == 0.2
    assert "learner.learning_rate" not in member.ranges
