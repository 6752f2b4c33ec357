"""Wrong values, dams and dry rivers."""

import functools
import json

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, RecordWarning
from tests.support import FORMAT_1, dammed, river

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]
FLOW = river(300)
PLAIN = FORMAT_1 / "plain.toml"


def tune(flow, **options):
    return ht.tune(flow, **{"recipe": PLAIN, "seed": 0} | options)


def with_value(flow, position, value):
    return flow.mask(np.arange(len(flow)) == position % len(flow), value)


@functools.cache
def with_gap(position):
    return tune(with_value(FLOW, position, np.nan))


@pytest.fixture(scope="module")
def whole():
    return tune(FLOW)


@pytest.mark.parametrize("position", [100, 239, 270], ids=["training", "its last month", "test period"])
def test_a_wrong_value_is_named_and_is_as_good_as_missing(position):
    with pytest.warns(RecordWarning, match=f"1000000 on {FLOW.index[position].date()}"):
        run = tune(with_value(FLOW, position, 1e6))
    gap = with_gap(position)
    columns = ["forecast", "lower_90", "upper_90"]
    assert run.predictions[columns].equals(gap.predictions[columns])
    assert run.model.forecast().equals(gap.model.forecast())
    assert run.model.history.values[position] == 1e6
    assert [suspect["value"] for suspect in run.summary["suspects"]] == [1e6]


def test_one_in_the_test_period_is_still_scored_and_the_verdict_says_what_it_costs():
    run, gap = tune(with_value(FLOW, 270, 1e6)), with_gap(270)
    assert run.predictions["observed"].max() == 1e6
    assert f"On the other flows, the NSE is {gap.scores['nse'][0]:.3f}" in run.summary["verdict"]


def test_keep_suspects_uses_it_and_is_part_of_the_run(tmp_path):
    flow = with_value(FLOW, 100, 1e6)
    with pytest.warns(RecordWarning, match="but kept"):
        kept = tune(flow, keep_suspects=True, out=tmp_path)
    assert kept.scores.set_index("forecaster")["nse"]["climatology"] < -100
    with pytest.raises(InputError, match="sets_aside_suspects"):
        tune(flow, out=tmp_path)


def test_a_saved_model_names_a_new_wrong_value_and_forecasts_across_it(tmp_path):
    tune(FLOW[:280], out=tmp_path)
    model = ht.load_model(tmp_path)
    expected = model.forecast(with_value(FLOW, -2, np.nan)[280:])
    with pytest.warns(RecordWarning, match="set aside"):
        assert model.forecast(with_value(FLOW, -2, 1e6)[280:]).equals(expected)
    with pytest.warns(RecordWarning, match="Held back"):
        updated = ht.update(tmp_path, with_value(FLOW, -1, 1e6)[280:], refit=True)
    assert updated.forecast["upper_90"][0] < 2 * FLOW.max()
    assert [row.flow for row in updated.model.held] == [1e6]


@pytest.mark.parametrize(("recipe", "position"), [(PLAIN, 120), ("auto", 216)], ids=["pipeline", "prior alone"])
def test_after_a_dam_the_band_is_that_of_the_new_regime(recipe, position, tmp_path):
    flow = dammed(FLOW, position)
    with pytest.warns(RecordWarning, match=f"break at {FLOW.index[position]:%Y-%m}"):
        run = tune(flow, recipe=recipe, lead=2, out=tmp_path)
    assert 0.78 < run.scores["picp"][0] <= 1
    assert run.scores.query("period == 'test'")["rmse"].max() < 0.6
    assert list(run.predictions.query("lead == 1")["observed"]) == list(flow[240:])
    for table in (
        run.predictions,
        ht.load_model(tmp_path).forecast(flow),
        ht.update(tmp_path, flow, refit=True).forecast,
    ):
        assert table["lower_90"].min() > 6
        assert table["upper_90"].max() < 10.5
    assert table["date"][0] == flow.index[-1] + flow.index.freq


@pytest.mark.parametrize(("position", "options"), [(120, {"ignore_break": True}), (216, {})], ids=["asked", "too few"])
def test_a_break_that_is_not_followed_is_still_named(position, options):
    with pytest.warns(RecordWarning, match="still uses what precedes it"):
        run = tune(dammed(FLOW, position), **options)
    assert run.scores.set_index("forecaster")["rmse"]["climatology"] > 10


