import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from tests.support import basin, river

LINEAR = """
pipeline.transform = { name = "standard", power = 1 }
pipeline.inputs = { lags = 1, calendar = false }
pipeline.learner = { name = "ridge", penalty = 1e-9 }
"""


def reasons_of(run):
    return pd.DataFrame(run.summary["reasons"]).set_index(["lead", "kind", "driver"])["change"].sort_index()


@pytest.fixture
def linear(tmp_path):
    (tmp_path / "linear.toml").write_text(LINEAR)
    return tmp_path / "linear.toml"


def test_each_input_gets_its_own_term_of_a_linear_river(linear):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(0, 10, (360, 3)), river(360).index, ["flow", "rain", "noise"])
    for t in range(1, len(table)):
        table.iloc[t, 0] = 20 + 0.5 * table.iloc[t - 1, 0] + 2 * table.iloc[t - 1, 1] + rng.normal(0, 0.01)
    reasons = reasons_of(ht.tune(ht.read_series(table, drivers="all"), recipe=linear))[1]
    last, decembers, flow = table.iloc[-1], table[table.index.month == 12], table["flow"]
    expected = {
        ("median", ""): flow.median(),
        ("season", ""): flow[flow.index.month == 1].median() - flow.median(),
        ("flow", ""): 0.5 * (last["flow"] - decembers["flow"].median()),
        ("driver", "rain"): 2 * (last["rain"] - decembers["rain"].mean()),
        ("driver", "noise"): 0,
    }
    assert dict(reasons.drop("rest")) == pytest.approx(expected, abs=0.02)


def test_coming_rain_counts_from_its_own_day_on_and_the_terms_add_up(linear):
    table = basin()
    table.iloc[-3:, [0, 1]] = np.array([[np.nan, 0], [np.nan, 40], [np.nan, 0]])
    run = ht.tune(ht.read_series(table, drivers="precip", known="precip"), recipe=linear, lead=3)
    reasons = reasons_of(run)
    assert reasons[1, "coming", "precip"] < 0
    assert reasons[2, "coming", "precip"] > 5
    assert list(reasons.groupby("lead").sum()) == pytest.approx(list(run.model.forecast()["forecast"]))
