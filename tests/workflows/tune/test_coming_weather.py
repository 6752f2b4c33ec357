"""Known drivers, outlooks and GR4J: that they help, say what they are, and never leak."""

import json

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, LeakageWarning, WeatherWarning
from hydrotune.recipes.loading import load_recipe
from tests.support import basin, outlooks_of

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]
TABLE = basin()
ARCHIVE = outlooks_of(TABLE)
FIRST_TEST_DAY = 880
#: For what needs no skill. Its test period starts on day 480.
SHORT = TABLE[:600]
KNOWN = "precip,tmean"
NUMBERS = ["forecast", "lower_90", "upper_90"]
#: The GR4J recipe, with the other drivers' pasts as inputs too.
GR4J = {"recipe": "gr4j", "params": {"driver_share": 1}, "budget": 12, "lead": 3, "seed": 0, "refit": False}


def tune(table=TABLE, known=KNOWN, **options):
    return ht.tune(ht.read_series(table, drivers="all"), known=known, **GR4J | options)


def scores(run):
    return run.scores.query("forecaster == 'model' and period == 'test'").set_index("lead")


def widths(table):
    return (table["upper_90"] - table["lower_90"]).to_numpy()


def with_coming(rain, end=1050):
    """The record up to `end`, and then so much rain on each day."""
    table = TABLE[: end + len(rain)].copy()
    table.iloc[end:, 0] = np.nan
    table.iloc[end:, 1] = rain
    return table


@pytest.fixture(scope="module")
def runs():
    with pytest.warns(LeakageWarning, match="upper bound"):
        observed = tune()
    partial = ARCHIVE[ARCHIVE["issued"] >= TABLE.index[600]]
    return {
        "observed": observed,
        "partial": tune(outlooks=partial),
        "whole": tune(outlooks=ARCHIVE),
        "past": tune(known=None),
    }


def test_outlooks_lie_between_the_past_alone_and_observed_weather_and_all_cover(runs):
    nse = {name: scores(run)["nse"][2] for name, run in runs.items()}
    assert (
        nse["past"] + 0.05
        < min(nse["partial"], nse["whole"])
        <= max(nse["partial"], nse["whole"])
        < nse["observed"] - 0.2
    )
    for run in runs.values():
        assert scores(run)["picp"].mean() == pytest.approx(0.9, abs=0.06)


def test_only_observed_weather_is_labelled_so(runs):
    for name, run in runs.items():
        labels = {
            *run.predictions["protocol"],
            *run.scores["protocol"],
            *run.risks["protocol"],
            run.summary["protocol"],
        }
        assert labels == {"observed-weather" if name == "observed" else "causal"}


def test_a_model_tuned_without_outlooks_allows_for_a_weather_forecasts_error(runs):
    rows = []
    for issued, coming in list(outlooks_of(TABLE, error=0.4).groupby("issued"))[FIRST_TEST_DAY:-3:3]:
        data = pd.concat([TABLE[:issued][-30:], coming.set_index("date")[["precip", "tmean"]]])
        rows.append(runs["observed"].model.forecast(data))
    rows = pd.concat(rows)
    assert set(rows["protocol"]) == {"causal"}
    assert TABLE["flow"][rows["date"]].between(rows["lower_90"].values, rows["upper_90"].values).mean() > 0.83


def test_rain_that_is_dated_after_its_flood_starts_no_second_one(runs):
    late = TABLE.assign(precip=pd.concat([TABLE["precip"][:FIRST_TEST_DAY], TABLE["precip"].shift()[FIRST_TEST_DAY:]]))
    rows = tune(late).predictions.query("lead == 1").set_index("date")
    after_storms = rows[(late["precip"][rows.index] > 25) & (TABLE["precip"][rows.index] < 3)]
    assert len(after_storms) > 2
    assert (after_storms["forecast"] / after_storms["observed"]).mean() < 1.15


def test_worthless_outlooks_are_found_out(runs):
    fooled = tune(outlooks=outlooks_of(TABLE, error=1)[1500:])
    assert scores(fooled)["nse"][2] > scores(runs["past"])["nse"][2] - 0.05


def test_rain_moves_the_forecast_from_its_own_day_on(runs):
    dry, wet = (runs["observed"].model.forecast(with_coming([0, rain, 0]))["forecast"] for rain in (0, 40))
    assert wet[0] == dry[0]
    assert wet[1] > dry[1] + 8


