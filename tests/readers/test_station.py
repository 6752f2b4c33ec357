"""Newer data must be of the model's station and statistic, wherever both files state them."""

import json
from dataclasses import replace

import pytest

from hydrotune.errors import InputError
from hydrotune.readers import read_like
from tests.readers.files import DAYS, HOURS, assert_flows, features, lines, read, waterml

FEW, NEW = DAYS[:8], DAYS[8:9]
WORDS = {"00001": "Maximum", "00003": "Mean", "00011": "instantaneous"}


def in_columns(flow, site="09990001", statistic="00003"):
    return lines(flow, f"{int(site)},{int(statistic)},{{d}},{{v}}", "site_no,stat_cd,date,flow")


def above_the_data(flow, site="09990001", statistic="00003"):
    return lines(flow, "{d:%Y-%m-%d};{v}", f"Stationsnamn;StationsId\nWendle;{site}\n\nDatum;{WORDS[statistic]} flow")


def fews(flow, site="09990001", statistic="00003"):
    events = [{"date": f"{d:%Y-%m-%d}", "value": v} for d, v in flow.items()]
    return json.dumps({"timeSeries": [{"header": {"type": WORDS[statistic], "locationId": site}, "events": events}]})


def usgs(flow, **series):
    return waterml(("Streamflow", "ft3/s", flow), **series)


@pytest.mark.parametrize("write", [usgs, features, fews, in_columns, above_the_data])
def test_another_station_or_statistic_is_refused(write):
    earlier = read(usgs(FEW))
    assert (earlier.read_options["station"], earlier.read_options["statistic"]) == ("09990001", "mean")
    assert_flows(read(write(NEW), like=earlier), NEW)
    with pytest.raises(InputError, match=r"station \S*9990002, and the model is of the station 09990001"):
        read(write(NEW, site="09990002"), like=earlier)
    with pytest.raises(InputError, match="maximum values, and the model was trained on mean values"):
        read(write(NEW, statistic="00001"), like=earlier)


def test_a_record_that_was_read_beforehand_is_checked_too():
    with pytest.raises(InputError, match="station 09990002"):
        read_like(read(usgs(FEW)), read(usgs(DAYS, site="09990002")))


def test_what_cannot_be_compared_is_accepted():
    earlier = read(usgs(FEW))
    assert_flows(read(lines(NEW), like=earlier), NEW)
    assert_flows(read(lines(NEW, "Wendle,{d},{v}", "station,date,flow"), like=earlier), NEW)
    assert_flows(read(usgs(NEW, site="09990002"), like=replace(earlier, read_options={})), NEW)


def test_another_station_can_be_asked_for():
    assert_flows(read(in_columns(NEW, site="7"), like=read(in_columns(FEW)), where="site_no=7"), NEW)


def test_readings_may_be_averaged_for_a_model_of_means():
    earlier = read(usgs(FEW))
    assert_flows(read(in_columns(HOURS, statistic="00011"), like=earlier, resample="daily"), HOURS.resample("D").mean())
    with pytest.raises(InputError, match="instantaneous values"):
        read(in_columns(NEW, statistic="00011"), like=earlier)
