import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib.axes import Axes

import hydrotune as ht
from hydrotune.reports.figures.series import mark_oddities, plot_record
from hydrotune.series.diagnostics import diagnose
from tests.reports.figures import drawn
from tests.support import dammed, river


def monthly(values, name="flow"):
    return ht.read_series(pd.Series(values, pd.date_range("2000-01-01", periods=len(values), freq="MS"), name=name))


def test_a_record_is_drawn_with_its_gaps_and_its_test_period(ax):
    record = monthly([3, np.nan, 5, 2, 8], "Q (m3/s)")
    assert ht.reports.plot_record(record, ax, test_start="2000-04-01") is ax
    dates, flows = drawn.xy(ax.lines[0])
    assert dates == drawn.days("2000-01", "2000-02", "2000-03", "2000-04", "2000-05")
    np.testing.assert_array_equal(flows, [3, np.nan, 5, 2, 8])
    assert drawn.line(ax, "missing")[0] == drawn.days("2000-02")
    (shade,) = ax.patches
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)
    assert sorted(set(corners[:, 0])) == drawn.days("2000-04", "2000-05")
    assert drawn.legend(ax) == ["missing", "test period"]
    assert ax.get_ylabel() == "flow (m3/s)"


def test_a_complete_record_has_no_marks(ax):
    ht.reports.plot_record(monthly([3, 4, 5]), ax)
    assert (len(ax.lines), len(ax.patches), ax.get_legend()) == (1, 0, None)


def test_each_month_has_a_box_of_its_own_percentiles(ax):
    # Over 21 years a month takes 100 times its number plus 0 to 20, so each year is 5% of its flows.
    flows = np.array([100.0 * month + year for year in range(21) for month in range(1, 13)])
    flows[2::12] = np.nan
    assert ht.reports.plot_seasons(monthly(flows), ax) is ax
    assert drawn.boxes(ax, "y") == {
        month - 1: [100 * month + year for year in (1, 5, 10, 15, 19)] for month in range(1, 13) if month != 3
    }
    assert drawn.ticks(ax.xaxis) == dict(enumerate("JFMAMJJASOND"))


def test_autocorrelations_start_at_lag_one_over_their_band(ax):
    assert ht.reports.plot_autocorrelation([1, 0.6, -0.3, 0.1], 0.25, ax) is ax
    (bars,) = ax.containers
    assert drawn.centres(bars) == pytest.approx([1, 2, 3])
    assert drawn.heights(bars) == [0.6, -0.3, 0.1]
    shade = ax.patches[0]
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)
    assert set(corners[:, 1]) == {-0.25, 0.25}


def test_a_wrong_value_is_marked_at_the_edge_so_that_the_river_stays_legible(ax):
    flow = dammed(river(), 150)
    flow.iloc[60] = 1e6
    record = ht.read_series(flow)
    found = diagnose(record)
    mark_oddities(plot_record(record, ax), found["suspects"], found["regime_break"])
    lines = {line.get_label(): line for line in ax.lines}
    assert flow.drop(flow.index[60]).max() < ax.get_ylim()[1] < 400
    assert [list(each) for each in lines["likely an error"].get_data()] == [[flow.index[60]], [ax.get_ylim()[1]]]
    assert lines["break"].get_xdata()[0] == flow.index[150]


def test_boxes_draw_without_what_matplotlib_is_removing(monkeypatch):
    bxp = Axes.bxp

    def of_3_13(self, *arguments, **options):
        assert "vert" not in options
        return bxp(self, *arguments, **options)

    monkeypatch.setattr(Axes, "bxp", of_3_13)
    comparison = ht.compare(ht.objectives.Sphere(2), algos=["woa"], budget=5, repeats=3, seed=0)
    with warnings.catch_warnings(action="error"):
        assert ht.reports.plot_seasons(ht.read_series(river())).lines
        assert ht.reports.plot_final_values(comparison.results()).lines


def test_a_component_is_drawn_against_its_dates(ax):
    dates = np.array(["2001-03-01", "2001-03-02", "2001-03-03"], dtype="M8[s]")
    assert ht.reports.plot_component(dates, np.array([-1.0, 4.0, 2.5]), ax) is ax
    assert drawn.xy(ax.lines[0]) == (drawn.days("2001-03-01", "2001-03-02", "2001-03-03"), [-1, 4, 2.5])


def test_a_spectrum_shows_each_tone_relative_to_the_strongest(ax):
    t = np.arange(20)
    tones = 50 + 4 * np.sin(2 * np.pi * 0.1 * t) + np.cos(2 * np.pi * 0.35 * t)
    assert ht.reports.plot_spectrum(tones, ax) is ax
    frequencies, amplitudes = drawn.xy(ax.lines[0])
    assert frequencies == pytest.approx([k / 20 for k in range(11)])
    assert amplitudes == pytest.approx([0, 0, 1, 0, 0, 0, 0, 0.25, 0, 0, 0], abs=1e-9)


def test_a_constant_has_a_flat_spectrum(ax):
    ht.reports.plot_spectrum(np.full(6, 3.0), ax)
    assert drawn.xy(ax.lines[0])[1] == [0, 0, 0, 0]
