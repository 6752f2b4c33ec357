import json
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.series.step import Step
from tests.workflows.update.service import DAYS, NEW, WEATHER, files_of

ISSUED = str(WEATHER.index[DAYS - 1].date())


def test_csv_keeps_its_released_columns_first(cli, model):
    cli("forecast", "model", "--out", "f.csv", "--exceed", 9)
    table = pd.read_csv("f.csv")
    released = ["date", "lead", "forecast", "lower_90", "upper_90", "p_exceed_9", "protocol", "p_any_exceed_9"]
    assert list(table) == [*released, "gauge", "unit", "issued", "warnings"]
    assert list(table.iloc[0][["unit", "issued"]]) == ["ft³/s", ISSUED]
    assert "stale" in table["warnings"][0]


def test_json_holds_what_is_printed_and_a_total_is_a_volume(cli, model):
    printed = json.loads(cli("forecast", "model", "--out", "f.json", "--total", "1:2", "--json")[1])
    written = json.loads(Path("f.json").read_text())
    assert written == {"format": 1, "kind": "forecast", **printed}
    assert (written["unit"], written["issued"], len(written["warnings"])) == ("ft³/s", ISSUED, 1)
    middle = written["total"][2]
    assert (middle["unit"], middle["volume"]) == ("ft³", pytest.approx(2 * 86_400 * middle["mean_flow"]))


@pytest.mark.slow
def test_netcdf_is_read_by_another_library_with_cf_times_and_units(cli, model):
    netcdf = pytest.importorskip("netCDF4")
    cli("forecast", "model", "--out", "f.nc", "--traces", 3)
    expected = ht.load_model(model).forecast()
    with netcdf.Dataset("f.nc") as dataset:
        time = dataset["time"]
        assert [str(date) for date in netcdf.num2date(time[:], time.units)] == [str(each) for each in expected["date"]]
        assert list(dataset["forecast"][:]) == list(expected["forecast"])
        assert (dataset.Conventions, dataset.issued, dataset["forecast"].units) == ("CF-1.8", ISSUED, "ft3 s-1")
        assert dataset["traces"].shape == (3, 2)


def test_local_times_do_not_pass_for_utc(cli, model):
    xarray = pytest.importorskip("xarray")
    daily = ht.load_model(model)
    start = pd.Timestamp(ISSUED) + pd.Timedelta(hours=7 - (DAYS - 1))
    history = replace(
        daily.history,
        start=start.to_datetime64(),
        spacing=Step.named("hourly"),
        read_options={"standard_offset": -18_000},
    )
    replace(daily, history=history).save("hourly")
    for name in ("f.json", "f.nc"):
        cli("forecast", "hourly", "--out", name)
    written = json.loads(Path("f.json").read_text())
    assert written["issued"] == f"{ISSUED}T07:00:00-05:00"
    assert written["reference_time"] == written["forecast"][0]["date"] == f"{ISSUED}T08:00:00-05:00"
    with xarray.open_dataset("f.nc") as dataset:
        times = [
            dataset["forecast_reference_time"].values,
            dataset["time"].values[0],
            dataset["time_bounds"].values[0, 0],
        ]
        assert set(map(pd.Timestamp, map(str, times))) == {pd.Timestamp(f"{ISSUED}T13:00")}


@pytest.mark.parametrize(
    ("unit", "statistic", "method", "days"),
    [
        ("cfs", "mean", "mean", 1),
        ("ML", "mean", "sum", 1),
        ("", "maximum", "maximum", 1),
        ("cfs", "instantaneous", "point", 0),
    ],
)
def test_netcdf_says_what_a_value_is_and_when_the_inputs_ended(cli, model, unit, statistic, method, days):
    xarray = pytest.importorskip("xarray")
    daily = ht.load_model(model)
    replace(daily, history=replace(daily.history, unit=unit, read_options={"statistic": statistic})).save("other")
    cli("forecast", "other", "--out", "f.nc", "--traces", 2)
    with xarray.open_dataset("f.nc") as dataset:
        assert {dataset[name].attrs["cell_methods"] for name in ("forecast", "upper_90", "traces")} == {
            f"time: {method}"
        }
        assert dataset["forecast_reference_time"].values == pd.Timestamp(ISSUED) + pd.Timedelta(days=days)


@pytest.mark.parametrize("name", ["f.csv", "f.json", "f.nc", "f.txt"])
def test_a_forecast_replaces_an_earlier_one_and_nothing_else(cli, model, name):
    assert [cli("forecast", "model", "--out", name)[0] for _ in range(2)] == [0, 0]
    Path(name).write_text('{"mine": 1}')
    assert (cli("forecast", "model", "--out", name)[0], Path(name).read_text()) == (2, '{"mine": 1}')


@pytest.mark.parametrize("name", ["f.xlsx", "f.parquet", "f.csv.gz", "f.tsv"])
def test_another_suffix_is_refused_before_anything_is_stored(cli, model, name):
    before = files_of(model)
    NEW[:1].to_csv("new.csv")
    status, _, error = cli("update", "model", "--data", "new.csv", "--out", name)
    assert (status, ".csv, .json or .nc" in error, Path(name).exists()) == (2, True, False)
    assert files_of(model) == before


def test_a_file_that_cannot_be_written_is_refused_before_anything_is_stored(cli, model):
    before = files_of(model)
    NEW[:1].to_csv("new.csv")
    assert cli("update", "model", "--data", "new.csv", "--out", "new.csv/out/f.json")[0] == 2
    assert files_of(model) == before


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_update_takes_every_option_of_forecast(cli, model, suffix):
    NEW[:3].to_csv("new.csv")
    flags = ["--data", "new.csv", "--levels", 50, "--exceed", 9, "--below", 3, "--total", "1:2", "--traces", 2]
    for command in ("forecast", "update"):
        assert cli(command, "model", *flags, "--seed", 4, "--out", f"{command}.{suffix}")[0] == 0
    assert Path(f"update.{suffix}").read_text() == Path(f"forecast.{suffix}").read_text()
