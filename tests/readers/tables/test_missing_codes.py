import numpy as np
import pytest

from tests.readers.files import DAYS, assert_flows, lines, read


def with_run(flow, value, count=10):
    return flow.mask((np.arange(len(flow)) >= 20) & (np.arange(len(flow)) < 20 + count), value)


@pytest.mark.parametrize(
    ("code", "count"),
    [(-100, 60), (-100, 1), (-50, 10), (-777, 1), (999.9, 10), (2345, 10), (1e20, 1), (float(np.float32(9999.9)), 1)],
)
def test_a_constant_far_from_the_flows_is_missing(code, count):
    record = read(lines(with_run(DAYS, code, count)))
    assert_flows(record, with_run(DAYS, np.nan, count))
    assert f"of {code:g} as missing" in record.announcement()


REAL = {
    "zeros under a large river": with_run(DAYS + 500, 0),
    "a release over seepage": with_run(DAYS / 100, 50, 40),
    "a release into a dry bed": with_run(DAYS * 0, 5000),
    "a minimum release": DAYS.clip(lower=8),
    "a capped gauge": (DAYS * 1000).clip(upper=9999),
    "naturalized flows": with_run((DAYS * 40).round() - 300, -100, 3),
}


@pytest.mark.parametrize("name", REAL)
def test_real_flows_that_repeat_are_kept(name):
    assert_flows(read(lines(REAL[name])), REAL[name])


def test_a_doubtful_constant_is_kept_and_pointed_out():
    assert "kept 10 values of 500, far above" in read(lines(with_run(DAYS, 500))).announcement()


def test_a_model_remembers_a_code_that_one_row_cannot_show():
    newer = read("date,flow\n2011-04-01,-50\n2011-04-02,3\n", like=read(lines(with_run(DAYS, -50))))
    assert (newer.label(0), list(newer.values)) == ("2011-04-02", [3])
