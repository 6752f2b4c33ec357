import calendar
import datetime
import gzip
import json
import re

import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, RecordWarning
from tests.readers.files import (
    DAYS,
    HOURS,
    MONTHS,
    YEAR,
    assert_flows,
    days_across,
    days_by_months,
    features,
    flows,
    hours_across,
    hydrological,
    lines,
    read,
    waterml,
    workbook,
    years_by_months,
    zipped,
)
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "fixtures" / "layouts"
EXPECTED = pd.read_csv(SAMPLES / "expected.csv", index_col="file")
#: These hold several series, and the reader's refusal offers this one.
COLUMNS = {"imgw_hydrological_year.csv": "column 8", "usbr_stacked_headers.xlsx": "Lower:Gains.Total Inflow"}


@pytest.mark.parametrize("name", EXPECTED.index)
def test_agency_layouts(name):
    if name in COLUMNS:
        with pytest.raises(InputError, match=f"--column: .*'{COLUMNS[name]}'"):
            ht.read_series(SAMPLES / name)
    record, expected = ht.read_series(SAMPLES / name, column=COLUMNS.get(name)), EXPECTED.loc[name]
    found = record.to_pandas().squeeze().dropna()
    assert (record.step, len(found)) == (expected.step, expected.n_values)
    assert list(found.index[[0, -1]]) == [pd.Timestamp(expected.first_date), pd.Timestamp(expected.last_date)]
    assert found.mean() == pytest.approx(expected["mean"], abs=1e-6)


def in_utc(zone):
    return lambda flow: lines(flow.tz_localize(zone).tz_convert("UTC"), "{d:%Y-%m-%dT%H:%M}Z,{v}")


def a_second_early(flow):
    early = [(d - pd.Timedelta(seconds=d.hour % 2)).to_pydatetime() for d in flow.index]
    return workbook([["Time", "Flow"], *zip(early, flow, strict=True)])


def date_and_time_cells(flow):
    return workbook(
        [["Date", "Time", "Flow"], *([d.normalize().to_pydatetime(), d.time(), v] for d, v in flow.items())]
    )


def as_floats(write, style):
    """Every number, also those of the dates and the header."""
    return lambda flow: re.sub(r"\d[\d.]*", lambda number: format(float(number[0]), style), write(flow))


def in_full_width(flow):
    wide = str.maketrans("0123456789.-", "０１２３４５６７８９．－")
    return workbook([["date", "flow"], *(line.translate(wide).split(",") for line in lines(flow, header="").split())])


def readings(flow):
    return [{"date": f"{d:%Y-%m-%d}", "value": v, "quality": "Good"} for d, v in flow.items()]