def test_missing_values_fall_back_with_wider_intervals_and_say_so(runs):
    model = runs["observed"].model
    given = model.forecast(with_coming([3, 3, 3]))
    with pytest.warns(WeatherWarning, match="precip, tmean are missing, first on 2003-11-18.* wider"):
        short = model.forecast(with_coming([3]))
    assert list(short["weather"]) == ["given", "climatology", "climatology"]
    assert short[NUMBERS][:1].equals(given[NUMBERS][:1])
    assert (widths(short)[1:] > widths(given)[1:]).all()


def test_a_model_without_known_drivers_says_that_it_ignores_coming_rain(runs):
    with pytest.warns(WeatherWarning, match="--known"):
        wet = runs["past"].model.forecast(with_coming([90, 90, 90]))
    assert wet.equals(runs["past"].model.forecast(TABLE[:1050]))


def test_an_archive_that_begins_in_the_test_period_says_what_it_lacks():
    with pytest.warns(WeatherWarning, match="only 0 outlooks"):
        run = tune(SHORT, outlooks=ARCHIVE[ARCHIVE["issued"].isin(SHORT.index[540:])], budget=1, lead=2)
    assert "some were missing" in run.summary["outlook_note"]
    assert list(run.predictions["weather"].iloc[[0, -1]]) == ["climatology", "given"]


def issued_on(run):
    return (TABLE.index.get_indexer(run.predictions["date"]) - run.predictions["lead"]).to_numpy()


def assert_moves_exactly(run, other, may_move):
    """`other` may end earlier, and `may_move` is for its rows."""
    first, second = (
        pd.concat([each.predictions[NUMBERS], each.probabilities.filter(like="p_")], axis=1)[: len(may_move)]
        for each in (run, other)
    )
    assert other.params == run.params
    assert first[~may_move].equals(second[~may_move])
    assert not first[may_move].equals(second[may_move])


@pytest.mark.parametrize("day", [FIRST_TEST_DAY, 910])
@pytest.mark.parametrize("name", ["observed", "partial", "whole"])
def test_later_flows_outlooks_and_unknown_drivers_move_no_earlier_forecast(runs, name, day):
    changed = TABLE[: day + 20].copy()
    # With outlooks, the observed weather is unknown too.
    columns = ["flow", "wind"] if name == "observed" else list(TABLE)
    changed.loc[changed.index[day:], columns] = 3 * changed[columns][day:] + 5
    archive = None
    if name != "observed":
        archive = ARCHIVE[ARCHIVE["issued"].isin(changed.index[600 if name == "partial" else 0 :])].copy()
        archive.loc[archive["issued"] >= TABLE.index[day], ["precip", "tmean"]] += 20
    other = tune(changed, outlooks=archive, test=TABLE.index[FIRST_TEST_DAY].date())
    assert_moves_exactly(runs[name], other, issued_on(other) >= day)


@pytest.mark.parametrize(
    "params",
    [{}, {"learner.name": "ridge-lightgbm", "trees": 5}, {"learner.name": "gru", "epochs": 1, "runoff.name": "none"}],
    ids=["ridge", "trees", "network"],
)
def test_observed_weather_is_read_up_to_the_date_forecast_and_only_if_known(params):
    options = {"known": "precip", "budget": 2, "lead": 2, "params": {"driver_share": 1, "folds": 1, **params}}
    changed = SHORT[:500].copy()
    changed.iloc[481:, 1] += 20
    changed.iloc[480:, 2] -= 20
    run, other = (tune(each, test=TABLE.index[480].date(), **options) for each in (SHORT, changed))
    assert_moves_exactly(run, other, (other.predictions["date"] > TABLE.index[480]).to_numpy())
    assert scores(run)["nse"][2] > 0.8


def test_an_upstream_gauge_is_scaled_as_a_flow_and_never_read_ahead():
    upstream = TABLE["flow"].shift(-1).rename("upstream")
    changed = upstream.where(upstream.index < TABLE.index[1000], 500)
    options = {"params": {"driver_share": 1, "runoff.name": "none"}, "known": None, "lead": 1}
    run, other = (tune(TABLE[["flow"]], drivers_from=each, **options) for each in (upstream, changed))
    # It leads the river by a day, so a linear model is exact only if both have the same transform.
    assert scores(run)["nse"][1] > 0.9999
    assert_moves_exactly(run, other, issued_on(run) >= 1000)


