import inspect
import io
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.readers import read_like
from hydrotune.series.diagnostics import diagnose
from tests.support import FORMAT_1, river

NAN = np.nan


def read(text, encoding_used="utf-8", **options):
    return ht.read_series(io.BytesIO(text.encode(encoding_used)), **options)


def facts(record):
    return record.label(0), record.step, [None if np.isnan(value) else value for value in record.values]


@pytest.mark.parametrize(
    "text",
    [
        "date,flow\n1979-11-01,1.5\n1979-12-01,2\n1980-01-01,1234.5\n",
        "Datum;Abfluss [m³/s]\r01.11.1979;1,5\r01.12.1979;2\r01.01.1980;1.234,5\r",
        'River X\n\nmonth,Q\n,m3/s\n11/30/1979,1.5\n\n12/31/1979,2\n1/31/1980,"1,234.5"\nTotal,1238\nSource: agency, 2020\n',
        "# site 7\n# ym flow\n197911 1.5\n197912 2\n198001 1234.5\n",
        "时间,径流量\n1979年11月,1.5\n1979年12月,2\n1980年1月,1234.5\n",
        "Jan 1980\t1 234,5\nDec 1979\t2\nNov 1979\t1,5\n",
        "Month,Flow\nNov-79,1.5\nDec-79,2\nJan-80,1234.5\n",
        "date,value\n29160,1.5\n29190,2\n29221,1234.5\n",
        "Month,Year,Runoff\n11,1979,1.5\n12,1979,2\n1,1980,1234.5\n",
        "年,月,流量\n1979,11,1.5\n,12,2\n1980,1,1234.5\n",
        "1979 Nov 1.5\n1979 Dec 2\n1980 Jan 1234.5\n",
        "time,flow\n1979.833,1.5\n1979.917,2\n1980,1234.5\n",
        "time,flow\n310262400,1.5\n312854400,2\n315532800,1234.5\n",
        "month,flow\n11/79,1.5\n12/79,2\n01/80,1234.5\n",
        "time,flow\n1979.11,1.5\n1979.12,2\n1980.01,1234.5\n",
        ",site_no,date,q,q_flag\n0,0143,1979-11-15,1.5,1\n1,0143,1979-12-15,2,0\n2,0143,1980-01-15,1234.5,3\n",
        '"date" "flow"\n"1" 1979-11-01 1.5\n"2" 1979-12-01 2\n"3" 1980-01-01 1234.5\n',
        "sep=;\ndate;flow;;\n1979/11;1.5 E;;\n1979/12;<2;;\n1979/12;2;;\n1980/01;1.2345e3;;\n;;;\n",
        'date,"Flow\n(m3/s)",note\n1 Nov 1979,1.5,"ice,\nthen thaw"\n1 Dec 1979,2,\n1 Jan 1980,1234.5,\n',
        '"date,flow"\n"1979-11-01,1.5"\n"1979-12-01,2"\n"1980-01-01,1234.5"\n',
        "date,level,discharge\n1979-10-01,3,\n1979-11-01,3.1,1.5\ndate,level,discharge\n1979-12-01,3.2,2\n1980-01-01,9,1234.5\n",
        "date,variable,value\n1979-11,flow,1.5\n1979-11,rain,7\n1979-12,flow,2\n1979-12,rain,8\n1980-01,flow,1234.5\n",
        "Date        Level   Flow (cfs)\n1979-11-01   3.10    1.5\n1979-12-01           2.0\n1980-01-01   9.00 1234.5\n",
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Mean\n1979,,,,,,,,,,,1.5,2,9\n1980,1234.5,-,-\nMean,4,5,6\n",
        "Water year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n1980,,1.5,2,1234.5\n",
    ],
)
def test_spellings_of_one_record(text):
    assert facts(read(text)) == ("1979-11-01", "monthly", [1.5, 2, 1234.5])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("流量", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "gbk")]
    + [(name, "latin-1") for name in ("Débit m³/s", "Größe", "Vazão", "Precipitação", "Q (m³/s)", "T °F")],
)
def test_encodings(name, encoding):
    assert read(f"date,{name}\n2000-01-01,1\n2000-01-02,2\n", encoding, column=name).column == name