METADATA = "file,made,2014-02-01T10:00\nstation,id,99001\ntype,units,m3/s\ndata,first,2011-01-01\ndata,last,2013-12-31"
#: For each, flows and what writes them.
LAYOUTS = {
    "days across": (DAYS, days_across),
    "days across, with flags": (DAYS, lambda flow: days_across(flow, "01/{m.month:02d}/{m.year}", "date", "Q{}", 1)),
    "days across, under a year": (DAYS, lambda flow: "2011年\n" + days_across(flow, "{m.month}月", "月", "{}日")),
    "days across, as floats": (DAYS, as_floats(days_across, "")),
    "days across, with exponents": (DAYS, as_floats(days_across, ".6e")),
    "full-width cells": (DAYS, in_full_width),
    "hours across": (HOURS, hours_across),
    "hours across, to 24": (HOURS.shift(freq="h"), lambda flow: hours_across(flow, "H{}", first=1)),
    "days by months": (YEAR, days_by_months),
    "hydrological years": (flows(365, start="2010-11-01"), hydrological),
    "months as floats": (flows(365, start="2010-11-01"), lambda flow: hydrological(flow).replace("\n", ".0\n")),
    "date parts as floats": (YEAR, lambda flow: lines(flow, "9901.0,{d.day}.0,{d.month}.0,{d.year}.0,{v}", "")),
    "date/time": (DAYS, lambda flow: lines(flow, "{d:%Y%m%d}/1200 {v}", "#SYS X\n#TIME 20140105/0900\n#OPER xxx")),
    "date time": (HOURS, lambda flow: lines(flow, "Z,{d:%Y%m%d %H%M},{v}", "STATION_ID,DATE TIME,VALUE")),
    "day 00": (MONTHS, lambda flow: lines(flow, "{d:%Y-%m}-00,{v}")),
    "date and time cells": (HOURS, date_and_time_cells),
    "a second early": (HOURS, a_second_early),
    **{zone: (YEAR[:120], in_utc(zone)) for zone in ("Europe/London", "Asia/Tokyo", "America/Denver")},
    "metadata": (DAYS, lambda flow: lines(flow, header=METADATA)),
    "three decimals": (DAYS.round(), lambda flow: lines(flow, "{d:%Y-%m-%d};--:--;{v:9.3f}", "# A\ndate;hh:mm; Value")),
    "lines in quotes": (DAYS, lambda flow: lines(flow, '"{d:%Y-%m-%d},{v},""A"""', "")),
    "JSON": (DAYS, lambda flow: json.dumps({"meta": {"limit": 100}, "items": readings(flow)})),
    "JSON Lines": (DAYS, lambda flow: "\n".join(map(json.dumps, readings(flow)))),
    "JSON pairs": (DAYS, lambda flow: json.dumps({"data": [[f"{d:%Y-%m-%d}", v] for d, v in flow.items()]})),
    "JSON columns": (DAYS, lambda flow: json.dumps({"time": list(flow.index.astype(str)), "discharge": list(flow)})),
    "WaterML": (DAYS, lambda flow: waterml(("Gage height, ft", "ft", flow / 9), ("Streamflow", "ft3/s", flow))),
    "gzip": (DAYS, lambda flow: gzip.compress(lines(flow).encode())),
    "zip": (DAYS, lambda flow: zipped(**{"data/a.csv": lines(flow), "__MACOSX/._a.csv": "x"})),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_is_read_whole_and_a_row_or_two_at_a_time(name):
    flow, write = LAYOUTS[name]
    record = read(write(flow))
    assert_flows(record, flow)
    for newer in (flow[-1:], flow[-2:]) if "hours across" not in name else (flow[-24:],):
        assert_flows(read(write(newer), like=record), newer)


@pytest.mark.parametrize("encoding", ["cp932", "euc_jp", "gbk"])
def test_east_asian_encodings_are_told_apart(encoding):
    assert read(lines(DAYS, header="年月日,流量").encode(encoding)).column == "流量"


def test_metadata_and_comments_do_not_name_the_flow():
    assert read(LAYOUTS["metadata"][1](DAYS)).column == read(LAYOUTS["date/time"][1](DAYS)).column == "column 2"


def test_a_checked_month_is_preferred_to_the_raw_one():
    raw = days_across(DAYS + 1, "raw,{m.year},{m.month}", "status,year,month")
    record = read(raw + days_across(DAYS["2011-02":"2011-02"], "checked,{m.year},{m.month}", ""))
    assert_flows(record, DAYS + (DAYS.index.month != 2))
    assert "checked values to the raw ones on 28 dates" in record.announcement()


def test_a_parameters_code_may_be_saved_as_a_float():
    header = "Discharge (PARAM = 1) and Water Level (PARAM = 2)\nPARAM,Date,Value"
    record = read(lines(DAYS / 9, "2.0,{d:%Y-%m-%d},{v}", header) + lines(DAYS, "1.0,{d:%Y-%m-%d},{v}", ""))
    assert_flows(record, DAYS)
    assert_flows(read(lines(DAYS, "1,{d:%Y-%m-%d},{v}", header), like=record), DAYS)


def test_a_row_of_months_with_no_year_is_named_unless_it_is_a_summary():
    rows = [label + ",2.5" * 12 for label in ("1980", "", "1982", "Mean")]
    record = read("\n".join(["year," + ",".join(calendar.month_abbr[1:]), *rows]))
    assert [text for text in record.remarks if "Skipped" in text] == ["Skipped line 3, which has values but no year."]


def test_calculated_flows_fill_the_gaps_of_original_ones():
    text = "date;Original;Calculated\n2011-01-01;1.5;9.5\n2011-01-02;-999.000;2.5\n2011-01-03;3.5;-999.000\n"
    assert list(read(text).values) == [1.5, 2.5, 3.5]
    assert list(read(text, column="Calculated").values) == [9.5, 2.5]


def test_31_gauges_are_not_taken_for_days():
    table = pd.DataFrame({f"g{number}": MONTHS + number for number in range(1, 32)})
    with pytest.raises(InputError, match="--column: 'g1'"):
        read(table.to_csv())
    assert_flows(read(table.to_csv(), column="g7"), MONTHS + 7)


def test_a_water_year_of_days_by_months():
    flow = flows(366, start="2011-10-01")
    footer = "Mean," + ",".join(["5.5"] * 12)
    assert_flows(read(days_by_months(flow, "Water year 2012\n", first_month=10) + footer), flow)


@pytest.mark.parametrize(
    ("flow", "write"), [(DAYS, days_across), (HOURS, hours_across), (YEAR, days_by_months), (MONTHS, years_by_months)]
)
def test_a_wide_table_between_spaces_is_read_unless_a_row_lacks_a_value(flow, write):
    text = write(flow).replace(",", " ")
    assert_flows(read(text), flow)
    with pytest.raises(InputError, match="spaces cannot show which"):
        read(text.replace(f" {flow.iloc[3]} ", " ", 1))


def test_a_value_on_a_day_that_does_not_exist_is_refused():
    header = ",".join(calendar.month_abbr[1:])
    with pytest.raises(InputError, match=r"line 32.*2011-02-30"):
        read(f"2011\nday,{header}\n" + "".join(f"{day},1.5,{'' if day == 29 else 2.5}\n" for day in range(1, 32)))


def test_readings_at_one_hour_of_utc_can_keep_their_dates():
    text = lines(DAYS, "{d:%Y-%m-%d}T18:00Z,{v}")
    assert "--start 2011-01-01 keeps" in read(text).announcement()
    record = read(text, start=datetime.date(2011, 1, 1))
    assert_flows(record, DAYS)
    assert_flows(read(text, like=record), DAYS)


@pytest.mark.parametrize("spelling", ["Mill\xa0Créek", "Mill  Créek\u200b", "Mill Cre\u0301ek"])
def test_spellings_that_look_alike_are_one_station(spelling):
    text = lines(DAYS[:9], "Mill Créek,{d:%Y-%m-%d},{v}", "station,date,flow")
    assert_flows(read(text + lines(DAYS[9:], spelling + ",{d:%Y-%m-%d},{v}", "")), DAYS)


def test_a_header_that_looks_like_a_formula_stays_whole():
    assert read(lines(DAYS, header="date,=1+1")).column == "=1+1"


def test_a_stations_number_does_not_stand_in_for_blank_flows():
    with pytest.raises(InputError, match="no column of values"):
        read(lines(DAYS, "9901,{d:%Y-%m-%d},", ""))


#: Only their units say what these are.
LEVELS = [
    "date,Veetase (cm)",
    "date,veetase_cm",
    "date,Valeur (en m)",
    '"date","Стан, см"',
    "date,Vannhøyde\n,m",
    "date,W [m ü. NN]",
    "Einheit: m\ndate,Tageswert",
    "Station: Otterby\nVeetase i cm\ndate,Keskmine",
    "Parameter,Unit\nH,ft\n\ndate,reading",
]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (lines(DAYS, header="date,storage_af"), "storage"),
        (lines(DAYS, header="date,123_00095_00003"), "conductance"),
        (lines(DAYS, "{d:%Y-%m-%d},water level,{v}", "Date,Parameter/Paramètre,Value"), "water level"),
        (lines(DAYS, header="River Flow Archive\nParameter: rainfall\ndate,value"), "precipitation"),
        (waterml(("Gage height, ft", "ft", DAYS)), "water level"),
        *((lines(DAYS, header=header), "water level") for header in LEVELS),
        (lines(DAYS, "{d:%Y-%m-%d},{v} cm", "date,x"), "water level"),
        (lines(DAYS, "{d:%Y-%m-%d},{v},m NAP", "date,x,eenheid"), "water level"),
        (lines(DAYS, "{d:%Y-%m-%d};{v};9{v}", "Nr.;7\nTageswerte [cm]\nDatum;Mittelwert;Maximum"), "water level"),
        (days_across(DAYS, header="Ühik: cm\nyear,month"), "water level"),
        (json.dumps({"header": {"units": "m"}, "events": readings(DAYS)}), "water level"),
        *(((SAMPLES / "more" / f"{name}_stage.csv").read_bytes(), "water level") for name in ("smhi", "berlin")),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_another_quantity_does_not_pass_for_flow(text, kind):
    with pytest.raises(InputError, match=f"holds {kind}, not flow.*--column") as refused:
        read(text)
    with pytest.warns(RecordWarning, match=f"holds {kind}, not flow"):
        record = read(text, column=str(refused.value).split("'")[1])
    assert read(text, like=record).checksum() == record.checksum()


@pytest.mark.parametrize(
    "header",
    [
        "date,Rainy River",
        "Station: Otterby\nElevation (m): 120\ndate,value",
        "Otterby, 120 m\nAltitude unit: m\ndate,value",
        "Station,Höjd (m)\nOtterby,120\n\ndate,value",
        "Wasserstand in cm\nAbfluss in l/s\ndate,Mittelwert",
    ],
)
def test_a_gauges_name_or_height_is_not_another_quantity(header):
    assert "not flow" not in read(lines(DAYS, header=header), column=2).announcement()


def test_a_level_beside_the_flow_is_told_by_its_unit():
    assert_flows(read(lines(DAYS, "{d:%Y-%m-%d},{d.day}.5,{v}", "date,Veetase (cm),Vooluhulk")), DAYS)


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ((SAMPLES / "more" / "waterml1.xml").read_bytes(), "WaterML in XML.*format=json"),
        ((SAMPLES / "more" / "fews_pi.xml").read_text().encode("utf-16"), "FEWS PI XML.*PI_JSON"),
        (gzip.compress(b'<flows><flow date="2011-01-01">1.5</flow></flows>'), "XML.*CSV or JSON"),
        ("\n<!DOCTYPE html><html><body>Error 503</body></html>", "web page"),
    ],
    ids=["WaterML", "FEWS", "other", "HTML"],
)
def test_markup_is_named_with_the_form_that_is_read(content, named):
    with pytest.raises(InputError, match=named):
        read(content)


