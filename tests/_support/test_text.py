import pytest

from hydrotune._support.text import ahead, with_plain_dates


@pytest.mark.parametrize(
    ("step", "leads", "words"),
    [
        ("weekly", [1], "one week ahead"),
        ("quarterly", [1], "3 months ahead"),
        ("6-hour", [1, 2], "6 and 12 hours ahead"),
        ("daily", [1, 2, 5, 6, 7, 9], "1, 2, 5 to 7 and 9 days ahead"),
    ],
)
def test_leads_are_told_in_units_of_time(step, leads, words):
    assert ahead(step, leads) == words


@pytest.mark.parametrize(
    ("step", "text", "plain"),
    [
        ("monthly", "From 2000-05-01 (2001-12-01).", "From May 2000 (December 2001)."),
        ("yearly", "2000-01-01 or 2000-10-01", "2000 or October 2000"),
        ("hourly", "2000-05-01T06:00:00", "2000-05-01 06:00"),
        ("monthly", "It ends on 2000-05-01", "It ends in May 2000"),
        ("daily", "on 2000-05-01", None),
        ("monthly", "2000-05-01.csv, q_2000-05-01, '2000-05-01', 2000-13-01", None),
    ],
)
def test_dates_are_no_finer_than_the_step_and_names_stay(step, text, plain):
    assert with_plain_dates(text, step) == (plain or text)