def test_a_unit_in_latin_1_is_understood_even_where_the_header_is_too_short_to_show_its_encoding():
    earlier = read("date,flow (l/s)\n2000-01-01,1\n2000-01-02,2\n")
    newer = read_like(earlier, io.BytesIO("date,flow (m³/s)\n2000-01-03,2\n".encode("latin-1")))
    assert list(newer.values) == [2000]


DATE_FORMATS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%Y%m%d",
    "%d-%b-%Y",
    "%Y年%m月%d日",
    "%Y-%m-%dT09:00:00+10:00",
]


@given(
    st.sampled_from(DATE_FORMATS),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("|", ".")]),
    st.sampled_from(["MS", "ME", "D"]),
    st.integers(1700, 2020),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["NA", "-999", "Ice", "--"]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 99),
)
def test_round_trips(date_format, marks, freq, year, line_end, blank, header, newest_first, seed):
    rng = np.random.default_rng(seed)
    flow = pd.Series(rng.lognormal(3, 2, 40).round(2), pd.date_range(f"{year}-03-01", periods=40, freq=freq))
    flow.iloc[rng.integers(1, 39, 3)] = NAN
    cells = [
        (date.strftime(date_format), blank if np.isnan(value) else str(value).replace(".", marks[1]))
        for date, value in flow.items()
    ]
    rows = [("date", "flow")] * header + cells[:: -1 if newest_first else 1]
    record = read(line_end.join(marks[0].join(row) for row in rows))
    assert (record.label(0), record.step) == (f"{year}-03-01", "daily" if freq == "D" else "monthly")
    assert np.array_equal(record.values, flow, equal_nan=True)


def test_missing_values_absent_dates_and_zeros():
    record = read(
        "date,flow\n2000-01-01,0\n2000-01-02,Ice\n2000-01-04,-9999\n2000-01-05,#N/A\n2000-01-06,3\n2000-01-07,\n"
    )
    assert facts(record) == ("2000-01-01", "daily", [0, None, None, None, None, 3])
    assert all(said in record.announcement() for said in ("4 missing", "'Ice'", "-9999", "1 row after"))


def test_thousands_are_told_from_decimals_by_the_whole_column():
    def values(cells, delimiter="\t", **options):
        return list(
            read("".join(f"2000-01-0{day}{delimiter}{cell}\n" for day, cell in enumerate(cells, 1)), **options).values
        )

    assert values(["1,234", "655", "87", "901"]) == values(["1.234", "655", "87", "901"], ";") == [1234, 655, 87, 901]
    assert values(["1,234", "0,655"]) == values(["1.234", "0.655"], ";") == [1.234, 0.655]
    assert values(["1,234", "2,500"], decimal=".") == [1234, 2500]
    with pytest.raises(InputError, match=r"line 1.*'1,234'.*--decimal"):
        values(["1,234", "2,500"])


@pytest.mark.slow
@pytest.mark.parametrize("with_offset", [True, False])
@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Australia/Sydney"])
def test_hourly_data_across_clock_changes(zone, with_offset):
    """Without offsets, a summer is found between its two changes, and the last one has no end."""
    moments = pd.date_range("2020-03-05", "2020-04-08" if with_offset else "2021-04-08", freq="h", tz=zone)
    flow = pd.Series(
        np.random.default_rng(0).random(len(moments)), moments if with_offset else moments.tz_localize(None)
    )
    record = read(flow.rename("flow").to_csv())
    assert record.step == "hourly"
    assert np.array_equal(record.values, flow)


