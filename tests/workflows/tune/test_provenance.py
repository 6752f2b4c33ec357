"""Scores that the tuning or the prior has seen are labelled so, and a different run is refused."""

import pickle

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError, LeakageWarning
from hydrotune.forecasting.river_prior import member
from hydrotune.forecasting.river_prior.member import RiverPrior
from tests.support import FORMAT_1, basin, river

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_reports")]
FLOW = river(200)
SMALL = {"learner.name": "ridge", "penalty": 1.0, "lags": 2, "window": 24}


@pytest.mark.parametrize(("test", "protocol"), [(0.05, "in-sample"), (0.2, "causal")])
def test_parameters_remember_their_last_date_through_copies_and_runs(test, protocol, tmp_path):
    def labels(**options):
        run = ht.tune(FLOW, recipe="vmd-lstm", seed=0, refit=False, **options)
        return run, {*run.scores["protocol"], *run.predictions["protocol"], run.summary["protocol"]}

    best = ht.optimize(ht.objectives.VmdEntropy(FLOW, test=test), algo="random", budget=2, seed=0, out=tmp_path)
    run, found = labels(params={**SMALL, **pickle.loads(pickle.dumps(best.best_params))})
    assert found == labels(params=run.params)[1] == labels(params=SMALL, params_from=tmp_path)[1] == {protocol}


def test_a_donor_is_recognised_in_any_unit_but_only_in_years_that_were_learned(monkeypatch):
    donor = {"gauge": "ours", "first": "1980-01", "last": "1994-12", "signature": member.signature(FLOW.values[:180])}
    monkeypatch.setattr(member, "_donors", lambda: [donor])

    def protocol(flow, **options):
        return ht.tune(flow, params={"river-prior/share": 1}, seed=0, **options).summary["protocol"]

    with pytest.warns(LeakageWarning, match="ours, a donor"):
        assert protocol((35.3 * FLOW[24:]).round()) == "in-sample"
    assert protocol(FLOW, test="1995-01-01") == protocol(river(200, seed=1)) == "causal"


def test_a_real_donor_is_recognised_and_no_development_river_is(shared_data):
    gauges = pd.read_csv(shared_data / "many" / "brazil_ons.csv", index_col=0)
    assert RiverPrior.donor_seen_from(ht.read_series(gauges["ons_014"][:"1990"]), 500) == "ons_014"
    for file in [*(shared_data / "monthly").glob("*.csv"), "example"]:
        assert RiverPrior.donor_seen_from(ht.read_series(file), 0) == "", file


def test_the_entropy_objective_decomposes_what_its_recipe_does():
    flow = FLOW.mask(np.arange(len(FLOW)) == 50, 1e7)
    study = ht.tune(flow, recipe="vmd-lstm", params=SMALL, budget=2, seed=0, refit=False).studies["decomposition"]
    assert ht.objectives.VmdEntropy(flow)(study.best_params) == study.best_value


def test_a_run_that_gains_a_runoff_model_is_a_different_one(tmp_path):
    record, options = ht.read_series(basin(600), drivers="all"), {"recipe": FORMAT_1 / "plain.toml", "out": tmp_path}
    ht.tune(record, **options)
    with pytest.raises(InputError, match="different run"):
        ht.tune(record, params={"runoff.name": "gr4j"}, **options)


def test_a_recipe_that_gains_the_prior_is_a_different_one(tmp_path):
    recipe, text = tmp_path / "mine.toml", "[members.linear]\npipeline.learner.name = 'ridge'\n"
    recipe.write_text(text)
    ht.tune(FLOW, recipe=recipe, out=tmp_path / "run")
    recipe.write_text(f"[river-prior]\n{text}")
    with pytest.raises(InputError, match="river-prior was added"):
        ht.tune(FLOW, recipe=recipe, out=tmp_path / "run")
