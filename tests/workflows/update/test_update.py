import shutil

import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from tests.support import river
from tests.workflows.update.service import LINEAR, no_pages


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("monthly") / "run"
    with no_pages():
        ht.tune(river(260)[:240], recipe="vmd-lstm", params=LINEAR, lead=2, seed=0, out=out)
    return out


@pytest.fixture
def folder(run, tmp_path):
    return shutil.copytree(run, tmp_path / "run") / "model"


def test_levels_nest_and_exceedance_agrees_with_them(folder):
    model = ht.load_model(folder)
    first = model.forecast(levels="80,95").iloc[0]
    assert (
        list(first[["lower_95", "lower_90", "lower_80", "forecast", "upper_80", "upper_90", "upper_95"]].diff()[1:] > 0)
        == [True] * 6
    )
    chances = model.forecast(exceed=[first["upper_80"], first["lower_95"]], below=first["lower_80"])
    assert list(chances.filter(regex="^p_(exceed|below)").iloc[0]) == pytest.approx([0.1, 0.975, 0.1], abs=0.002)


def test_stale_and_outlandish_data_are_warned_of(folder):
    with pytest.warns(HydrotuneWarning) as caught:
        ht.load_model(folder).forecast(100 * river(241)[-1:])
    assert all(any(word in str(warning.message) for warning in caught) for word in ("stale", "far outside"))


def test_update_settles_what_was_forecast_and_can_be_repeated(folder):
    flow, issued = river(260), ht.load_model(folder).forecast()
    first = ht.update(folder, flow[240:241])
    assert list(first.settled[["forecast", "observed"]].iloc[0]) == pytest.approx(
        [issued["forecast"][0], flow.iloc[240]]
    )
    second = ht.update(folder, flow[:242], refit=True)
    assert list(second.settled["forecast"]) == pytest.approx([first.forecast["forecast"][0], issued["forecast"][1]])
    assert list(second.scores["count"]) == [2, 1]
    assert second.model.pipelines == first.model.pipelines
    assert not second.forecast.equals(first.model.forecast(flow[:242]))
    again = ht.update(folder, flow[:241])
    assert (again.added, len(again.settled)) == (0, 0)
    assert again.forecast.equals(second.forecast)
    with no_pages():
        ht.tune(flow[:240], recipe="vmd-lstm", params=LINEAR, lead=2, out=folder.parent)
    assert len(ht.load_model(folder).history) == 242


def test_a_failed_update_leaves_the_model_whole(folder, monkeypatch):
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match="another unit"):
        ht.update(folder, 35 * river(260))
    monkeypatch.setattr("hydrotune.workflows.update.refit_model", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        ht.update(folder, river(260), refit=True)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_a_thousands_mark_does_not_make_two_thresholds(folder):
    with pytest.raises(InputError, match="thousands"):
        ht.forecast(folder, exceed="5,000")
    assert {"p_below_5", "p_below_0", "p_below_0.25"} < set(ht.forecast(folder, below="5,0,0.25").table)
