"""What a forecast's page says must follow from its own numbers. Stored runs are redrawn, which fits nothing."""

import calendar
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.forecasting.protocols import OBSERVED_WEATHER_WARNING
from hydrotune.reports.figures.rendering import Row
from tests.reports.pages.reading import answer_of, table_with, text_of
from tests.support import FORMAT_1, basin, river

RELEASED = FORMAT_1.with_name("0.2.0")
PLAIN = FORMAT_1 / "plain.toml"
pytestmark = pytest.mark.usefixtures("charts")


@pytest.fixture
def redrawn(tmp_path):
    def redraw(name, **changes):
        folder = shutil.copytree(RELEASED / name, tmp_path / name)
        for table, change in changes.items():
            change(pd.read_csv(folder / f"{table}.csv")).to_csv(folder / f"{table}.csv", index=False)
        ht.reports.redraw(folder)
        return folder

    return redraw


def test_the_forecasts_own_caveat_comes_first_and_that_of_the_scores_once(redrawn, charts, real_render):
    folder = redrawn("runs/daily")
    answer = answer_of(folder)
    assert answer.index("lacks coming weather") < answer.index("Coming values") < answer.index(OBSERVED_WEATHER_WARNING)
    assert text_of(folder).count(OBSERVED_WEATHER_WARNING) == 1
    assert not charts["fan"].title.saved_warning
    assert b"upper bound" in real_render(Row(lambda ax: None, width=1, height=1), charts["hydrograph"].title).svg


@pytest.mark.slow
def test_an_overview_of_gauges_opens_with_their_forecasts_caveats(tmp_path):
    ht.tune_gauges({"a": basin(800)}, recipe=PLAIN, known="precip", out=tmp_path, jobs=1)
    assert answer_of(tmp_path).index("Coming values") < answer_of(tmp_path).index("test scores")
    assert "One day ahead" in text_of(tmp_path)


def test_each_normal_is_named(redrawn):
    folder = redrawn("runs/daily")
    assert "of normal (median)" in table_with(folder, "forecast")
    assert "of normal (mean)" in table_with(folder, "volume")
    assert "% of the mean total" in text_of(folder)


@pytest.mark.parametrize(
    ("bound", "chance", "said"), [(0.5, 0.001, "no ceiling.* by up to 100%.* ran low"), (2, 0.999, "held.* ran high")]
)
def test_the_advice_on_floods_follows_the_results(redrawn, bound, chance, said):
    folder = redrawn(
        "runs/daily",
        predictions=lambda table: table.assign(upper_90=bound * table["observed"]),
        probabilities=lambda table: table.assign(**dict.fromkeys(table.filter(like="p_exceed"), chance)),
    )
    assert re.search(f"The upper 90% bound (is )?{said}", text_of(folder))


def test_a_sentence_names_the_weak_seasons_and_each_chart_its_leads(redrawn, charts):
    def spoil_winter(table):
        is_winter = pd.to_datetime(table["date"]).dt.month.isin([12, 1, 2])
        return table.assign(forecast=table["observed"] + 500 * is_winter)

    folder = redrawn("runs/monthly", predictions=spoil_winter)
    assert "largest in December to February, with an RMSE of up to 500 against 250" in text_of(folder)
    assert "A simple baseline does better in December to February." in text_of(folder)
    assert list(table_with(folder, "month")["month"]) == calendar.month_name[1:]
    assert charts["seasons"].title.text.endswith("one month ahead")
    assert charts["coverage"].title.text.endswith("1 and 2 months ahead")


def test_a_monthly_page_speaks_of_months_and_says_where_the_weights_come_from(tmp_path):
    two = "[members.a]\nweight = 3\n[members.b]\nweight = 1\npipeline.inputs.lags = 2"
    (tmp_path / "two.toml").write_text(two)
    run = ht.tune(river(120), recipe=tmp_path / "two.toml", lead=2, out=tmp_path / "run")
    assert re.findall(r"\bsteps?\b|\d{4}-\d\d-\d\d", text_of(tmp_path / "run").partition("To repeat this ht")[0]) == []
    members, by_lead = (table_with(tmp_path / "run", heading) for heading in ("starting weight", "validation RMSE"))
    assert list(members["starting weight"]) == ["75.0%", "25.0%"]
    means = by_lead["weight"].str.rstrip("%").astype(float).groupby(by_lead["member"]).mean()
    assert list(means) == pytest.approx([100 * member["weight"] for member in run.summary["members"]], abs=0.1)


def test_a_blank_driver_is_named_as_missing(tmp_path):
    table = river().to_frame().assign(nino=np.append(np.sin(np.arange(190)), np.full(50, np.nan)))
    run = ht.tune(ht.read_series(table, drivers="nino"), recipe=PLAIN, out=tmp_path)
    assert "nino is missing for 100% of the test period" in run.summary["verdict"]
    assert answer_of(tmp_path).count("nino is missing from November 1995 on") == 1
    assert "recent nino is missing" in text_of(tmp_path)
