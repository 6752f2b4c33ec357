import math

import numpy as np
import pytest
from matplotlib.contour import ContourSet

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.reports.figures.readouts import readout_of
from hydrotune.reports.figures.style import line_styles
from hydrotune.search_spaces import Choice, Float
from tests.comparison.invented import study
from tests.reports.figures import drawn

FAILED = math.nan


def test_convergence_is_the_median_best_so_far_between_its_quartiles(ax):
    # The third repeat ends early, and keeps its last value.
    studies = {"woa": [study([8, 9, 2]), study([12, 4, 6]), study([20, 10])], "de": [study([7, FAILED, 5])]}
    assert ht.reports.plot_convergence(studies, ax) is ax
    assert drawn.line(ax, "woa") == ([1, 2, 3], [12, 8, 4])
    assert drawn.line(ax, "de") == ([1, 2, 3], [7, 7, 5])
    # The quartiles are 10 to 16, 6 to 9, and 3 to 7. Each pair holds until the next evaluation.
    assert drawn.band(ax.collections[0]) == ([1, 2, 3], [10, 6, 3], [16, 16, 9])
    assert {each.get_drawstyle() for each in ax.lines} == {"steps-post"}
    assert drawn.legend(ax) == ["woa", "de"]
    assert ax.get_yscale() == "linear"


def test_convergence_rises_when_maximizing_and_turns_logarithmic_when_wide(ax):
    ht.reports.plot_convergence(study([FAILED, 1, 0.5, 900], direction="maximize"), ax)
    np.testing.assert_array_equal(drawn.line(ax, "random")[1], [np.nan, 1, 1, 900])
    assert ax.get_yscale() == "log"


@pytest.mark.parametrize(("direction", "order"), [("minimize", ["low", "high"]), ("maximize", ["high", "low"])])
def test_final_values_put_the_best_optimizer_first(ax, direction, order):
    finals = {"high": [14, 11, 12, 13, 15], "low": [1, 5, 3, 2, 4]}
    worst = 99 if direction == "minimize" else -99
    studies = {
        algo: [study([worst, value, worst], direction=direction) for value in values] for algo, values in finals.items()
    }
    studies["low"].append(study([FAILED], direction=direction))
    assert ht.reports.plot_final_values(studies, ax) is ax
    assert drawn.ticks(ax.yaxis) == dict(enumerate(order))
    for row, algo in enumerate(order):
        assert [(x, round(y)) for x, y in drawn.dots(ax.collections[row])] == [(x, row) for x in finals[algo]]
        assert drawn.boxes(ax, "x")[row] == sorted(finals[algo])


@pytest.mark.parametrize(("direction", "path"), [("minimize", [1, 1, 1, 8, 8]), ("maximize", [1, 2, 2, 2, 2])])
def test_a_parameter_path_follows_the_best_trial(ax, direction, path):
    space = {"x": Float(0, 10), "rate": Float(1, 100, log=True)}
    result = study([5, 7, FAILED, 3, 3], [(0, 1), (0, 2), (0, 4), (0, 8), (0, 16)], space, direction)
    assert ht.reports.plot_parameter_path(result, "rate", ax) is ax
    assert drawn.dots(ax.collections[0]) == [[1, 1], [2, 2], [4, 8], [5, 16]]
    assert drawn.line(ax, "random") == ([1, 2, 3, 4, 5], path)
    assert (ax.get_ylabel(), ax.get_yscale()) == ("rate", "log")


def test_the_path_of_a_choice_is_labelled_with_its_options(ax):
    ht.reports.plot_parameter_path(study([2, 1], [(2,), (0,)], {"cell": Choice(["lstm", "gru", "tcn"])}), "cell", ax)
    assert [drawn.ticks(ax.yaxis)[y] for y in drawn.line(ax, "random")[1]] == ["tcn", "lstm"]


