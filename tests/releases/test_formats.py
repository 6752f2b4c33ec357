"""Files of every released format version must keep opening. Never regenerate these fixtures."""

import json
import random
import shutil

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, StorageError
from tests.releases import format_2, format_3
from tests.support import FORMAT_1

FORMAT_4 = FORMAT_1.with_name("format-4")
FORMAT_5 = FORMAT_1.with_name("format-5")
SPACE = {
    "rate": ht.Float(1e-3, 1, log=True),
    "units": ht.Int(8, 64, step=8),
    "cell": ht.Choice([64, "gru", None, True]),
}


def loss(params, trial):
    trial.report(0, params["rate"])
    trial.notes["units"] = params["units"]
    return None if params["cell"] is None else params["rate"] * params["units"]


def test_a_study_opens_whole_and_continues(tmp_path, recwarn):
    shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    stored, expected = ht.load_study(tmp_path / "study"), json.loads((FORMAT_1 / "study.json").read_text())
    assert [[record.state, record.params, record.notes] for record in stored.records] == expected
    assert ht.optimize(loss, SPACE, budget=12, out=tmp_path / "study").trials[:8].equals(stored.trials)
    assert not [warning for warning in recwarn if "diverged" in str(warning.message)]


@pytest.mark.filterwarnings("error:The replay diverged")
@pytest.mark.parametrize("name", format_2.CALLS)
def test_a_study_of_format_2_opens_whole_and_continues(name, tmp_path):
    shutil.copytree(format_2.FORMAT_2 / name, tmp_path / name)
    expected = json.loads((format_2.FORMAT_2 / "studies.json").read_text())[name]
    assert format_2.contents(ht.load_study(tmp_path / name)) == expected
    longer = ht.optimize(**format_2.CALLS[name], budget=20, out=tmp_path / name)
    assert longer.summary()["evaluations"] == 20
    assert format_2.contents(longer)[: len(expected)] == expected


def test_a_model_forecasts_as_it_did_and_updates(tmp_path):
    shutil.copytree(FORMAT_1 / "model", tmp_path / "model")
    expected, numbers = pd.read_csv(FORMAT_1 / "forecast.csv"), ["forecast", "lower_90", "upper_90"]
    assert np.allclose(ht.load_model(tmp_path / "model").forecast()[numbers], expected[numbers], rtol=1e-6)
    newer = pd.DataFrame({"date": expected["date"][:1], "flow": 50.0, "rain": 3.0})
    assert ht.update(tmp_path / "model", newer, refit=True).settled["forecast"][0] == pytest.approx(
        expected["forecast"][0]
    )


@pytest.mark.parametrize(
    ("damage", "named"),
    [(lambda text: text[:200], "damaged"), (lambda text: text.replace('"format": 1', '"format": 9'), "Upgrade")],
)
def test_a_truncated_or_newer_model_gets_a_clear_error(damage, named, tmp_path):
    shutil.copytree(FORMAT_1 / "model", tmp_path / "model")
    (tmp_path / "model" / "model.json").write_text(damage((FORMAT_1 / "model" / "model.json").read_text()))
    with pytest.raises(StorageError, match=named):
        ht.load_model(tmp_path / "model")


def test_a_model_of_format_2_forecasts_as_it_did_and_updates(tmp_path):
    shutil.copytree(format_2.FORMAT_2 / "model", tmp_path / "model")
    expected = pd.read_csv(format_2.FORMAT_2 / "forecast.csv").select_dtypes("number")
    found = ht.load_model(tmp_path / "model").forecast(**format_2.FORECAST)
    assert list(found["weather"]) == ["given", "climatology"]
    assert np.allclose(found[expected.columns], expected, rtol=1e-4, equal_nan=True)
    newer = pd.DataFrame({"date": found["date"][:1], "flow": 9.0, "precip": 3.0, "tmean": 8.0, "upstream": 4.0})
    assert ht.update(tmp_path / "model", newer, refit=True).settled["forecast"][0] == found["forecast"][0]


