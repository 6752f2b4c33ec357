"""Files of every released format version must keep opening. Never regenerate these fixtures."""

import json
import random
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from safetensors.numpy import load, load_file

import hydrotune as ht
from hydrotune.errors import InputError, StorageError
from hydrotune.models.record_files import read_record, record_to_document
from hydrotune.readers import read_like
from tests.releases import format_2, format_3
from tests.support import FORMAT_1, basin, dammed, river
from tests.workflows.update.service import files_of

FORMAT_4 = FORMAT_1.with_name("format-4")
FORMAT_5 = FORMAT_1.with_name("format-5")
#: The river of format 3, with its tiny prior, after one update.
FORMAT_6 = FORMAT_1.with_name("format-6")
SPACE = {
    "rate": ht.Float(1e-3, 1, log=True),
    "units": ht.Int(8, 64, step=8),
    "cell": ht.Choice([64, "gru", None, True]),
}


def loss(params, trial):
    trial.report(0, params["rate"])
    trial.notes["units"] = params["units"]
    return None if params["cell"] is None else params["rate"] * params["units"]


def pretrained_files(folder):
    return [path for path in folder.rglob("*.safetensors") if all("pretrained/" in key for key in load_file(path))]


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
    (weights,) = pretrained_files(tmp_path / "model")
    assert {array.shape[0] for key, array in load_file(weights).items() if key.endswith("/first/weight")} == {6}
    ht.update(tmp_path / "model", undo=True)
    assert files_of(tmp_path / "model") == files_of(format_3.FORMAT_3 / "model")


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


def test_a_model_of_format_6_shares_its_pretrained_weights_with_its_copies_for_undoing(tmp_path):
    folder = shutil.copytree(FORMAT_6 / "model", tmp_path / "model")
    expected = pd.read_csv(FORMAT_6 / "forecast.csv").select_dtypes("number")
    found = ht.load_model(folder).forecast(**format_3.FORECAST)
    assert np.allclose(found[expected.columns], expected, rtol=1e-4, equal_nan=True)
    ht.update(folder, pd.DataFrame({"date": found["date"][:1], "flow": 2.0}), refit=True)
    assert len(pretrained_files(folder)) == 1
    kept = [zipfile.Path(path).iterdir() for path in (folder / "undo").iterdir()]
    arrays = [load(file.read_bytes()) for files in kept for file in files if file.name != "model.json"]
    assert [any("pretrained/" in key for key in each) for each in arrays] == [False, False]
    # A model without them takes its place, and they are still there to go back to.
    ht.load_model(FORMAT_1 / "model").save(folder)
    for _ in range(2):
        ht.update(folder, undo=True)
    assert files_of(folder) == files_of(FORMAT_6 / "model")


@pytest.mark.parametrize("version", range(1, 7))
def test_loading_rewrites_nothing_and_saving_keeps_the_forecast(version, tmp_path):
    stored = FORMAT_1.with_name(f"format-{version}") / "model"
    model = ht.load_model(shutil.copytree(stored, tmp_path / "old"))
    model.save(tmp_path / "new")
    assert ht.load_model(tmp_path / "new").forecast().equals(model.forecast())
    assert files_of(tmp_path / "old") == files_of(stored)


@pytest.mark.parametrize(("tuned_until", "is_followed"), [("1984-12-01", True), ("1999-12-01", False)])
def test_an_old_model_follows_only_a_break_after_its_tuning(tuned_until, is_followed, tmp_path):
    model = ht.load_model(FORMAT_4 / "model")
    flow = dammed(river(240), 160).to_numpy()
    history = replace(model.history, values=flow, drivers={"rain": np.resize(model.history.drivers["rain"][:120], 240)})
    replace(model, history=history, about={"data": {"training_end": tuned_until}}, log=(), held=()).save(tmp_path)
    document = json.loads((FORMAT_4 / "model" / "model.json").read_text())
    saved = json.loads((tmp_path / "model.json").read_text())
    (tmp_path / "model.json").write_text(json.dumps(document | {key: saved[key] for key in ("about", "arrays")}))
    assert bool(ht.update(tmp_path, refit=True).model.about.get("regime_start")) == is_followed


def test_a_stored_study_may_lack_settings_that_have_a_default(tmp_path):
    shutil.copytree(FORMAT_1 / "study", tmp_path / "study")
    lines = [json.loads(line) for line in (tmp_path / "study" / "journal").read_text().splitlines()]
    for name in ("discarded", "pruner", "initial", "cache"):
        del lines[1]["user_attr"]["hydrotune"][name]
    (tmp_path / "study" / "journal").write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert len(ht.optimize(loss, SPACE, budget=12, out=tmp_path / "study").trials) == 12


def test_a_study_without_a_cache_opens_whole_and_continues(tmp_path):
    fixture = FORMAT_1.with_name("uncached-1")
    stored = ht.load_study(shutil.copytree(fixture / "study", tmp_path / "study"))
    assert stored.summary() == json.loads((fixture / "study.json").read_text())["summary"]

    def noisy_bowl(p, trial):
        return (p["x"] - 1.7) ** 2 + (p["y"] + 1.7) ** 2 + random.Random(trial.seed).gauss(0, 1)

    longer = ht.optimize(noisy_bowl, {"x": (-5.0, 5.0), "y": (-5.0, 5.0)}, budget=24, out=tmp_path / "study")
    assert len(longer.trials) == 24
    assert longer.trials[:16].equals(stored.trials)


@pytest.mark.parametrize(("per_step", "are_means"), [("mean", True), ("sum", False)])
def test_an_old_record_of_mean_depths_goes_on_getting_means(per_step, are_means):
    days = basin(396)[["flow", "precip"]]
    months = days.resample("MS").agg({"flow": "mean", "precip": per_step})
    described, arrays = record_to_document(ht.read_series(months[:12], drivers="all"))
    del described["quantities"]
    described["read_options"] = {"resample": "monthly", "source_step": "daily"}
    stored = read_record(described | arrays, "record.json")
    assert stored.quantity_of("precip").is_averaged == are_means
    assert read_like(stored, days[365:]).drivers["precip"] == pytest.approx([months["precip"].iloc[-1]])
