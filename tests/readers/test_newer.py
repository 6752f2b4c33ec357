import io

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, UnitWarning
from hydrotune.readers import as_record, read_like

DAYS = pd.date_range("2000-01-01", "2000-10-01")


def trained_on(column="flow", date_format="%Y-%m-%d", **options):
    rows = "".join(f"{day:{date_format}},{5 + number % 7},{number % 3}\n" for number, day in enumerate(DAYS))
    return ht.read_series(io.StringIO(f"date,{column},rain\n{rows}"), column=column, drivers="rain", **options)


def flows(record):
    return {f"{date:%m-%d}": flow for date, flow in record.to_pandas().iloc[:, 0].dropna().items()}


@pytest.mark.parametrize("date_format", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize(
    "days",
    ["09-02 10-02", "09-03 09-29", "08-01 09-01 10-01 10-02", "03-04 05-20 07-01 08-11 09-09 10-02", "09-25 10-02"],
)
def test_scattered_rows_are_read_at_the_models_step(days, date_format):
    rows = "".join(f"{pd.Timestamp(f'2000-{day}'):{date_format}},7.5,0\n" for day in days.split())
    newer = read_like(trained_on(date_format=date_format), io.StringIO(f"date,flow,rain\n{rows}"))
    assert (newer.step, list(flows(newer))) == ("daily", days.split())


def test_a_monthly_file_is_not_taken_for_scattered_days():
    text = "date,flow,rain\n2000-08-01,1,0\n2000-09-01,2,0\n2000-10-01,3,0\n"
    assert read_like(trained_on(), io.StringIO(text)).step == "monthly"
    assert read_like(trained_on(), io.StringIO(text), step="daily").step == "daily"


@pytest.mark.parametrize(
    ("trained", "given", "options"),
    [("flow", "flow (m³/s)", {}), ("Rocky (cfs)", "Rocky [m3/s]", {}), ("flow", "flow", {"unit": "cumecs"})],
)
def test_flows_are_converted_to_the_models_unit(trained, given, options):
    with pytest.warns(UnitWarning, match="converted"):
        newer = read_like(
            trained_on(trained, unit="ft3/s"), io.StringIO(f"date,{given},rain\n2000-10-02,2,1\n"), **options
        )
    assert (newer.unit, newer.values[0], newer.drivers["rain"][0]) == ("ft3/s", pytest.approx(70.6293334), 1)


def test_units_that_cannot_be_related_are_never_passed_in_silence():
    text = "date,flow (mm/day),rain\n2000-10-02,2,1\n"
    with pytest.raises(InputError, match="basin's area"):
        read_like(trained_on(unit="cfs"), io.StringIO(text))
    with pytest.raises(InputError, match="unit is not known"):
        read_like(trained_on(), io.StringIO(text))


def test_averaged_amounts_keep_their_own_period():
    assert trained_on("flow (ML)", resample="monthly").unit == "ML/day"


@pytest.mark.parametrize(
    ("first", "last", "is_replaced"), [("09-01", "10-02", True), ("09-05", "10-02", False), ("10-05", "11-02", True)]
)
def test_a_month_that_the_data_cut_short_does_not_replace_the_stored_one(first, last, is_replaced):
    earlier = trained_on(resample="monthly")
    rows = "".join(f"{day:%Y-%m-%d},20,9\n" for day in pd.date_range(f"2000-{first}", f"2000-{last}"))
    newer = read_like(earlier, io.StringIO(f"date,flow,rain\n{rows}")).to_pandas()
    assert list(newer.iloc[0]) == (
        [20, 9 * newer.index[0].days_in_month] if is_replaced else list(earlier.to_pandas().iloc[-1])
    )


@pytest.mark.parametrize("column", ["flow", "discharge"])
def test_a_blank_flow_leaves_the_drivers(column):
    newer = read_like(trained_on(), io.StringIO(f"date,{column},rain\n2000-10-02,,4\n2000-10-03,Ice,6\n"))
    assert np.isnan(newer.values).all()
    assert (newer.label(0), list(newer.drivers["rain"])) == ("2000-10-02", [4, 6])


@pytest.mark.parametrize(
    ("trained", "given", "factor"),
    [("ML", "flow (ML)", 30), ("ML", "flow", 30), ("ML/day", "flow (ML)", 1), ("ML/day", "flow", 1)],
)
def test_daily_amounts_become_a_monthly_models_once_however_often_they_are_read(trained, given, factor):
    earlier = ht.read_series(pd.Series(np.arange(1.0, 9), pd.date_range("2000", periods=8, freq="MS")), unit=trained)
    newer = read_like(
        earlier, pd.Series(2.5, pd.date_range("2000-09-01", "2000-09-30"), name=given), resample="monthly"
    )
    for record in (newer, read_like(earlier, newer), as_record(newer)):
        assert (record.unit, list(record.values)) == (trained, [pytest.approx(2.5 * factor)])