@pytest.mark.parametrize("name", ["observed", "partial"])
def test_a_saved_model_repeats_its_test_forecasts_and_its_history_never_supplies_weather(runs, name, tmp_path):
    run = runs[name]
    run.model.save(tmp_path)
    model = ht.load_model(tmp_path)
    data = with_coming(TABLE["precip"][1000:1003], 1000) if name == "observed" else TABLE[:1000]
    same = ["forecast"] if name == "observed" else NUMBERS  # its intervals allow for a weather forecast's error
    assert np.allclose(model.forecast(data)[same], run.predictions[issued_on(run) == 999][same], rtol=1e-9)
    assert set(model.forecast(TABLE[:500])["weather"]) == {"climatology"}


def test_update_keeps_coming_values_apart_from_observations(tmp_path):
    tune(SHORT, outlooks=ARCHIVE[ARCHIVE["issued"] < TABLE.index[590]], budget=1).model.save(tmp_path)
    first = ht.update(tmp_path, with_coming([50, 0, 0], 610)[600:], total="1:3", exceed=20)
    assert ht.load_model(tmp_path).forecast()[NUMBERS].equals(first.forecast[NUMBERS])
    assert set(first.settled["weather"]) == {"climatology"}  # nothing was known on the dates that were skipped
    second = ht.update(tmp_path, TABLE[610:611], refit=True)
    assert second.model.history.drivers["precip"][-1] == TABLE["precip"].iloc[610]
    assert second.settled["forecast"][0] == first.forecast["forecast"][0]
    assert list(second.forecast["weather"]) == ["given", "given", "climatology"]  # yesterday's outlook still serves


def test_auto_gets_gr4j_for_daily_weather():
    def recipe(**options):
        return load_recipe("auto", ht.read_series(TABLE, **options))

    plain = recipe(drivers="precip")
    assert "gr4j" not in {*plain.members, *recipe(drivers="all", resample="monthly").members}
    assert list(recipe(drivers="all").members) == [*plain.members, "gr4j"]
    assert {"gr4j", "gr4j-trees"} < recipe(known=KNOWN).members.keys()
    assert plain.usable_settings({"gr4j/x1": 5, "network/units": 8}) == {"network/units": 8}


def test_gr4j_names_what_it_lacks():
    with pytest.raises(InputError, match="needs precipitation, and temperature"):
        ht.tune(TABLE, recipe="gr4j", known="precip")
    with pytest.raises(InputError, match="daily model"):
        ht.tune("example", recipe="gr4j")


def test_from_the_command_line(cli):
    SHORT[["flow"]].to_csv("river.csv")
    with_coming([30, 0, 0], 597).drop(columns="flow").to_csv("weather.csv")
    TABLE[["flow"]][590:597].to_csv("newer.csv")
    outlooks_of(SHORT).to_csv("archive.csv", index=False)
    command = (
        "tune river.csv --drivers-from weather.csv --known precip,tmean --recipe gr4j --budget 2 --lead 3 --jobs 1"
    )
    status, printed, _ = cli(*command.split(), "--outlooks", "archive.csv", "--exceed", 20, "--out", "run")
    assert status == 0
    assert "only the outlooks issued by" in printed
    assert cli(*command.split(), "--out", "run")[0] == 2  # without its outlooks, it is another run
    status, printed, _ = cli(*"forecast run --data newer.csv --drivers-from weather.csv --json".split())
    document = json.loads(printed)
    assert [row["weather"] for row in document["forecast"]] == ["given"] * 3
    assert any("in-sample" in warning for warning in document["warnings"])
    assert "--drivers-from" in cli("forecast", "run", "--data", "newer.csv")[2]


@pytest.mark.parametrize("day", [400, 550], ids=["training", "test period"])
def test_a_mistyped_rainfall_is_named_and_is_as_good_as_missing(day):
    def run(rain):
        return tune(SHORT.assign(precip=SHORT["precip"].mask(np.arange(len(SHORT)) == day, rain)), budget=1, lead=1)

    wrong = run(9000)
    assert "precip of 9000" in wrong.summary["record_notes"][0]
    assert wrong.predictions.equals(run(np.nan).predictions)
