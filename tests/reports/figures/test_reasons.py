from hydrotune.reports.figures.forecasts import plot_reasons
from hydrotune.runs.summary import Reason
from tests.reports.figures import drawn


def test_each_bar_of_a_waterfall_starts_where_the_last_one_ended(ax):
    terms = [("median", "", 100), ("season", "", 50), ("flow", "", -30), ("coming", "rain", 5), ("rest", "", 0)]
    plot_reasons([Reason(lead=1, kind=kind, driver=driver, change=change) for kind, driver, change in terms], ax)
    spans = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    assert spans == [(0, 100), (100, 150), (150, 120), (120, 125), (125, 125), (0, 125)]
    assert [text.get_text() for text in ax.texts] == ["100.0", "+50.0", "-30.0", "+5.0", "0.0", "125.0"]
    assert list(drawn.ticks(ax.yaxis).values())[1:] == ["season", "recent flow", "coming rain", "the rest", "forecast"]