def test_a_model_of_format_3_forecasts_as_it_did_from_its_own_weights_and_updates(tmp_path):
    shutil.copytree(format_3.FORMAT_3 / "model", tmp_path / "model")
    expected = pd.read_csv(format_3.FORMAT_3 / "forecast.csv").select_dtypes("number")
    found = ht.load_model(tmp_path / "model").forecast(**format_3.FORECAST)
    assert np.allclose(found[expected.columns], expected, rtol=1e-4, equal_nan=True)
    updated = ht.update(tmp_path / "model", pd.DataFrame({"date": found["date"][:1], "flow": 2.0}), refit=True)
    assert updated.settled["forecast"][0] == found["forecast"][0]
    assert ht.load_model(tmp_path / "model")._blend.river_prior.weights["first/weight"].shape[0] == 6


def test_a_model_of_format_4_forecasts_across_its_gap_stores_its_held_row_and_undoes(tmp_path):
    folder = shutil.copytree(FORMAT_4 / "model", tmp_path / "model")
    expected = pd.read_csv(FORMAT_4 / "forecast.csv").select_dtypes("number")
    assert np.allclose(ht.load_model(folder).forecast()["forecast"], expected["forecast"], rtol=1e-4)
    assert ht.update(folder, force=True).model.history.values[121] == 9000
    assert [len(ht.update(folder, undo=True).model.history) for _ in range(2)] == [125, 120]


def test_a_model_of_format_5_keeps_its_units_its_station_and_its_held_flood(tmp_path):
    folder = shutil.copytree(FORMAT_5 / "model", tmp_path / "model")
    expected = pd.read_csv(FORMAT_5 / "forecast.csv").select_dtypes("number")
    assert np.allclose(ht.load_model(folder).forecast()[expected.columns], expected, rtol=1e-4)
    days = pd.DataFrame(
        {"flow (m3/s)": 9.0, "precip (in)": 0.1, "tmean": 4.0}, pd.date_range("2011-02-01", "2011-02-28")
    )
    with pytest.raises(InputError, match="station"):
        ht.update(folder, days.assign(station="B2"))
    history = ht.update(folder, days.assign(station="A7")).model.history
    assert history.drivers["precip (mm)"][-1] == pytest.approx(28 * 2.54)


def test_a_stored_study_may_lack_settings_that_have_a_default(tmp_path):
    shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    lines = [json.loads(line) for line in (tmp_path / "study" / "journal").read_text().splitlines()]
    for name in ("discarded", "pruner", "initial", "cache"):
        del lines[1]["user_attr"]["hydrotune"][name]
    (tmp_path / "study" / "journal").write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert len(ht.optimize(loss, SPACE, budget=12, out=tmp_path / "study").trials) == 12


def test_a_new_key_of_a_parameter_changes_the_space_only_when_it_is_set(tmp_path, monkeypatch):
    to_json = ht.Float.to_json

    def resume(when):
        # The stored space is read by the same class, and has the key unset.
        def with_new_key(self):
            return to_json(self) | ({"when": when} if self is SPACE["rate"] else {})

        monkeypatch.setattr(ht.Float, "to_json", with_new_key)
        shutil.copytree(FORMAT_1 / "study", tmp_path / "study", dirs_exist_ok=True)
        return ht.optimize(loss, SPACE, budget=12, out=tmp_path / "study")

    assert len(resume(None).trials) == 12
    with pytest.raises(InputError, match=r"rate\.when was added"):
        resume({"cell": "gru"})


def test_a_study_without_a_cache_opens_whole_and_continues(tmp_path):
    fixture = FORMAT_1.with_name("uncached-1")
    stored = ht.load_study(shutil.copytree(fixture / "study", tmp_path / "study"))
    assert stored.summary() == json.loads((fixture / "study.json").read_text())["summary"]

    def noisy_bowl(p, trial):
        return (p["x"] - 1.7) ** 2 + (p["y"] + 1.7) ** 2 + random.Random(trial.seed).gauss(0, 1)

    longer = ht.optimize(noisy_bowl, {"x": (-5.0, 5.0), "y": (-5.0, 5.0)}, budget=24, out=tmp_path / "study")
    assert len(longer.trials) == 24
    assert longer.trials[:16].equals(stored.trials)
