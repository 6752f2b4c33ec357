from statistics import NormalDist, stdev

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hydrotune as ht
from tests.reports.figures import drawn


def predictions(observed, **forecasts):
    """With rows that no figure may show: a second lead, and a date without a flow."""
    dates = pd.date_range("2000-01-01", periods=len(observed) + 1).astype(str)
    tables = []
    for name, forecast in forecasts.items():
        first = pd.DataFrame(
            {"forecaster": name, "date": dates, "observed": [*observed, np.nan], "forecast": [*forecast, 500]}
        )
        tables += [first.assign(lead=1), first.assign(lead=2, forecast=-500)]
    return pd.concat(tables, ignore_index=True)


def test_a_scatter_pairs_each_forecast_with_its_flow(ax):
    assert ht.reports.plot_scatter(predictions([5, 2, 9], model=[1, 6, 4]), ax, label="Q") is ax
    assert drawn.dots(ax.collections[0]) == [[1, 5], [6, 2], [4, 9]]
    assert drawn.xy(ax.lines[0]) == ([1, 9], [1, 9])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("forecast Q", "observed Q")


def test_a_scatter_has_its_least_squares_line_and_its_r_squared(ax):
    forecast, observed = [1, 2, 3, 4], [1, 5, 5, 9]
    ht.reports.plot_scatter(predictions(observed, model=forecast), ax)
    (fit,) = [line for line in ax.lines if line.get_gid() == "fit"]
    assert drawn.xy(fit) == ([1, 4], pytest.approx(np.polyval(np.polyfit(forecast, observed, 1), [1, 4])))
    assert [text.get_text() for text in ax.texts] == ["R² = 0.900\ny = 2.40x − 1"]


def test_a_qq_plot_pairs_them_by_rank(ax):
    assert ht.reports.plot_qq(predictions([5, 2, 9], model=[1, 6, 4]), ax, label="Q") is ax
    assert drawn.dots(ax.collections[0]) == [[1, 2], [4, 5], [6, 9]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("forecast Q, sorted", "observed Q, sorted")


def test_each_violin_spans_its_own_values_and_marks_their_quartiles(ax):
    table = predictions([1, 2, 4, 8], wide=[10, 30, 20, 70], narrow=[5, 6, 7, 9])
    assert ht.reports.plot_violins(table, ax) is ax
    assert drawn.ticks(ax.yaxis) == {0: "observed", 1: "wide", 2: "narrow"}
    outlines = [each.get_paths()[0].vertices[:, 0] for each in ax.collections]
    assert [(x.min(), x.max()) for x in outlines] == [(1, 8), (10, 70), (5, 9)]
    assert drawn.boxes(ax, "x") == {0: [1.75, 3, 5], 1: [17.5, 25, 40], 2: [5.75, 6.5, 7.5]}


def test_the_error_density_is_a_histogram_under_a_gaussian_kernel_sum(ax):
    errors = [-2, -1, -0.5, 1, 8]
    table = predictions([20] * 5, model=[20 + error for error in errors])
    assert ht.reports.plot_error_density(table, ax) is ax
    assert drawn.centres(ax.patches) == pytest.approx([-1, 1, 3, 5, 7])
    assert drawn.heights(ax.patches) == pytest.approx([0.3, 0.1, 0, 0, 0.1])
    grid, density = drawn.line(ax, "fitted density")
    kernels = [NormalDist(error, 1.06 * stdev(errors) / 5**0.2) for error in errors]
    assert (grid[0], grid[-1]) == (-2, 8)
    assert density == pytest.approx([sum(kernel.pdf(x) for kernel in kernels) / 5 for x in grid])


def test_equal_errors_have_no_density(ax):
    ht.reports.plot_error_density(predictions([3, 4, 5], model=[2, 3, 4]), ax)
    assert drawn.legend(ax) == ["errors"]


def test_a_taylor_diagram_splits_each_forecast_into_signal_and_noise(ax):
    # These two have equal variance and no correlation, so a·signal + b·noise belongs at (a, b).
    signal, noise = np.array([3, -3, 3, -3]), np.array([3, 3, -3, -3])
    table = predictions(10 + signal, good=12 + 0.8 * signal + 0.3 * noise, contrary=10 - 0.5 * signal + 1.2 * noise)
    assert ht.reports.plot_taylor(table, ax) is ax
    for name, point in {"observed": [1, 0], "good": [0.8, 0.3], "contrary": [-0.5, 1.2]}.items():
        assert np.ravel(drawn.line(ax, name)) == pytest.approx(point)
    assert ax.get_xlim()[0] < -0.5
    rays = {float(text.get_text()): text.get_position() for text in ax.texts if text.get_gid() == "correlation"}
    assert min(rays) < 0
    assert [x / np.hypot(x, y) for x, y in rays.values()] == pytest.approx(list(rays))
    arcs = {float(text.get_text()): text.get_position() for text in ax.texts if text.get_gid() == "arc"}
    assert [np.hypot(x - 1, y) for x, y in arcs.values()] == pytest.approx([0.25, 0.5, 0.75, 1]) == list(arcs)


def test_a_taylor_diagram_without_negative_correlations_is_a_quarter(ax):
    ht.reports.plot_taylor(predictions([1, 2, 3], flat=[2, 2, 2]), ax)
    assert drawn.line(ax, "flat") == ([0], [0])
    assert ax.get_xlim()[0] == 0


def scores(*rows):
    return pd.DataFrame(rows, columns=["gauge", "protocol", "lead", "nse"])


def test_a_ranking_runs_downwards_and_hatches_what_saw_the_future(ax):
    table = scores(
        ("leaky", "whole-series", 1, 0.95),
        ("fair", "causal", 1, 0.6),
        ("fair", "causal", 2, 0.4),
        ("poor", "causal", 1, -3.25),
    )
    assert ht.reports.plot_ranking(table, ax, names="gauge") is ax
    assert drawn.ticks(ax.yaxis) == {0: "poor", 1: "fair", 2: "leaky"}
    assert [(bar.get_center()[1], bar.get_width()) for bar in ax.patches] == [(0, -1), (1, 0.6), (2, 0.95)]
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [False, False, True]
    assert [text.get_text() for text in ax.texts] == ["-3.250", "0.600", "0.950"]
    assert ax.get_xlim()[0] < -1


def test_an_undefined_score_is_not_shown_as_zero(ax):
    ht.reports.plot_ranking(scores(("dry", "causal", 1, None), ("mean", "causal", 1, 0.0)), ax, names="gauge")
    assert [text.get_text() for text in ax.texts] == ["0.000", "undefined"]


def test_a_baseline_keeps_its_colour_whatever_stands_beside_it():
    def colours(*names):
        ax = ht.reports.plot_ranking(
            scores(*((name, "causal", 1, 0.5) for name in names)), Figure().subplots(), names="gauge"
        )
        return dict(zip(names[::-1], (bar.get_facecolor() for bar in ax.patches), strict=True))

    few, many = colours("climatology", "model", "persistence"), colours(*"abcdefg", "persistence", "climatology")
    assert (few["climatology"], few["persistence"]) == (many["climatology"], many["persistence"])
    assert len(set(many.values())) == 9
