"""Workbooks of several sheets."""

import pandas as pd
import pytest

from hydrotune.errors import InputError
from tests.readers.files import DAYS, assert_flows, days_by_months, flows, read, workbook
from tests.support import ROOT

JANUARY, FEBRUARY, MARCH = (DAYS[DAYS.index.month == month] for month in (1, 2, 3))


def rows(flow, *above, name="flow", dates="%Y-%m-%d"):
    return [*([line] for line in above), ["date", name], *([f"{d:{dates}}", v] for d, v in flow.items())]


def test_a_sheet_for_each_year():
    content = (ROOT / "tests" / "fixtures" / "layouts" / "more" / "sheet_per_year.xlsx").read_bytes()
    record = read(content)
    assert (record.count, record.values.mean()) == (1096, pytest.approx(6.498367))
    assert "Joined the sheets '2011', '2012', '2013'" in record.announcement()


@pytest.mark.parametrize(
    ("sheets", "expected"),
    [
        ({"Mar": rows(MARCH), "Notes": [["Weir"]], "Jan": rows(JANUARY), "Feb": rows(FEBRUARY)}, DAYS),
        ({"old": rows(DAYS[:40], dates="%m/%d/%Y"), "new": rows(DAYS[39:], dates="%m/%d/%Y")}, DAYS),
        ({"1": rows(JANUARY), "2": [["note", *row[::-1]] for row in rows(MARCH)]}, pd.concat([JANUARY, MARCH])),
        ({"Jan": rows(JANUARY, "Flow in cfs"), "Later": rows(DAYS[31:])}, DAYS),
        ({"1": rows(JANUARY), "2": rows(2 * DAYS)}, JANUARY),
        ({"Mill": rows(JANUARY), "Otter": rows(MARCH)}, JANUARY),
        ({"09990001": rows(JANUARY), "09990002": rows(FEBRUARY)}, JANUARY),
        ({"1": rows(JANUARY, "Station: A"), "2": rows(FEBRUARY, "Station: B")}, JANUARY),
        ({"1": rows(JANUARY, "Flow in cfs"), "2": rows(FEBRUARY, "Flow in m3/s")}, JANUARY),
        ({"1": rows(JANUARY), "2": rows(FEBRUARY, name="rain")}, JANUARY),
        ({"1": rows(JANUARY), "2": rows(flows(6, "MS", "2011-02"))}, JANUARY),
    ],
    ids=["months", "next", "columns", "title", "overlap", "names", "numbers", "station", "unit", "quantity", "step"],
)
def test_only_sheets_of_one_series_are_joined(sheets, expected):
    assert_flows(read(workbook(sheets)), expected)


def test_a_sheet_that_is_asked_for_stands_alone():
    assert_flows(read(workbook({"Jan": rows(JANUARY), "Feb": rows(FEBRUARY)}), sheet="Feb"), FEBRUARY)


def test_a_yearbook_may_have_its_years_only_in_the_sheets_names():
    years = {"2011": flows(365), "2012": flows(366, start="2012")}
    sheets = {name: [line.split(",") for line in days_by_months(flow, "").splitlines()] for name, flow in years.items()}
    assert_flows(read(workbook(sheets)), pd.concat(years.values()))


def test_a_fault_in_a_later_year_is_named():
    later = rows(flows(9, start="2012"))
    later[4][0] = "2012-01-O4"
    with pytest.raises(InputError, match="sheet '2012', line 5"):
        read(workbook({"2011": rows(JANUARY), "2012": later}))
