import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hydrotune.reports.tables import table_cells


def column(key, *values):
    return [cell for (cell,) in table_cells([{key: value} for value in values], [key])]


@pytest.mark.parametrize(
    ("key", "values", "expected"),
    [
        ("picp", [0.9016, None], ["90.2%", "-"]),
        ("qr", [29.04, math.nan], ["29.0%", "-"]),
        ("p_any_exceed_500", [0.5], ["50.0%"]),
        ("level", [90.0, 99.5], ["90%", "99.5%"]),
        ("nse", [0.08208, -0.0001, 1.0], ["0.082", "0.000", "1.000"]),
        ("p_holm", [0.0004, 0.25], ["<0.001", "0.250"]),
        ("evaluations", [40.0, 7], ["40", "7"]),
        ("median", [3e-9, 12.5], ["3.000e-09", "1.250e+01"]),
        ("best", [math.inf, 0.25], ["inf", "0.2500"]),
        ("held", [True, False], ["yes", "no"]),
    ],
)
def test_a_column_is_written_as_its_kind_asks(key, values, expected):
    assert column(key, *values) == expected


def test_a_forecast_and_its_bounds_share_their_decimals():
    row = {"forecast": 136.41, "lower_90": 49.962, "upper_90": 1312.93, "normal": 3e7}
    assert table_cells([row], ["forecast", "lower_90", "upper_90"]) == [["136.4", "50.0", "1312.9"]]


@given(st.lists(st.floats(-1e30, 1e30, allow_subnormal=False), min_size=1, max_size=6))
def test_values_line_up_and_keep_two_digits(values):
    cells = column("value_0", *values)
    assert len({len(cell.partition("e")[0].partition(".")[2]) for cell in cells}) == 1
    assert list(map(float, cells)) == pytest.approx(values, rel=0.05, abs=0)
