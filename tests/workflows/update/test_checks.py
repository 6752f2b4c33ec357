import json
import shutil

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError, RecordWarning
from tests.workflows.update.service import DAYS, FLOW, NEW, WEATHER, files_of, stored_flows

LARGEST = WEATHER[FLOW][:DAYS].max()


def update(cli, table, *flags):
    table.to_csv("new.csv")
    status, out, err = cli("update", "model", "--data", "new.csv", "--json", *flags)
    return status, json.loads(out) if out else err


@pytest.mark.parametrize("years", [100, 1, -100])
@pytest.mark.parametrize("good_rows", [0, 3])
def test_a_mistyped_year_is_refused_with_nothing_stored(cli, model, years, good_rows):
    before, wrong = files_of(model), NEW[3:4].shift(freq=pd.DateOffset(years=years))
    status, error = update(cli, pd.concat([NEW[:good_rows], wrong]))
    assert status == 2
    assert str(wrong.index[0].date()) in error
    assert files_of(model) == before


def test_force_accepts_a_real_outage(cli, model):
    assert "--force" in update(cli, NEW[100:104])[1]
    status, document = update(cli, NEW[100:104], "--force")
    assert (status, document["added"], document["issued"]) == (0, 4, str(NEW.index[103].date()))


def test_another_unit_is_converted_with_a_note(cli, model):
    metric = NEW[:2].assign(**{FLOW: NEW[FLOW][:2] * 0.3048**3}).rename(columns={FLOW: "flow (m³/s)"})
    status, document = update(cli, metric)
    assert (status, document["unit"]) == (0, "ft³/s")
    assert any("converted" in warning for warning in document["warnings"])
    assert np.allclose(stored_flows(model), WEATHER[FLOW][: DAYS + 2])


@pytest.mark.parametrize(("column", "value"), [(FLOW, 5.2 * LARGEST), (FLOW, -3.0), (FLOW, 0.0), ("precip", 2500.0)])
def test_a_row_beyond_belief_is_held_and_the_others_are_stored(cli, model, column, value):
    table = NEW[:3].copy()
    table.loc[table.index[1], column] = value
    status, document = update(cli, table)
    assert (status, document["status"], document["added"]) == (3, "held", 2)
    assert [row["date"] for row in document["held"]] == [str(table.index[1].date())]
    assert ht.load_model(model).history.to_pandas().iloc[-2].isna().all()

    status, document = update(cli, NEW[1:2])
    assert (status, document["added"], ht.load_model(model).held) == (0, 1, ())


def test_a_spike_is_held_rather_than_the_rows_that_fall_from_it(model):
    low, high = WEATHER[FLOW][:DAYS].min(), 2.5 * LARGEST
    outcome = ht.update(model, NEW[:5].assign(**{FLOW: [4 * low, low, high, low, low]}))
    assert [(row.flow, "spike" in row.reason) for row in outcome.held] == [(high, True)]


@pytest.mark.parametrize("data", [[], ["--data", "new.csv"]])
def test_force_stores_a_flood_and_the_forecast_follows_it(cli, model, data):
    flood = NEW[:1].assign(**{FLOW: 12 * LARGEST})
    status, document = update(cli, flood)
    assert (status, document["issued"]) == (3, str(NEW.index[0].date()))
    assert cli("update", "model", "--force", *data)[0] == 0
    assert stored_flows(model).iloc[-1] == pytest.approx(12 * LARGEST)
    assert ht.load_model(model).forecast()["forecast"][0] > LARGEST
    assert update(cli, flood)[0] == 0


def test_a_held_row_is_recalled_but_only_its_own_update_has_the_status(cli, model):
    update(cli, NEW[:1].assign(**{FLOW: 5 * LARGEST}))
    status, document = update(cli, NEW[1:2])
    assert status == 0
    assert any("Still held" in warning for warning in document["warnings"])


def test_force_with_nothing_held_says_so(model):
    with pytest.warns(HydrotuneWarning, match="No row is held"):
        assert ht.update(model, force=True).added == 0


