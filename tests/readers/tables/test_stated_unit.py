import json

import pytest

from tests.readers.files import DAYS, lines, read, waterml
from tests.support import ROOT

FEW = DAYS[:8]


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("flow_cfs", "cfs"),
        ("flow_m3s", "m3/s"),
        ("discharge_mm_day", "mm/day"),
        ("Q [l/s]", "l/s"),
        ("Flow (Otterby) (m^3/s)", "m^3/s"),
        ("Flow (cfs-days)", "cfs-days"),
        ("Flow (l/s/km2)", "l/s/km2"),
        ("径流量（亿m³）", "亿m³"),
        ("123_00060_00003", "ft³/s"),
        ("flow (observed)", ""),
        ("flow (gauge 0123)", ""),
        ("Wert [in l/s]", "l/s"),
        ("Hodnota (v m3/s)", "m3/s"),
        ("flow_in", ""),
        ("log_flow_cfs", ""),
    ],
)
def test_from_the_name(name, unit):
    assert read(lines(FEW, header=f"date,{name}")).unit == unit


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (lines(FEW, header="date,flow\n,ML/day"), "ML/day"),
        (lines(FEW, "{d:%Y-%m-%d},{v},CFS", "date,value,units"), "CFS"),
        (lines(FEW, "{d:%Y-%m-%d},{v} m3/s"), "m3/s"),
        (lines(FEW, "{d:%Y-%m-%d},{v},a1-flow-m-86400-m3s-qualified", "date,value,measure"), "m3/s"),
        (lines(FEW, header="# Unit of measure: m³/s\ndate,value"), "m³/s"),
        (waterml(("Streamflow", "ft3/s", FEW)), "ft3/s"),
        (json.dumps({"units": {"q": "m³/s"}, "daily": {"time": ["2011-01-01", "2011-01-02"], "q": [1, 2]}}), "m³/s"),
        (lines(FEW, header="# Record flow (cfs): 1200\ndate,flow"), ""),
        (lines(FEW, "{d:%Y-%m-%d},{v},{d.day}.5", "# Rain unit: mm\ndate,flow,rain"), ""),
        (lines(FEW, header="Unit,Parameter,Source\nl/s,Q,weir\n\ndate,value"), "l/s"),
        (lines(FEW, "{d:%Y-%m-%d},{v},{d.day}.5", "# rain: sum [in]\n# Q: at the weir [mm]\ndate,Q,rain"), "mm"),
    ],
    ids=[
        "row",
        "column",
        "cells",
        "measure",
        "preamble",
        "WaterML",
        "JSON",
        "a figure's",
        "a driver's",
        "table",
        "legend",
    ],
)
def test_from_elsewhere_in_the_file(text, unit):
    assert read(text).unit == unit


def test_the_option_overrules_the_file():
    assert read(lines(FEW, header="date,flow_cfs"), unit="m3/s").unit == "m3/s"


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("smhi_flow.csv", "m³/s"),
        ("hydroportail_flow.csv", "m³/s"),
        ("fews_pi.json", "m3/s"),
        ("caravan_units.nc", "mm/d"),
    ],
)
def test_from_agencies_files(name, unit):
    if name.endswith(".nc"):
        pytest.importorskip("netCDF4")
    record = read((ROOT / "tests" / "fixtures" / "layouts" / "more" / name).read_bytes())
    assert (record.unit, record.values.mean()) == (unit, pytest.approx(3.653956))
