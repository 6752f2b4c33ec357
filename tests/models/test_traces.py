"""Traces, totals and chances, on a river whose true errors are known."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import ExtrapolationWarning, HydrotuneWarning, InputError
from hydrotune.forecasting.intervals.error_model import fit_correlations
from hydrotune.forecasting.intervals.tables import step_lengths, volume_unit
from tests.support import FORMAT_1, river

FLOW = river(1800)


@pytest.fixture(scope="module")
def run():
    record = replace(ht.read_series(FLOW), unit="m³/s")
    return ht.tune(record, recipe=FORMAT_1 / "plain.toml", lead=4, seed=0)


def test_traces_have_the_intervals_margins_and_the_rivers_own_correlation(run):
    traces, table = run.model.traces(count=4000), run.model.forecast()
    assert list(traces.index) == list(table["date"])
    assert np.allclose(traces.quantile([0.05, 0.95], axis=1).T, table[["lower_90", "upper_90"]], rtol=0.01)
    # The errors of an autoregression with a memory of 0.7, one and two steps ahead.
    assert np.corrcoef(np.log(traces))[0, 1] == pytest.approx(0.7 / np.hypot(1, 0.7), abs=0.15)
    assert traces.equals(run.model.traces(count=4000, seed=0))
    assert not run.model.traces(count=1, seed=1).equals(run.model.traces(count=1, seed=2))


def test_correlations_follow_the_season_and_pass_over_gaps():
    rng, months = np.random.default_rng(0), np.arange(6000) % 12
    first = rng.random(6000)
    ranks = np.column_stack([first, np.where(months < 6, first, 1 - first)])
    ranks[rng.random(ranks.shape) < 0.3] = np.nan
    assert fit_correlations(ranks, months)[[2, 8], 0, 1] == pytest.approx([1, -1], abs=0.05)


def test_a_total_is_the_volume_of_the_traces(run):
    total, traces = run.model.total("2:4"), run.model.traces(count=10_000)[1:]
    seconds = 86_400 * traces.index.days_in_month.to_numpy()
    assert np.allclose(total["volume"], np.quantile(seconds @ traces, [0.1, 0.3, 0.5, 0.7, 0.9]))
    normal = seconds @ FLOW.groupby(FLOW.index.month).mean()[traces.index.month]
    assert np.allclose(total["percent_of_normal"], 100 * total["volume"] / normal)
    assert total.iloc[0][["start", "end", "exceeded", "unit"]].tolist() == ["2130-02-01", "2130-04-30", 90, "m³"]
    assert run.model.forecast(total=(2, 4))["total_2_4_exceeded_50"].iloc[3] == total["volume"][2]


@pytest.mark.parametrize(
    ("unit", "length", "name"),
    [
        ("cfs", 31 * 86_400, "ft³"),
        ("m3 s-1", 31 * 86_400, "m3"),
        ("ML/day", 31, "ML"),
        ("hm³/month", 1, "hm³"),
        ("m", 1, None),
        ("", 1, None),
    ],
)
def test_only_a_known_rate_is_multiplied_by_time(unit, length, name):
    record = replace(ht.read_series(FLOW[:24]), unit=unit)
    assert (step_lengths(record, np.array([0]))[0], volume_unit(record)) == (length, name or "sum of monthly flows")


def test_the_test_periods_totals_and_chances_are_honest(run):
    totals = run.summary["total_scores"]
    assert totals["picp"] == pytest.approx(0.9, abs=0.05)
    assert 0.05 < totals["crps_skill"] < 0.3
    assert (run.risks.query("lead == 1")["brier_skill"] > 0.1).all()
    high = run.probabilities.filter(like="p_exceed").iloc[:, 0]
    assert high.mean() == pytest.approx((run.probabilities["observed"] > run.risks["threshold"][0]).mean(), abs=0.025)


def test_the_chance_at_any_time_is_the_share_of_traces_that_pass(run):
    table, traces = run.model.forecast(exceed=110, below=50), run.model.traces(count=10_000)
    assert np.allclose(table["p_any_exceed_110"], (traces > 110).cummax().mean(axis=1), atol=0.002)
    assert np.allclose(table["p_any_below_50"], (traces < 50).cummax().mean(axis=1), atol=0.002)
    assert table["p_exceed_110"].max() + 0.02 < table["p_any_exceed_110"].iloc[-1] < table["p_exceed_110"].sum()


@pytest.mark.parametrize("folder", [None, FORMAT_1 / "model"], ids=["new", "released"])
def test_tails_go_on_beyond_the_record_with_a_warning(run, folder):
    model = run.model if folder is None else ht.load_model(folder)
    with pytest.warns(ExtrapolationWarning, match="99.999% interval"):
        first = model.forecast(levels="99,99.9,99.999").iloc[0]
    assert first["upper_99"] < first["upper_99.9"] < first["upper_99.999"]
    with pytest.warns(ExtrapolationWarning, match="flow above"):
        chances = model.forecast(exceed=[first["upper_99.999"], 1e9], below=0).filter(regex="^p_(exceed|below)").iloc[0]
    assert chances.iloc[0] == pytest.approx(5e-6, rel=0.05)
    assert 0 < chances.iloc[1] < 1e-8
    assert chances["p_below_0"] == 0


def test_a_run_says_what_of_its_next_forecast_is_extrapolated(run):
    assert run.summary["forecast_notes"] == []
    far = ht.tune(FLOW[:300], recipe=FORMAT_1 / "plain.toml", levels="99.99", exceed=1e4, seed=0)
    (note,) = far.summary["forecast_notes"]
    assert note.endswith("the 99.99% interval, the chance of a flow above 10000.")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"total": "1:5"}, "--lead 5"),
        ({"total": "3:2"}, "after its last"),
        ({"total": "4"}, "1:4"),
        ({"traces": 0}, "at least 1"),
    ],
)
def test_mistakes_are_named(run, options, named):
    with pytest.raises(InputError, match=named):
        run.model.forecast(**options)


def test_a_released_model_says_that_a_refit_adds_its_joint_errors(cli):
    shutil.copytree(FORMAT_1 / "model", "model")
    with pytest.warns(HydrotuneWarning, match="--refit"):
        assert list(ht.load_model("model").forecast(exceed=50).filter(like="p_")) == ["p_exceed_50"]
    status, _, errors = cli("forecast", "model", "--total", "1:2")
    assert (status, "update MODEL --refit" in errors) == (2, True)
    status, printed, _ = cli("update", "model", "--refit", "--total", "1:2", "--traces", 3, "--json")
    document = json.loads(printed)
    assert (status, len(document["total"]), np.shape(document["traces"])) == (0, 5, (3, 2))
    for _ in range(2):  # the second replaces the first
        status, printed, _ = cli(
            "forecast", "model", "--total", "1:2", "--traces", 12, "--below", 30, "--out", "next.csv"
        )
    assert (status, "% of normal" in printed) == (0, True)
    assert np.allclose(pd.read_csv("next.csv").filter(like="trace_"), ht.load_model("model").traces(count=12))
