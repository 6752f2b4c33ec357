import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import calibration_curve

import hydrotune as ht
from hydrotune.reports import plot_reliability, plot_total
from hydrotune.reports.figures.forecasts import plot_reasons, plot_shuffled
from hydrotune.reports.figures.readouts import readout_of
from hydrotune.runs.summary import Reason
from tests.reports.figures import drawn


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def test_a_hydrograph_shows_one_lead_with_its_interval(ax):
    predictions = table(
        "date lead observed forecast lower_90 upper_90 lower_50 upper_50",
        ("2000-01-01", 1, 10, 11, 9, 14, 10, 12),
        ("2000-02-01", 1, 20, 18, 15, 22, 17, 19),
        ("2000-02-01", 2, 20, 16, 12, 25, 15, 17),
        ("2000-03-01", 2, 30, 33, 26, 41, 31, 35),
    )
    assert ht.reports.plot_hydrograph(predictions, ax, lead=2, label="Q") is ax
    dates = drawn.days("2000-02", "2000-03")
    assert drawn.line(ax, "observed") == (dates, [20, 30])
    assert drawn.line(ax, "forecast") == (dates, [16, 33])
    assert [drawn.band(each) for each in ax.collections] == [(dates, [12, 26], [25, 41])]
    assert drawn.legend(ax) == ["90% interval", "observed", "forecast"]
    assert ax.get_ylabel() == "Q"


def test_a_hydrograph_needs_no_interval(ax):
    ht.reports.plot_hydrograph(table("date lead observed forecast", ("2000-01-01", 1, 10, 11)), ax)
    assert drawn.legend(ax) == ["observed", "forecast"]


def test_a_hydrograph_names_its_forecaster_and_reads_out_months(ax):
    ht.reports.plot_hydrograph(floods("MS").assign(forecaster="persistence"), ax)
    assert drawn.legend(ax) == ["observed", "forecast by persistence"]
    assert readout_of(ax).labels[:2] == ["2000-01", "2000-02"]


@pytest.mark.parametrize(
    ("freq", "count", "first", "last"),
    [
        ("D", 25, "Dec\n2000", "Jan\n2001"),
        ("MS", 3, "Jan\n2001", "Mar"),
        ("h", 12, ":00\n10 Dec 2000", ":00"),
    ],
)
def test_a_date_axis_begins_with_its_own_month_and_has_no_tick_within_a_step(ax, freq, count, first, last):
    ht.reports.plot_hydrograph(floods("D")[:count].assign(date=pd.date_range("2000-12-10", None, count, freq)), ax)
    low, high = ax.get_xlim()
    labels = [label for place, label in drawn.ticks(ax.xaxis).items() if low <= place <= high]
    assert (labels[0].endswith(first), labels[-1].endswith(last)) == (True, True), labels


def test_a_fan_opens_from_the_last_flow_with_its_widest_interval_behind(ax):
    history = ht.read_series(np.arange(1.0, 31), step="daily", start="2000-04-01")
    forecast = table(
        "date forecast lower_50 upper_50 lower_90 upper_90",
        ("2000-05-01", 32, 31, 34, 27, 38),
        ("2000-05-02", 35, 33, 39, 25, 46),
    )
    assert ht.reports.plot_fan(forecast, history, ax) is ax
    shown = range(7, 31)
    assert drawn.line(ax, "observed") == (drawn.days(*(f"2000-04-{day:02d}" for day in shown)), list(shown))
    dates = drawn.days("2000-04-30", "2000-05-01", "2000-05-02")
    assert drawn.line(ax, "forecast") == (dates, [30, 32, 35])
    assert [(each.get_label(), drawn.band(each)) for each in ax.collections] == [
        ("90% interval", (dates, [30, 27, 25], [30, 38, 46])),
        ("50% interval", (dates, [30, 31, 33], [30, 34, 39])),
    ]


def test_a_fan_draws_each_months_median_through_the_past_and_the_forecast(ax):
    months = np.arange(48) % 12 + 1
    history = ht.read_series(months * np.repeat([10.0, 20, 30, 1000], 12), step="monthly", start="2000-01-01")
    ht.reports.plot_fan(table("date forecast lower_90 upper_90", ("2004-01-01", 5, 1, 9)), history, ax)
    dates, normals = drawn.line(ax, "normal (median)")
    assert dates[-1] == drawn.days("2004-01")[0]
    assert normals == [25 * month for month in [*months[:24], 1]]


def test_shuffled_flows_are_neither_dated_nor_called_observed(ax):
    plot_shuffled(table("date lead observed forecast", ("2000-01-01", 1, 10, 11), ("2000-02-01", 1, 4, 5)), ax)
    assert drawn.line(ax, "shuffled flows") == ([1, 2], [10, 4])
    assert drawn.legend(ax) == ["shuffled flows", "forecast"]
    assert readout_of(ax).labels == ["place 1", "place 2"]


def test_scores_by_lead_are_those_of_the_test_period(ax):
    scores = table(
        "forecaster period lead nse",
        ("model", "validation", 1, 0.99),
        ("model", "test", 1, 0.8),
        ("model", "test", 2, 0.6),
        ("persistence", "test", 1, 0.3),
        ("persistence", "test", 2, -7.0),
    )
    assert ht.reports.plot_scores_by_lead(scores, ax) is ax
    assert drawn.line(ax, "model") == ([1, 2], [0.8, 0.6])
    assert drawn.line(ax, "persistence") == ([1, 2], [0.3, -7])
    assert ax.get_ylim()[0] == -1


