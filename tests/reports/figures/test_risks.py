import numpy as np
import pandas as pd
import pytest
from sklearn.calibration import calibration_curve

from hydrotune.reports import plot_reliability, plot_total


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