@pytest.mark.parametrize(("start", "freq"), [("1969-12-01", "D"), ("1969-12-31", "h"), ("1967-01-01", "MS")])
@pytest.mark.parametrize("unit", ["s", "ms", "ns"])
def test_unix_times_may_cross_1970(start, freq, unit):
    flow = flows(60, freq, start)
    counts = flow.set_axis(flow.index.as_unit(unit).astype("int64"))
    assert_flows(read(lines(counts, "{d},{v}", "time,flow")), flow)
    assert_flows(read(json.dumps(list(counts.items()))), flow)
    if unit == "ms":
        assert_flows(read(counts.to_json()), flow)


@pytest.mark.parametrize(
    "beside",
    [
        {"links": [{"rel": "self", "href": "items"}, {"rel": "next", "href": "items?cursor=a"}]},
        {"links": [{"rel": "prev", "href": "items?offset=0"}]},
        {"links": {"next": "items?page=2"}},
        {"@odata.nextLink": "items?skip=90"},
    ],
)
def test_one_page_of_several_is_refused(beside):
    with pytest.raises(InputError, match="pages are missing"):
        read(features(DAYS, **beside))


def test_a_whole_answer_is_dated_by_its_readings_and_not_by_their_last_change():
    assert_flows(read(features(DAYS[:50], next=None, links=[{"rel": "self", "href": "items"}])), DAYS[:50])