def test_a_break_in_the_test_period_is_named_and_changes_no_earlier_forecast(whole):
    with pytest.warns(RecordWarning, match="break in the test period, at 2002-07"):
        run = tune(dammed(FLOW, 270))
    assert run.predictions["forecast"][:31].equals(whole.predictions["forecast"][:31])


@pytest.mark.parametrize(
    ("flow", "position"), [(FLOW, 286), (river(500), 410), (river(2600, "D"), 2150)], ids=["prior", "members", "daily"]
)
def test_the_saved_model_follows_a_break_in_the_test_period(flow, position, tmp_path):
    run = tune(dammed(flow, position), lead=2)
    tune(flow[:position], lead=2, refit=False).model.save(tmp_path)
    for table in (run.model.forecast(), ht.update(tmp_path, dammed(flow, position), refit=True).forecast):
        assert table["lower_90"].min() > 5 and table["upper_90"].max() < 12
    assert "The saved model is trained" in run.summary["record_notes"][-1]
    assert not tune(dammed(flow, position), ignore_break=True).model.about["regime_start"]


def test_a_flood_is_covered_while_it_is_newest_and_no_forecast_knows_what_followed_it():
    peak = 14 * FLOW.max()
    flood, typo = with_value(with_value(FLOW, 270, peak), 271, peak / 10), with_value(FLOW, 270, peak)
    real, wrong = (tune(flow).predictions.set_index("date").drop(columns="observed") for flow in (flood, typo))
    assert real[: FLOW.index[271]].equals(wrong[: FLOW.index[271]])
    newest = real.loc[FLOW.index[271]]
    assert newest["lower_90"] < FLOW.iloc[271] < peak / 10 < newest["upper_90"]
    assert wrong[FLOW.index[272] :].equals(
        with_gap(270).predictions.set_index("date").drop(columns="observed")[FLOW.index[272] :]
    )


@pytest.mark.parametrize(
    ("flow", "options"),
    [(river(1200), {}), (river(4000, "D"), {}), (river(1200), {"recipe": "auto", "params": {"river-prior/share": 1}})],
    ids=["monthly", "daily", "prior"],
)
def test_a_river_that_is_mostly_dry_gets_an_honest_chance_of_no_flow(flow, options):
    run = tune((flow - flow.quantile(0.6)).clip(lower=0), test=0.4, **options)
    chances, is_dry = run.probabilities["p_no_flow"], run.probabilities["observed"] == 0
    assert chances.mean() == pytest.approx(is_dry.mean(), abs=0.04)
    assert run.risks.set_index("event")["brier_skill"]["no flow"] > 0.15
    assert run.scores["picp"][0] > 0.88
    upcoming = run.model.forecast()
    assert upcoming["p_no_flow"][0] == run.model.forecast(below=0)["p_below_0"][0]
    assert upcoming["p_no_flow"][0] == pytest.approx((run.model.traces(count=2000) == 0).mean(axis=None), abs=0.01)


def test_a_perennial_river_has_no_such_column(whole):
    assert "p_no_flow" not in whole.model.forecast()


def test_an_all_dry_test_period_is_judged_without_nse(tmp_path):
    flow = (FLOW - FLOW.median()).clip(lower=0) * (np.arange(300) < 240)
    verdicts = [
        tune(flow, out=tmp_path).summary["verdict"],
        ht.evaluate(flow, recipes=[PLAIN], seed=0).verdict,
        ht.audit(flow, recipe=PLAIN, seed=0).verdict,
    ]
    for verdict in verdicts:
        assert "NSE is undefined" in verdict
        assert "nan" not in verdict
    assert "significant" not in verdicts[0]
    assert json.loads((tmp_path / "summary.json").read_text())["scores"][0]["nse"] is None


@pytest.mark.parametrize("seed", range(4))
def test_the_yardstick_is_sane_on_a_flashy_intermittent_river(seed):
    flow = (river(400, seed=seed) / 50) ** 3
    scores = tune((flow - flow.quantile(0.4)).clip(lower=0), refit=False).scores.set_index("forecaster")["nse"]
    assert scores["periodic-ar"] > scores["climatology"] - 0.1
