import sys

import numpy as np
import pytest

from hydrotune.errors import HydrotuneError, InputError
from tests.readers.files import DAYS, HOURS, MONTHS, assert_flows, read


@pytest.fixture
def netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("netCDF4")

    def write(variables, coordinates, **options):
        xarray.Dataset(variables, coordinates).to_netcdf(tmp_path / "flows.nc", **options)
        return (tmp_path / "flows.nc").read_bytes()

    return write


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_station_is_chosen_with_its_unit_and_gaps(netcdf, kind):
    def file(flow):
        both = np.column_stack([flow, 2 * flow])
        variables = {
            "rain": (("time", "id"), both + 1, {"units": "mm"}),
            "dis24": (("time", "id"), both, {"units": "m**3 s**-1", "long_name": "Mean discharge"}),
        }
        coordinates = {"time": flow.index.to_numpy(), "id": [101, 102]}
        return netcdf(variables, coordinates, format=kind, encoding={"dis24": {"_FillValue": -5.0}})

    flow = DAYS.mask(DAYS.index.day == 5)
    with pytest.raises(InputError, match="--where 'id=101'"):
        read(file(flow))
    assert_flows(read(file(flow), where="id=101"), flow)
    record = read(file(flow), where="id=102", drivers="rain")
    assert (record.column, record.unit, list(record.drivers)) == ("dis24", "m**3 s**-1", ["rain"])
    assert_flows(read(file(flow[-1:]), like=record), 2 * flow[-1:])


@pytest.mark.parametrize(
    ("flow", "attributes"),
    [(MONTHS, {"units": "months since 2011-1-1"}), (DAYS, {"units": "days since 2011-01-01", "calendar": "noleap"})],
)
def test_other_ways_of_counting_time(netcdf, flow, attributes):
    times = ("time", np.arange(len(flow)) + 0.5, attributes)
    assert_flows(read(netcdf({"q": ("time", flow.to_numpy())}, {"time": times})), flow)


def test_a_file_that_is_cut_short_or_has_no_times_is_refused(netcdf):
    content = netcdf({"q": ("x", [1.0, 2.0])}, {})
    with pytest.raises(InputError, match="no variable holds times"):
        read(content)
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        read(content[:500])


@pytest.mark.parametrize("absent", ["netCDF4", "xarray"])
def test_without_the_libraries_the_extra_is_named(absent, monkeypatch):
    monkeypatch.setitem(sys.modules, absent, None)
    with pytest.raises(HydrotuneError, match=r"NetCDF.*\[netcdf\]"):
        read(b"CDF\x01" + bytes(40))


@pytest.mark.parametrize(("flow", "freq"), [(DAYS, "D"), (MONTHS, "MS"), (HOURS, "h")])
def test_means_are_dated_by_their_bounds_and_readings_by_their_times(netcdf, flow, freq):
    starts, ends = ((each.index - flow.index[0]).total_seconds() for each in (flow, flow.shift(freq=freq)))
    time = ("time", ends, {"units": "seconds since 2011-01-01", "bounds": "edges"})
    for method, expected in (("mean", flow), ("point", flow.shift(freq=freq))):
        variables = {
            "q": ("time", flow.to_numpy(), {"cell_methods": f"time: {method}"}),
            "edges": (("time", "side"), np.column_stack([starts, ends])),
        }
        assert_flows(read(netcdf(variables, {"time": time})), expected)


def test_newer_data_must_be_of_the_same_station_and_statistic(netcdf):
    def file(station, method):
        variables = {"q": (("time", "place"), DAYS.to_numpy()[:, None], {"cell_methods": f"area: mean time: {method}"})}
        return netcdf(variables, {"time": DAYS.index, "code": ("place", [station], {"cf_role": "timeseries_id"})})

    earlier = read(file("A12", "mean"))
    for newer, named in ((("B12", "mean"), "station B12"), (("A12", "maximum"), "maximum values")):
        with pytest.raises(InputError, match=named):
            read(file(*newer), like=earlier)


def test_times_are_counted_before_they_are_loaded(tmp_path):
    with pytest.importorskip("netCDF4").Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("time", 10**12)
        file.createVariable("time", "f8", ["time"], chunksizes=[1000]).units = "days since 2000-01-01"
    with pytest.raises(InputError, match="limit of 5,000,000 values of 'time'"):
        read((tmp_path / "huge.nc").read_bytes())
