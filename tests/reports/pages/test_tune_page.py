import json
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import hydrotune as ht
from tests.reports.pages.reading import answer_of, command_of, table_with, text_of
from tests.support import FORMAT_1, dammed, river

PLAIN = FORMAT_1 / "plain.toml"
pytestmark = pytest.mark.usefixtures("charts")


def test_the_answer_sets_the_forecast_against_that_months_median(tmp_path):
    flow = river(244)
    forecast = ht.tune(flow, recipe=PLAIN, out=tmp_path).summary["forecast"][0]["forecast"]
    median = flow[flow.index.month == 5].median()
    said = re.match(
        r"The forecast for May 2000 is (\S+) .*?, (\d+)% (\w+) the May median of (\S+)\. ", answer_of(tmp_path)
    )
    assert [float(said[1]), float(said[4])] == pytest.approx([forecast, median], rel=1e-3)
    assert int(said[2]) * {"above": 1, "below": -1}[said[3]] == round(100 * (forecast / median - 1))


def test_after_a_dam_the_normal_is_that_of_the_new_regime(tmp_path):
    ht.tune(dammed(river(480), 260), recipe=PLAIN, out=tmp_path)
    assert float(re.search(r"January median of (\S+)\. ", answer_of(tmp_path))[1]) == pytest.approx(8, abs=0.3)


def test_floods_and_misses_are_those_of_the_predictions_without_wrong_values(tmp_path):
    flow = river(480)
    flow.iloc[[400, 410, 420, 430, 440, 450, 460]] = 330, 320, 310, 300, 290, 280, 270
    flow.iloc[470] *= 1000
    rows = ht.tune(flow, recipe=PLAIN, out=tmp_path).predictions.query("observed < 1000")
    worst = rows.loc[(rows["forecast"] - rows["observed"]).abs().sort_values(ascending=False).index[:7]]
    table = table_with(tmp_path, "miss")
    assert list(pd.to_datetime(table["date"])) == list(worst["date"])
    for column in ("observed", "forecast"):
        assert list(table[column].astype(float)) == pytest.approx(list(worst[column]), abs=0.06)
    floods = rows.nlargest(7, "observed")
    shortfall = (1 - floods["forecast"] / floods["observed"]).mean()
    assert f"All seven largest floods of the test period were under-forecast, by {shortfall:.0%}" in answer_of(tmp_path)


def test_the_page_of_a_dry_test_period_gives_the_chance_of_no_flow_and_draws_no_nse(tmp_path, charts):
    flow = river(60)
    flow.iloc[45:] = 0
    ht.tune(flow, lead=2, seed=0, out=tmp_path)
    assert "The chance of no flow is" in answer_of(tmp_path)
    assert "flood" not in answer_of(tmp_path)
    assert charts.keys() & {"hydrograph", "leads", "peaks", "taylor"} == {"hydrograph"}


@pytest.mark.slow
def test_the_command_on_the_page_repeats_a_run_that_had_no_seed(cli):
    river().to_csv("my flow.csv")
    Path("r.toml").write_text(
        'pipeline.learner = { name = "ridge", penalty = { low = 1, high = 99 } }\n'
        'stages = [{ tunes = ["learner"], algo = "random", budget = 2 }]'
    )
    assert cli("tune", "my flow.csv", "--recipe", "r.toml", "--jobs", 1, "--out", "first")[0] == 0
    assert cli(*shlex.split(command_of("first").replace("first", "second"))[1:])[0] == 0
    first, second = (json.loads(Path(out, "summary.json").read_text()) for out in ("first", "second"))
    assert (first["params"], first["forecast"]) == (second["params"], second["forecast"])
    assert command_of("second").count("--seed") == 1


@pytest.mark.slow
def test_the_call_on_the_page_repeats_a_run_from_python(tmp_path):
    data = river(60)
    run = ht.tune(data, lead=2, levels=[80], out=tmp_path, jobs=1)
    assert command_of(tmp_path) == f"ht.tune(data, lead=2, levels=[80], seed={run.summary['seed']})"
    assert eval(command_of(tmp_path)).predictions.equals(run.predictions)


@pytest.mark.slow
def test_several_gauges_have_an_overview_that_leads_to_each(tmp_path):
    gauges = {"big <b>": 1000 * river(), "small": river(seed=1) / 1000, "bad": "nowhere.csv"}
    table = ht.tune_gauges(gauges, recipe=PLAIN, out=tmp_path).table.dropna(subset="forecast")
    shown = table_with(tmp_path, "forecast")
    assert list(shown["gauge"]) == ["big <b>", "small"]
    assert list(shown["forecast"].astype(float)) == pytest.approx(list(table["forecast"]), rel=0.05)
    links = re.findall(r'<td[^>]*><a href="([^"]+)"', (tmp_path / "report.html").read_text())
    assert [tmp_path / link for link in links] == [tmp_path / folder / "report.html" for folder in table["folder"]]
    assert "nowhere.csv" in text_of(tmp_path)
