"""`auto` with its river prior: short records, shares, and saved models."""

import socket

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import IgnoredSettingWarning, InputError
from hydrotune.recipes.loading import load_recipe
from tests.support import FORMAT_1, river

pytestmark = pytest.mark.usefixtures("no_reports")
FLOW = river(240)
WITH_PRIOR = """
[river-prior]
[members.linear]
pipeline.inputs.lags = 3
"""


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    path = tmp_path_factory.mktemp("recipe") / "with-prior.toml"
    path.write_text(WITH_PRIOR)
    return path


def weights_of(run):
    return {member["member"]: member["weight"] for member in run.summary["members"]}


def test_three_years_forecast_a_year_ahead_with_no_network(tmp_path, monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it reached for the network"))
    run = ht.tune(FLOW[:50], test="1983-01-01", lead=12, seed=0, out=tmp_path)
    assert weights_of(run) == {"river-prior": 1}
    assert "So short a test period, of 14 flows" in run.summary["verdict"]
    assert "36 flows are too few to train on" in run.summary["record_notes"][0]
    model = ht.load_model(tmp_path)
    table = model.forecast()
    assert table.equals(run.model.forecast())
    assert ((table["lower_90"] < table["forecast"]) & (table["forecast"] < table["upper_90"])).all()
    # A river with memory has wet and dry years, not only wet and dry months.
    assert 0.3 < np.corrcoef(model.traces(count=1000).iloc[:2])[0, 1] < 0.9
    assert ht.update(tmp_path, FLOW[50:52], refit=True).settled["forecast"][0] == table["forecast"][0]


@pytest.mark.parametrize(
    ("months", "options", "message"),
    [
        (35, {}, "has 35 monthly values, and at least 36"),
        (60, {"lead": 13}, "at least 102.*auto needs 36, up to a lead of 12"),
        (60, {"recipe": "vmd-lstm"}, "at least 72.*auto needs 36"),
        (60, {"params": {"river-prior/share": 0}}, "at least 72"),
        (100, {"params": {"river-prior/share": 2}}, "at most 1"),
    ],
)
def test_what_is_too_short_is_refused_with_its_remedy(months, options, message):
    with pytest.raises(InputError, match=message):
        ht.tune(FLOW[: months + 30], test=FLOW.index[months].date(), **options)


def test_what_the_prior_alone_cannot_use_is_named():
    record = ht.read_series(pd.DataFrame({"flow": FLOW[:60], "rain": 1.0 + np.arange(60) % 5}), drivers="rain")
    with pytest.warns(IgnoredSettingWarning, match="network/learner.units, rain have no effect"):
        ht.tune(record, params={"network/units": 8}, seed=0)


@pytest.mark.slow
def test_its_share_grows_as_the_record_shrinks(recipe):
    shares = [weights_of(ht.tune(river(months), recipe=recipe, seed=0))["river-prior"] for months in (700, 250, 95, 80)]
    assert 0.25 < shares[0] < shares[1] < shares[2] < shares[3] == 1


@pytest.mark.slow
@pytest.mark.parametrize("training", [48, 150])
def test_it_never_sees_the_future(recipe, training):
    options = {"recipe": recipe, "test": FLOW.index[training].date(), "lead": 3, "seed": 0}
    flow = FLOW[: training + 24]
    run = ht.tune(flow, **options)
    for first_changed in (training, training + 12):
        other = ht.tune(flow * np.where(np.arange(len(flow)) < first_changed, 1, 3), **options)
        issued = run.predictions["date"].to_numpy().astype("M8[M]") - run.predictions["lead"].to_numpy()
        before = issued < FLOW.index[first_changed].to_datetime64()
        columns = ["forecast", "lower_90", "upper_90"]
        assert run.predictions[before][columns].equals(other.predictions[before][columns])
        assert (run.predictions[~before]["forecast"] != other.predictions[~before]["forecast"]).all()


def test_a_saved_blend_repeats_its_test_forecasts_and_pools_the_intervals(recipe, tmp_path):
    run = ht.tune(FLOW, recipe=recipe, seed=0, refit=False, out=tmp_path)
    model, columns = ht.load_model(tmp_path), ["forecast", "lower_90", "upper_90"]
    assert np.array_equal(model.forecast(FLOW[:200])[columns], run.predictions[columns][8:9])
    assert list(model.pipelines) == ["linear"]
    named = ht.tune(FLOW, recipe=recipe, seed=0, params={"linear/intervals.name": "seasonal-quantiles"})
    assert named.predictions["forecast"].equals(run.predictions["forecast"])
    assert named.model._error_model.pooled_with is None
    assert model._error_model.pooled_with is not None


def test_it_is_dropped_where_a_driver_tells_far_more(recipe):
    table = pd.DataFrame({"flow": FLOW, "upstream": FLOW.shift(-1)})[:-1]
    assert weights_of(ht.tune(ht.read_series(table, drivers="upstream"), recipe=recipe, seed=0))["river-prior"] == 0


@pytest.mark.parametrize(("freq", "kinds"), [("MS", ["river-prior"]), ("QS", []), ("D", [])])
def test_it_is_for_monthly_records_and_is_inherited(freq, kinds):
    record = ht.read_series(river(freq=freq))
    assert list(load_recipe("auto", record).pretrained) == kinds
    assert list(load_recipe("auto-pretrained", record).pretrained) == kinds
    assert not load_recipe(FORMAT_1 / "plain.toml", record).pretrained