@pytest.mark.parametrize("days_back", [7, 30, 31, 365])
def test_a_revised_row_and_a_new_one_are_read_at_the_models_step(cli, model, days_back):
    table = WEATHER.iloc[[DAYS - days_back, DAYS]].copy()
    table.iloc[0, 0] += 0.5
    status, document = update(cli, table)
    assert (status, document["added"], document["revised"]) == (0, 1, 1)
    assert list(stored_flows(model)[table.index]) == list(table[FLOW])


def test_rain_is_stored_while_the_gauge_is_down_and_moves_the_forecast(cli, model):
    def across_the_gap(rain):
        return ht.load_model(model).forecast(NEW[:2].assign(**{FLOW: np.nan, "precip": rain}))

    with pytest.warns(RecordWarning, match="across a gap"):
        dry, wet = across_the_gap(0.0), across_the_gap(30.0)
    assert wet["forecast"][0] > dry["forecast"][0]
    status, document = update(cli, NEW[:2].assign(**{FLOW: np.nan, "precip": 30.0}))
    assert (status, document["forecast"][0]["date"]) == (0, str(NEW.index[2].date()))
    assert document["forecast"][0]["forecast"] == pytest.approx(wet["forecast"][0])
    assert list(ht.load_model(model).history.drivers["precip"][-2:]) == [30, 30]
    assert update(cli, NEW[:2])[1]["added"] == 2


def test_a_flow_that_comes_late_settles_the_forecast_that_was_issued_for_it(model):
    issued = ht.load_model(model).forecast()
    ht.update(model, NEW[:5].assign(**{FLOW: np.nan}))
    assert list(ht.update(model, NEW[:1]).settled["forecast"]) == pytest.approx([issued["forecast"][0]])


def test_a_blank_file_is_refused_with_a_date_that_works(cli, model):
    blank = NEW[:2] * np.nan
    status, error = update(cli, blank)
    date = error.split("--as-of ")[1].split()[0]
    assert (status, update(cli, blank, "--as-of", date)[1]["issued"]) == (2, str(NEW.index[1].date()))


@pytest.mark.parametrize("as_of", ["soon", "20030701", "2003-06-01", pd.Timestamp(NEW.index[3], tz="Asia/Tokyo")])
def test_as_of_must_be_a_date_from_the_last_flow_on(model, as_of):
    with pytest.raises(InputError, match="--as-of"):
        ht.update(model, NEW[:2], as_of=as_of)


def test_totals_and_traces_can_be_issued_across_a_gap(model):
    loaded, as_of = ht.load_model(model), NEW.index[2]
    expected = ht.forecast(model, total="1:2", traces=3, as_of=as_of)
    assert loaded.total("1:2", as_of=as_of).equals(expected.total)
    assert loaded.traces(count=3, as_of=as_of).equals(expected.traces)


def test_coming_weather_is_not_taken_for_an_outage(known_model, tmp_path):
    shutil.copytree(known_model, tmp_path / "model")
    table = NEW[:5].copy()
    table.iloc[1:, 0] = np.nan
    assert ht.update(tmp_path / "model", table[:3]).forecast["date"][0] == NEW.index[1]
    down = ht.update(tmp_path / "model", table[1:], as_of=NEW.index[2])
    assert down.forecast["date"][0] == NEW.index[3]
    assert list(down.model.history.coming["precip"][:2]) == list(NEW["precip"][3:5])
    assert list(down.model.history.drivers["precip"][-3:]) == list(NEW["precip"][:3])


def test_a_model_of_finer_or_coarser_data_names_a_remedy_that_works(cli, model):
    hourly = NEW[:2].reindex(pd.date_range(NEW.index[0], periods=48, freq="h", name="date"), method="ffill")
    status, error = update(cli, hourly)
    assert (status, "--resample daily" in error) == (2, True)
    assert update(cli, hourly, "--resample", "daily")[0] == 0
    assert np.allclose(stored_flows(model)[-2:], NEW[FLOW][:2])