def test_errors_by_season_are_each_months_rmse_one_step_ahead(ax):
    predictions = table(
        "forecaster date lead observed forecast",
        ("a", "2000-01-01", 1, 10, 11),
        ("a", "2001-01-01", 1, 10, 3),
        ("a", "2002-01-01", 1, np.nan, 50),
        ("a", "2000-01-01", 2, 10, 90),
        ("a", "2000-06-01", 1, 20, 18),
        ("b", "2000-06-01", 1, 20, 23),
    )
    assert ht.reports.plot_errors_by_season(predictions, ax) is ax
    assert drawn.line(ax, "a") == ([0, 5], [5, 2])
    assert drawn.line(ax, "b") == ([5], [3])
    assert drawn.ticks(ax.xaxis)[1] == "F"


def test_coverage_counts_every_lead_and_no_missing_flow(ax):
    predictions = table(
        "date lead observed lower_50 upper_50 lower_90 upper_90",
        ("2000-02-01", 1, 5, 4, 6, 1, 9),
        ("2000-02-01", 2, 5, 6, 7, 5, 9),
        ("2000-07-01", 1, 12, 4, 6, 1, 9),
        ("2000-07-01", 2, 12, 4, 6, 1, 12),
        ("2001-07-01", 1, np.nan, 4, 6, 1, 9),
    )
    assert ht.reports.plot_coverage(predictions, ax) is ax
    assert drawn.line(ax, "90%: 75% overall") == ([1, 6], [100, 50])
    assert drawn.line(ax, "50%: 25% overall") == ([1, 6], [50, 0])
    assert [drawn.xy(each)[1] for each in ax.lines if each.get_linestyle() == ":"] == [[90, 90], [50, 50]]


def floods(freq):
    """Peaks of 50, 90 and 70. The 80 is a shoulder of the 90, and the 70 is six steps from that."""
    observed = np.ones(30)
    observed[[2, 20, 21, 26]] = 50, 90, 80, 70
    dates = pd.date_range("2000-01-01", periods=30, freq=freq).astype(str)
    return pd.DataFrame({"date": dates, "lead": 1, "observed": observed, "forecast": observed / 2})


def whiskers(ax):
    (collection,) = ax.collections
    return [sorted(segment[:, 1]) for segment in collection.get_segments()]


def test_peaks_are_separate_floods_beside_their_forecasts(ax):
    predictions = floods("MS").eval("lower_90 = forecast - 4").eval("upper_90 = forecast + 9")
    assert ht.reports.plot_peaks(predictions, ax, count=3) is ax
    bars = {container.get_label(): container for container in ax.containers}
    assert drawn.heights(bars["observed"]) == [90, 70, 50]
    assert drawn.heights(bars["forecast"]) == [45, 35, 25]
    assert drawn.centres(bars["observed"]) == pytest.approx([-0.21, 0.79, 1.79])
    assert drawn.centres(bars["forecast"]) == pytest.approx([0.21, 1.21, 2.21])
    assert [text.get_text() for text in ax.texts] == ["90.0", "70.0", "50.0", "45.0", "35.0", "25.0"]
    assert whiskers(ax) == [[41, 54], [31, 44], [21, 34]]
    assert drawn.ticks(ax.xaxis) == {0: "2001-09", 1: "2002-03", 2: "2000-03"}


def test_daily_peaks_must_lie_further_apart(ax):
    ht.reports.plot_peaks(floods("D"), ax, count=2)
    assert drawn.ticks(ax.xaxis) == {0: "2000-01-21", 1: "2000-01-03"}


@pytest.mark.parametrize("interval", [[48, 60], [30, 44]])
def test_an_interval_that_misses_its_own_forecast_keeps_its_ends(ax, interval):
    ht.reports.plot_peaks(floods("D").assign(lower_90=interval[0], upper_90=interval[1]), ax, count=1)
    assert whiskers(ax) == [interval]


def test_peaks_without_an_interval_do_not_claim_one(ax):
    ht.reports.plot_peaks(floods("D"), ax)
    assert drawn.legend(ax) == ["observed", "forecast"]


def test_the_reliability_diagram_draws_scikit_learns_curve():
    rng = np.random.default_rng(0)
    chances = rng.choice([0.1, 0.5, 0.9], 900)
    observed = np.where(rng.random(900) < chances**2, 30.0, 5.0)
    table = pd.DataFrame({"observed": observed, "p_exceed_10": chances, "p_below_10": 1 - chances})
    _, above, below = plot_reliability(pd.concat([table, table.assign(observed=np.nan)])).lines
    happened, stated = calibration_curve(observed > 10, chances, n_bins=3)
    assert above.get_xydata() == pytest.approx(100 * np.column_stack([stated, happened]))
    assert below.get_xydata() == pytest.approx(100 - above.get_xydata()[::-1])


def test_a_total_is_drawn_beside_its_normal():
    total = pd.DataFrame({"exceeded": [90, 10], "volume": [4.0, 12.0], "percent_of_normal": [50, 150]})
    ax = plot_total(total.assign(normal=8.0, unit="m³"))
    assert [bar.get_height() for bar in ax.patches] == [4, 12]
    assert (ax.lines[0].get_ydata()[0], ax.texts[1].get_text()) == (8, "150% of normal")


def test_each_bar_of_a_waterfall_starts_where_the_last_one_ended(ax):
    terms = [("median", "", 100), ("season", "", 50), ("flow", "", -30), ("coming", "rain", 5), ("rest", "", 0)]
    plot_reasons([Reason(lead=1, kind=kind, driver=driver, change=change) for kind, driver, change in terms], ax)
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    assert spans == [(0, 100), (100, 150), (150, 120), (120, 125), (125, 125), (0, 125)]
    assert [text.get_text() for text in ax.texts] == ["100.0", "+50.0", "-30.0", "+5.0", "0.0", "125.0"]
    assert list(drawn.ticks(ax.yaxis).values())[1:] == ["season", "recent flow", "coming rain", "the rest", "forecast"]
