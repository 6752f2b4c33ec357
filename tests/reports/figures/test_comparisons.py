import math

import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.comparison.invented import in_one_order, study
from tests.reports.figures import drawn

FROM_A_SUITE = {"value_info": {"optimum": 50.0, "precision": 1e-8}}


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_errors_are_on_a_log_axis_with_a_line_for_zero(ax, direction, sign):
    values = [50 + sign * error for error in (100, 0.25, 1e-9)]
    ht.reports.plot_convergence({"a": [study(values, direction=direction, **FROM_A_SUITE)]}, ax)
    *errors, zero = drawn.line(ax, "a")[1]
    assert errors == [100, 0.25]
    assert drawn.ticks(ax.yaxis)[zero] == "0"
    assert ax.get_yscale() == "log" and ax.get_ylim()[0] < zero < 0.25


@pytest.mark.parametrize("plot", ["plot_convergence", "plot_final_values"])
@pytest.mark.parametrize("values", [[0.0], [1.0, 5e-324, 0.0]])
def test_errors_of_zero_or_nearly_can_be_drawn(ax, plot, values):
    getattr(ht.reports, plot)({"a": [study(values, value_info=ht.objectives.Sphere(2).value_info)]}, ax)
    ax.figure.draw_without_rendering()
    assert "0" in drawn.ticks(ax.yaxis if plot == "plot_convergence" else ax.xaxis).values()


def test_the_critical_difference_diagram_joins_those_that_do_not_differ(ax):
    # Over four problems, only the gap between the first and the last is rare enough.
    ht.reports.plot_critical_difference(in_one_order("abcd", problems=4), ax)
    spans = {gid: [drawn.xy(each)[0] for each in ax.lines if each.get_gid() == gid] for gid in ("bar", "ruler")}
    assert spans == {"bar": [[1, 3], [2, 4]], "ruler": [[1, 3.5]]}
    assert [text.get_text() for text in ax.texts][:4] == ["a (1.00)", "b (2.00)", "d (4.00)", "c (3.00)"]
    with pytest.raises(InputError, match="two problems"):
        ht.reports.plot_critical_difference(in_one_order("ab", problems=1), ax)


def test_diversity_is_the_median_of_the_repeats_that_are_still_running(ax):
    spread, collapsed = [(0,), (0,), (10,), (10,)], [(5,)] * 4
    repeats = [study([0.0] * len(keys), keys) for keys in (spread + collapsed, spread, collapsed + collapsed)]
    ht.reports.plot_diversity({"a": repeats}, ax)
    assert drawn.line(ax, "a") == ([4, 8], pytest.approx([2, 0]))


def test_a_parameter_is_drawn_where_it_is_active_with_its_failures(ax):
    space = {"kind": ht.Choice(["a", "b"]), "rate": ht.Float(1, 100, log=True, when={"kind": "b"})}
    result = study([3, 4, math.nan, 5], [(0, None), (1, 10), (1, 50), (1, 2)], space)
    ht.reports.plot_parameter_values(result, "rate", ax)
    assert drawn.dots(ax.collections[0]) == [[10, 4], [2, 5]]
    assert list(ax.lines[0].get_xdata()) == [50] and drawn.legend(ax) == ["random", "failed"]
    assert ax.get_xscale() == "log" and ax.get_xlim()[1] > 50
    ax.clear()
    ht.reports.plot_parameter_values(result, "kind", ax)
    assert [(drawn.ticks(ax.xaxis)[round(x)], y) for x, y in drawn.dots(ax.collections[0])] == [
        ("a", 3),
        ("b", 4),
        ("b", 5),
    ]
