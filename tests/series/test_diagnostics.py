import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.series.diagnostics import autocorrelations, diagnose, ers_test
from tests.support import river


@pytest.mark.parametrize(
    ("model", "lags", "expected"),
    [
        ("constant", 0, 2.2461393286),
        ("constant", 1, 2.9803540370),
        ("trend", 0, 2.0682005817),
        ("trend", 1, 2.7442509351),
    ],
)
def test_ers_matches_fixed_vectors(model, lags, expected):
    """The constant model's values are those of R's urca."""
    t = np.arange(1, 121)
    assert ers_test(7 * t**2 % 23 + t / 10, model, lags)["statistic"] == pytest.approx(expected)


def test_ers_holds_its_size_has_power_and_finds_the_order():
    noise = np.random.default_rng(0).standard_normal((200, 300))
    assert 0.01 <= np.mean([ers_test(row.cumsum())["stationary"] for row in noise]) <= 0.1
    assert np.mean([ers_test(row)["stationary"] for row in noise]) > 0.9
    assert ers_test(pd.Series(noise.ravel()[:3000]).ewm(alpha=0.4).mean().cumsum().to_numpy())["lags"] == 1
    with pytest.raises(InputError, match="linear"):
        ers_test(np.arange(50.0))


def test_the_pacf_is_the_last_yule_walker_coefficient():
    x = river().to_numpy()
    acf, pacf = autocorrelations(x, 6)
    assert acf[3] == pytest.approx(np.dot(x[3:] - x.mean(), x[:-3] - x.mean()) / (len(x) * x.var()))
    assert pacf[6] == pytest.approx(np.linalg.solve(acf[np.abs(np.subtract.outer(range(6), range(6)))], acf[1:])[-1])


def test_a_wrong_value_is_named_and_hides_neither_the_seasons_nor_the_memory():
    flow = river()
    clean = diagnose(ht.read_series(flow))
    flow.iloc[100] = 1e6
    found = diagnose(ht.read_series(flow))
    assert found["max"] == found["suspects"][0]["value"] == 1e6
    assert found["seasonality"]["variance_share"] == pytest.approx(clean["seasonality"]["variance_share"], abs=0.02)
    assert found["autocorrelation"]["acf"] == pytest.approx(clean["autocorrelation"]["acf"], abs=0.03)


def test_it_finds_what_was_put_in():
    flow = river(480) + 0.2 * np.arange(480)
    flow.iloc[100:107], flow.iloc[300] = np.nan, 0
    found = diagnose(ht.read_series(flow))
    assert (found["zeros"], found["missing"], found["longest_gaps"]) == (1, 7, [{"start": "1988-05-01", "steps": 7}])
    assert found["seasonality"]["wettest_month"] == 4
    assert found["trend"]["slope_per_year"] == pytest.approx(2.4, rel=0.25)
    assert found["autocorrelation"]["suggested_lags"] == 12


@pytest.mark.slow
@pytest.mark.parametrize(
    "flow", [river(), river(3), 0 * river(), river(40, "D")], ids=["ordinary", "short", "dry", "daily"]
)
def test_the_command_describes_and_draws_any_record(flow, cli):
    flow.to_csv("f.csv")
    status, out, _ = cli("inspect", "f.csv", "--out", "f.png")
    assert (status, out.count("ERS test") > 0) == (0, True)
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("inspect", "f.csv", "--json")[1])["mean"] == pytest.approx(flow.mean())
