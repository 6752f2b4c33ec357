"""Rows that may be wrong: what is held, what lets it in, and what the forecast covers meanwhile."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, RecordWarning
from hydrotune.models.model import predictor_of
from tests.support import FORMAT_1, basin
from tests.workflows.update.service import DAYS, FLOW, NEW, WEATHER, files_of, stored_flows, tuned

LARGEST = WEATHER[FLOW][:DAYS].max()
FLOOD = NEW[:3].assign(**{FLOW: LARGEST * np.array([5, 1.5, 0.6]), "precip": 0.0})


def test_a_flow_dated_after_today_is_held_and_the_right_file_then_counts(tmp_path):
    table = WEATHER[: DAYS + 2].set_axis(
        pd.date_range(end=pd.Timestamp.now().floor("D"), periods=DAYS + 2, name="date")
    )
    tuned(table[:DAYS], tmp_path / "model", column=FLOW, drivers=["precip"])
    mistyped = pd.concat([table[-2:-1], table[-1:].shift(15, freq="D")])
    with pytest.warns(RecordWarning, match="in the future"):
        assert ht.load_model(tmp_path / "model").forecast(mistyped)["date"][0] == table.index[-1]
    outcome = ht.update(tmp_path / "model", mistyped)
    assert (outcome.status, outcome.added, outcome.forecast["date"][0]) == ("held", 1, table.index[-1])
    assert ht.update(tmp_path / "model", table[-2:]).forecast["date"][0] == table.index[-1] + pd.Timedelta(days=1)


def test_a_held_flood_is_covered_by_the_forecast_and_stored_once_it_recedes(model):
    held = ht.update(model, FLOOD[:1])
    first = held.forecast.iloc[0]
    assert (held.status, first["date"]) == ("held", NEW.index[1])
    assert first["lower_90"] < NEW[FLOW].iloc[1] < FLOOD[FLOW].iloc[1] < first["upper_90"]
    receded = ht.update(model, FLOOD[1:2])
    assert (receded.status, receded.added, receded.model.held) == ("done", 2, ())
    assert list(stored_flows(model)[-2:]) == list(FLOOD[FLOW][:2])


@pytest.mark.parametrize("table", [FLOOD, FLOOD[:1].assign(precip=130.0)], ids=["recession", "rain"])
def test_a_flood_with_evidence_is_stored_at_once(model, table):
    assert ht.update(model, table).added == len(table)


@pytest.mark.parametrize("data", [False, True])
def test_force_leaves_an_older_held_row_and_release_names_one(cli, model, data):
    table = NEW[:4].copy()
    table.iloc[[0, 3], 0] = 1000 * LARGEST, 5 * LARGEST
    ht.update(model, table[:3])
    ht.update(model, table)
    ht.update(model, table if data else None, force=True)
    assert np.array_equal(stored_flows(model)[-4:], [np.nan, *table[FLOW][1:]], equal_nan=True)
    assert cli("update", "model", "--release", NEW.index[1].date())[0] == 2
    assert cli("update", "model", "--release", NEW.index[0].date())[0] == 0
    assert list(stored_flows(model)[-4:]) == list(table[FLOW])


@pytest.mark.parametrize("options", [{"data": NEW[1:3]}, {"data": FLOOD[:1].shift(1, freq="D")}, {"undo": True}])
def test_nothing_is_stored_if_the_forecast_cannot_be_written(model, options, monkeypatch, tmp_path):
    def fail(*_):
        raise OSError("No space left on device")

    ht.update(model, NEW[:1])
    before = files_of(model)
    monkeypatch.setattr("hydrotune.models.forecast_files.write_single_files", fail)
    with pytest.raises(OSError, match="No space"):
        ht.update(model, out=tmp_path / "next.csv", **options)
    assert files_of(model) == before


def test_saving_over_an_updated_model_can_be_undone(model):
    first = ht.load_model(model)
    ht.update(model, NEW[:3])
    first.save(model)
    assert len(stored_flows(model)) == DAYS
    assert [len(ht.update(model, undo=True).model.history) for _ in range(2)] == [DAYS + 3, DAYS]


def test_rain_in_another_unit_that_no_heading_names_is_refused(model):
    with pytest.raises(InputError, match="by one formula"):
        ht.update(model, WEATHER[DAYS - 30 : DAYS + 1].assign(precip=WEATHER["precip"] / 25.4))


@pytest.mark.parametrize("row", [0, 1], ids=["observed", "coming"])
def test_absurd_rain_is_as_good_as_missing_and_is_held_by_an_update(known_model, row, tmp_path):
    def with_rain(rain):
        table = NEW[:3].assign(**{FLOW: NEW[FLOW][:1]})
        table.iloc[row, 1] = rain
        return table

    model = ht.load_model(known_model)
    with pytest.warns(RecordWarning, match="precip of 5000"):
        assert model.forecast(with_rain(5000)).equals(model.forecast(with_rain(np.nan)))
    model.save(tmp_path / "model")
    outcome = ht.update(tmp_path / "model", with_rain(5000))
    assert (outcome.status, outcome.forecast["forecast"].max() < LARGEST) == ("held", True)
    forced = ht.update(tmp_path / "model", force=True)
    assert (forced.forecast["date"][0], forced.forecast["forecast"][0] > LARGEST) == (NEW.index[1], True)
    assert forced.model.history.coming["precip"][1] == NEW["precip"].iloc[2]


def test_a_model_of_the_first_release_sets_a_wrong_value_aside():
    model = ht.load_model(FORMAT_1 / "model")
    date = model.forecast()["date"][:1]

    def forecast(flow):
        return model.forecast(pd.DataFrame({"date": date, "flow": flow, "rain": 3.0}), as_of=date[0])

    assert forecast(1e6).equals(forecast(np.nan))


@pytest.mark.slow
def test_intervals_hold_across_gaps_and_totals_widen_with_them(tmp_path):
    table = basin(6000)["flow"]
    tuned(table[:1500], tmp_path)
    model, record = ht.load_model(tmp_path), ht.read_series(table)
    for age in (1, 3, 7):
        origins, flows = np.arange(1520, 5990, 15), record.values.copy()
        flows[(origins[:, None] - np.arange(age)).ravel()] = np.nan
        rows = predictor_of(model).hindcasts(replace(record, values=flows), origins)
        assert 0.85 < rows["observed"].between(rows["lower_90"], rows["upper_90"]).mean() < 0.95
    now, later = (model.traces(as_of=table.index[end]).T.corr().iloc[0, 1] for end in (1499, 1506))
    assert later > now