def test_two_digit_years_find_their_century():
    text = "date,flow\n" + "".join(f"1/15/{year % 100:02d},{year}\n" for year in range(1927, 2010))
    assert read(text).label(0) == "1927-01-01"
    assert read(text, start="1827").label(0) == "1827-01-01"


def test_a_bare_column_keeps_its_blank_lines():
    for text in ("flow\n1.5\n\n2\n", "1,5\nNA\n2\n"):
        assert facts(read(text, step="monthly", start="1979-11")) == ("1979-11-01", "monthly", [1.5, None, 2])


def test_resampling_equals_pandas_and_leaves_thin_months_missing():
    flow = river(400, "D")
    flow["1980-03-01":"1980-03-10"] = flow["1980-05-01":"1980-05-03"] = NAN
    expected = flow.resample("MS").mean()[:13]
    expected["1980-03-01"] = NAN
    assert np.allclose(ht.read_series(flow, resample="monthly").values, expected, equal_nan=True)


STATIONS = "station,date,flow\n" + "".join(
    f"{s},2000-01-0{d},{d * k}\n" for k, s in enumerate("AB", 1) for d in (1, 2, 3)
)


def test_one_station_can_be_chosen():
    assert list(read(STATIONS, where="station=B").values) == list(read(STATIONS, column="B").values) == [2, 4, 6]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "empty"),
        ("date,flow\n", "no rows of numbers"),
        ("1.5\n2.5\n", "--step and --start"),
        ("time,flow\n" + "".join(f"{i},{i % 7}.5\n" for i in range(1, 500)), "--step and --start"),
        ("date,North,South\n2000-01-01,1,2\n2000-01-02,3,4\n", "--column: 'North', 'South'"),
        ("date,flow,rain\n2000-01-01,,2\n2000-01-02,,4\n", "'flow' holds no numbers"),
        ("date,site_no\n2000-01-01,143\n2000-01-02,143\n", "no column of values"),
        (STATIONS, "--where 'station=A'"),
        (STATIONS.replace("station", "ort"), "--where 'ort=A'"),
        (STATIONS.replace("B,2000", "B,2001"), "--where 'station=A'"),
        ("date,flow\n2000-01-01,1\n2000-01-02,2\n2000-01-02,3\n", "line 4.*2000-01-02.*line 3"),
        ("date,flow\n2000-01-01,1\n2000-02-30,2\n2000-03-01,3\n", "line 3.*no date 2000-02-30"),
        ("date,flow\n2000-01-01,1\n2000-01-O2,2\n2000-01-03,3\n", "line 3.*'2000-01-O2'"),
        ("date,flow\n2000-01-01,1\n2000-01-02,2.3.4\n2000-01-03,3\n", "line 3.*'2.3.4'"),
        ("time,flow\n" + "".join(f"{86_400 * d}{'000' * (d == 11_005)},1\n" for d in range(11_000, 11_020)), "line 7"),
        ("date,flow\n2000-01-01,1,5\n2000-01-02,2,5\n", "decimal comma"),
        ("date,flow\n01/02/2000,1\n01/03/2000,2\n", "--date-order"),
        ("date,flow\n" + "".join(f"2000-01-0{d},1\n" for d in range(1, 8)) + "9000-01-08,1\n", "line 9.*9000-01-08"),
        ("date,flow\n2000-01-01,1\n2000-01-11,2\n2000-01-21,2\n2000-02-01,2\n", "--resample"),
        ("date,A\n2000-01-01,1\n2000-01-02,1\n2000-01-03,2\ndate,B\n2000-01-04,2\n", "another table"),
        ("date a flow\n2000-01-01 1 2\n2000-01-02 3\n2000-01-03 1 2\n", "line 3.*NA"),
        ("Year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep\n1980,1,2,3\n", "--start"),
        ("\x1f\x00\x00\x00\x08abcdefghijklmnop", "not text"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(text, named):
    with pytest.raises(InputError, match=named):
        read(text)


def test_workbooks_parquet_pandas_and_standard_input_agree(tmp_path, monkeypatch):
    table = river(30).round(3).to_frame().assign(rain=np.arange(30) % 7 * 1.5)
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame(["About this file"]).to_excel(book, sheet_name="Notes", index=False, header=False)
        table.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
        (2 * table).to_excel(book, sheet_name="Doubled")
    table.to_parquet(tmp_path / "t.parquet")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(table.to_csv().encode())))
    ways = [
        tmp_path / "book.xlsx",
        tmp_path / "t.parquet",
        "-",
        table.reset_index(),
        table.to_period(),
        table.tz_localize("Asia/Tokyo"),
    ]
    assert {ht.read_series(way, drivers="all").checksum() for way in ways} == {
        ht.read_series(table, drivers="rain").checksum()
    }
    assert np.array_equal(ht.read_series(tmp_path / "book.xlsx", sheet="doubled").values, 2 * table["flow"])


