import shutil

import pandas as pd
import pytest

import hydrotune as ht
from tests.workflows.update.service import DAYS, NEW, WEATHER, with_rain_ahead


@pytest.fixture
def model(known_model, tmp_path):
    return shutil.copytree(known_model, tmp_path / "model")


def test_every_lead_is_scored_as_it_was_issued(model):
    issued = [ht.load_model(model).forecast()]
    settled = []
    for day in range(3):
        # Each file also revises the flow that the last forecast started from.
        rows = WEATHER[DAYS + day - 1 : DAYS + day + 1].copy()
        rows.iloc[0, 0] *= 1.2
        outcome = ht.update(model, with_rain_ahead(rows, 40.0))
        issued.append(outcome.forecast)
        settled.append(outcome.settled)
    both = pd.concat(settled).merge(pd.concat(issued), on=["date", "lead"], suffixes=("", "_issued"))
    assert list(both["weather"]) == ["given"] * 5
    assert list(both["forecast"]) == pytest.approx(list(both["forecast_issued"]))


@pytest.mark.parametrize("command", [ht.forecast, ht.update])
@pytest.mark.parametrize("data", [None, NEW[:1]], ids=["alone", "with the same flows"])
def test_a_new_outlook_replaces_the_coming_weather_that_was_stored(model, command, data):
    dry = ht.forecast(model, with_rain_ahead(NEW[:1], 0.0)).table["forecast"]
    wet = ht.update(model, with_rain_ahead(NEW[:1], 40.0)).forecast["forecast"]
    outlook = pd.DataFrame({"issued": NEW.index[0], "date": NEW.index[1:3], "precip": 0.0})
    found = command(model, data, outlooks=outlook).summary()["forecast"]
    assert [row["forecast"] for row in found] == pytest.approx(list(dry))
    assert (dry < wet).all()


def test_an_older_outlook_does_not_replace_it(model):
    wet = ht.update(model, with_rain_ahead(NEW[:1], 40.0)).forecast["forecast"]
    outlook = pd.DataFrame({"issued": WEATHER.index[DAYS - 1], "date": NEW.index[1:3], "precip": 0.0})
    assert list(ht.update(model, outlooks=outlook).forecast["forecast"]) == pytest.approx(list(wet))