def test_importance_is_shared_by_the_parameters_that_move_the_values(ax):
    space = {name: Float(0, 10) for name in ("major", "unused", "minor")}
    keys = [(major, 5, minor) for major in range(10) for minor in range(10)]
    values = [2 * major + minor for major, _, minor in keys]  # the terms' variances are as 4 to 1
    result = study([*values, FAILED, math.inf], [*keys, (0, 0, 0), (0, 9, 0)], space)
    assert ht.reports.plot_importance(result, ax) is ax
    assert drawn.ticks(ax.yaxis) == {0: "unused", 1: "minor", 2: "major"}
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([0, 0.2, 0.8], abs=0.03)


@pytest.mark.parametrize(("direction", "star"), [("minimize", [2, 100]), ("maximize", [8, 10])])
def test_a_landscape_contours_all_trials_and_marks_one_repeat(ax, direction, star):
    space = {"x": Float(0, 10), "rate": Float(1, 1000, log=True)}

    def plane(x, rate):
        return x - 2 * np.log10(rate)

    def visiting(*keys):
        return study([plane(*key) for key in keys], keys, space, direction)

    studies = {
        "corners": [visiting((0, 1), (0, 1000), (10, 1), (10, 1000))],
        "inner": [visiting((5, 10), (2, 100), (8, 10)), visiting((1, 500))],
    }
    assert ht.reports.plot_landscape(studies, ax, algo="inner") is ax
    contours, trials, best = ax.collections
    assert drawn.dots(trials) == [[5, 10], [2, 100], [8, 10]]
    assert drawn.dots(best) == [star]
    assert isinstance(contours, ContourSet)
    assert contours.levels[[0, -1]] == pytest.approx([-6, 10])
    for path, low, high in zip(contours.get_paths(), contours.levels[:-1], contours.levels[1:], strict=True):
        outline = plane(*path.vertices.T)
        assert [outline.min(), outline.max()] == pytest.approx([low, high], abs=0.01)
    brightness = contours.get_facecolor()[:, :3].sum(axis=1)
    assert brightness.argmax() == (0 if direction == "minimize" else len(brightness) - 1)
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("x", "rate", "log")


def test_a_landscape_has_no_colour_where_nothing_was_sampled(ax):
    keys = [(0, 0), (0, 1), (1, 0), (1, 1), (0.3, 0.3)]
    ht.reports.plot_landscape(study([sum(key) for key in keys], keys, {"x": Float(0, 1), "y": Float(0, 1)}), ax)
    coloured = np.concatenate([path.vertices for path in ax.collections[0].get_paths()])
    distances = np.linalg.norm(coloured[:, None] - np.array(keys), axis=2)
    assert distances.min(axis=1).max() <= 0.05
    assert (distances.min(axis=0) < 0.05).all()


def test_curves_differ_in_grey_too(ax):
    names = [*"abcdefghijklm", "random"]
    ht.reports.plot_convergence({name: [study([3, 2, 1])] for name in names}, ax)
    assert len({line.get_color() for line in ax.lines}) == len(names)
    assert len({(style["marker"], style["linestyle"]) for style in line_styles(names).values()}) == len(names)
    assert all(line.get_markevery() for line in ax.lines)


def test_the_readout_of_a_long_curve_keeps_every_change(ax):
    ht.reports.plot_convergence(study([9] * 700 + [4] * 700 + [1] * 2), ax)
    readout = readout_of(ax)
    assert (readout.x, *readout.values.values()) == ([1, 701, 1401, 1402], ["9", "4", "1", "1"])


def test_a_landscape_needs_two_numeric_parameters(ax):
    with pytest.raises(InputError, match="exactly two numeric"):
        ht.reports.plot_landscape(study([1, 2]), ax)


def test_repeats_without_a_value_yet_hold_the_median_back(ax):
    ht.reports.plot_convergence({"a": [study([1, 1, 1]), study([FAILED, 5, 5]), study([FAILED, FAILED, 3])]}, ax)
    np.testing.assert_array_equal(drawn.line(ax, "a")[1], [math.nan, 5, 3])
