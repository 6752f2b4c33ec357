import json
import shutil

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import IgnoredSettingWarning, InputError
from tests.support import river
from tests.workflows.update.service import LINEAR, files_of, no_pages, stored_flows

RIVERS = pd.DataFrame(
    {name: scale * river(250, seed=scale) for name, scale in (("0101", 1), ("elbe", 20), ("=wye", 400))}
).round(3)
NEW = RIVERS[240:242]


@pytest.fixture(scope="module")
def tuned_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gauges") / "run"
    gauges = {name: flow[:240].rename("flow (m3/s)") for name, flow in RIVERS.items()}
    with no_pages():
        ht.tune_gauges(gauges, recipe="vmd-lstm", params=LINEAR, lead=2, seed=0, out=folder)
    return folder


@pytest.fixture
def run(tuned_run, tmp_path):
    return shutil.copytree(tuned_run, tmp_path / "run")


def folders(run):
    return {row["gauge"]: run / row["folder"] for row in json.loads((run / "summary.json").read_text())["gauges"]}


def wide(path):
    NEW[NEW.columns[::-1]].to_csv(path / "new.csv")
    return path / "new.csv"


def long(path):
    NEW.reset_index().melt("date", var_name="station", value_name="flow").to_csv(path / "new.csv", index=False)
    return path / "new.csv"


def folder_of_files(path):
    (path / "new").mkdir()
    for name, flow in NEW.items():
        flow.rename("flow").to_csv(path / "new" / f"{name.replace('elbe', 'Elbe_cms')}.csv")
    return path / "new"


@pytest.mark.parametrize("layout", [wide, long, folder_of_files, lambda _: NEW, lambda _: dict(NEW.items())])
@pytest.mark.slow
def test_each_gauge_gets_its_own_data(run, tmp_path, layout):
    data = layout(tmp_path)
    forecasts, updates = ht.forecast(run, data), ht.update(run, data)
    assert (forecasts.failures, updates.failures) == ({}, {})
    for name, folder in folders(run).items():
        assert np.array_equal(stored_flows(folder), RIVERS[name][:242])
        alone = ht.load_model(folder).forecast()
        assert forecasts.forecasts[name].table.equals(alone)
        assert updates.updates[name].forecast.equals(alone)


@pytest.mark.slow
def test_on_workers_a_bad_gauge_fails_alone_and_undo_takes_back_one_round(cli, run, tmp_path):
    ht.update(run, NEW[:1])
    after_the_first = files_of(run)
    NEW[1:].drop(columns="elbe").to_csv("new.csv")
    status, out, error = cli("update", "run", "--data", "new.csv", "--jobs", 2, "--json", "--out", "next.csv")
    assert (status, "error: elbe:" in error) == (1, True)
    statuses = {row["gauge"]: row["status"] for row in json.loads(out)["gauges"]}
    assert statuses == {"0101": "done", "elbe": "failed", "=wye": "done"}
    assert list(pd.read_csv("next.csv", dtype=str)["gauge"]) == ["0101", "0101", "'=wye", "'=wye"]
    assert cli("update", "run", "--undo", "--jobs", 1)[0] == 0
    assert files_of(run) == after_the_first


def test_the_status_tells_held_rows_from_failures(cli, run):
    NEW.assign(elbe=1e6).to_csv("new.csv")
    assert cli("update", "run", "--data", "new.csv", "--jobs", 1)[0] == 3
    (folders(run)["0101"] / "model" / "model.json").write_text("{")
    status, out, error = cli("forecast", "run", "--jobs", 1)
    assert (status, "error: 0101:" in error, "=wye" in out) == (1, True, True)
    NEW.add_prefix("other ").to_csv("new.csv")
    assert cli("forecast", "run", "--data", "new.csv", "--jobs", 1)[0] == 2


@pytest.mark.parametrize("command", ["forecast", "update"])
def test_what_the_reader_left_out_is_printed_once(cli, run, command):
    pd.concat([NEW, NEW[-1:]]).to_csv("new.csv")
    printed = cli(command, "run", "--data", "new.csv", "--jobs", 1)[1]
    assert [line for line in printed.splitlines() if "Dropped" in line] == [
        "0101, elbe, =wye: Dropped 1 duplicate row."
    ]


def test_what_suits_only_one_gauge_is_named(run):
    with pytest.raises(InputError, match="dict of records"):
        ht.forecast(run, ht.read_series(NEW["elbe"]))
    with pytest.warns(IgnoredSettingWarning, match="column"):
        ht.forecast(run, NEW, column="elbe")


def test_a_netcdf_file_has_every_gauge_with_its_own_dates(run, tmp_path):
    xarray = pytest.importorskip("xarray")
    ht.update(folders(run)["elbe"], NEW["elbe"])
    found = ht.forecast(run, out=tmp_path / "all.nc", total="1:2", traces=2)
    with xarray.open_dataset(tmp_path / "all.nc") as dataset:
        assert list(dataset["gauge_name"].values) == list(RIVERS)
        assert list(dataset["time"].values.ravel()) == list(found.table["date"])
        assert list(dataset["forecast"].values.ravel()) == list(found.table["forecast"])
        assert dataset["forecast"].attrs["units"] == "m3 s-1"