def test_newer_data_are_read_like_the_training_file():
    earlier = read(
        "date\tNorth\tSouth\train\n13/01/2000\t1,5\t2\t0\n14/01/2000\t3\t4\t1\n", column="North", drivers="rain"
    )

    def newer(text):
        return read_like(earlier, io.StringIO(text))

    assert facts(newer("date\tSouth\tNorth\train\n01/02/2000\t9\t1,250\t0\n")) == ("2000-02-01", "daily", [1.25])
    assert facts(newer("date,flow,rain\n2000-02-01,7.5,0\n"))[2] == [7.5]
    for text, named in (
        ("date,North\n2000-02-01,1\n", "driver 'rain'"),
        ("date,South,rain\n2000-02-01,1,0\n", "'North'"),
    ):
        with pytest.raises(InputError, match=named):
            newer(text)


def test_a_record_keeps_only_what_its_reading_decided():
    assert read("date,flow\n2000-01-01,1\n2000-01-02,2\n", column="flow").read_options == {}
    days = "".join(f"{day}/01/2000;{name};{day},5\n" for day in range(1, 32) for name in "AB")
    assert read(f"date;station;flow\n{days}", where="station=B", resample="Monthly", encoding="ascii").read_options == {
        "encoding": "ascii",
        "where": {"station": "B"},
        "station": "B",
        "decimal": ",",
        "date_order": "day-first",
        "resample": "monthly",
        "source_step": "daily",
    }


def test_newer_data_take_every_option_of_read_series():
    unset = dict.fromkeys(list(inspect.signature(ht.read_series).parameters)[1:])
    newer = read_like(ht.read_series(river(24)), io.StringIO("3\n4\n"), **unset | {"start": "1982-01"})
    assert facts(newer) == ("1982-01-01", "monthly", [3, 4])


@pytest.mark.slow
def test_a_misspelt_option_for_newer_data_is_refused(tmp_path):
    folder = shutil.copytree(FORMAT_1.with_name("format-3") / "model", tmp_path / "model")
    model, manifest = ht.load_model(folder), (folder / "model.json").read_bytes()
    for data in (model.history.to_pandas(), model.history):
        with pytest.raises(InputError, match=r"option 'colum'\. Did you mean 'column'"):
            model.read(data, colum="flow")
        with pytest.raises(InputError, match=r"'dateorder'\. Did you mean 'date_order'"):
            ht.update(folder, data, dateorder="day-first")
    assert (folder / "model.json").read_bytes() == manifest


@pytest.mark.slow
def test_real_agency_files(shared_data):
    for row in pd.read_csv(shared_data / "raw" / "expected.csv").itertuples():
        column = row.value_column if "three_stations" in row.file else None
        record = ht.read_series(shared_data / "raw" / row.file, column=column)
        found = [record.summary()[key] for key in ("step", "start", "end", "count", "mean")]
        assert found == [row.step, row.first_date, row.last_date, row.n_values, pytest.approx(row.mean, abs=1e-6)]
        assert diagnose(record.head(1500))["max"] == np.nanmax(record.values[:1500])
