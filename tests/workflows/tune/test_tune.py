import json
import re
import shutil
import signal
import sys

import numpy as np
import pandas as pd
import pytest
from optuna.samplers import TPESampler

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError, StorageError
from hydrotune.models import files as model_files
from tests.support import SMALL, river, run_python
from tests.workflows.update.service import no_pages

pytestmark = pytest.mark.usefixtures("no_reports")
NUMBERS = ["forecast", "lower_90", "upper_90"]


#: Only the tests of the whole path train a network.
RIDGE = {"learner.name": "ridge", "window": 24, "folds": 2}
NETWORK = SMALL | {"folds": 2}


def tune(flow, **options):
    return ht.tune(flow, **{"recipe": "vmd-lstm", "budget": 2, "seed": 0, "params": RIDGE, "refit": False} | options)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with no_pages():
        return tune(river(), lead=2, out=tmp_path_factory.mktemp("run"))


@pytest.fixture(scope="module")
def network():
    return tune(river(), lead=2, params=NETWORK, algo="woa")


def test_the_files_agree_with_one_another(run):
    predictions = pd.read_csv(run.out / "predictions.csv")
    summary = json.loads((run.out / "summary.json").read_text())
    assert list(predictions) == ["date", "lead", "observed", *NUMBERS, "protocol"]
    first = predictions[predictions["lead"] == 1]
    assert list(first["date"]) == list(river().index[192:].strftime("%Y-%m-%d"))
    assert np.allclose(first["observed"], river()[192:])
    assert (predictions[["lower_90", "forecast", "upper_90"]].diff(axis=1).iloc[:, 1:] > 0).all(axis=None)
    scores = {row["forecaster"]: row for row in summary["scores"] if row["lead"] == 1 and row["period"] == "test"}
    assert set(scores) == {"model", "persistence", "climatology", "periodic-ar"}
    assert scores["model"]["mae"] == pytest.approx((first["forecast"] - first["observed"]).abs().mean())
    for stage in summary["stages"]:
        assert ht.load_study(run.out / stage["study"]).best_params.items() <= summary["params"].items()
    assert {path.suffix for path in (run.out / "model").iterdir()} == {".json", ".safetensors"}


def test_a_loss_to_a_baseline_is_said_plainly_and_so_is_a_win(tmp_path):
    # So large a penalty leaves only the mean, which any seasonal forecast beats.
    (tmp_path / "mean.toml").write_text(
        'pipeline.transform = "standard"\npipeline.learner = { name = "ridge", penalty = 1e12 }'
    )
    loser = ht.tune(river(), recipe=tmp_path / "mean.toml")
    assert loser.summary["loses_to"] == ["persistence", "climatology", "periodic-ar"]
    assert "loses to" in loser.summary["verdict"]
    # No baseline has the rain, which is the next month's flow.
    table = river().to_frame().assign(rain=river().shift(-1))
    (tmp_path / "rain.toml").write_text('pipeline.transform = "standard"\npipeline.learner = "ridge"')
    winner = ht.tune(ht.read_series(table, drivers="rain"), recipe=tmp_path / "rain.toml")
    assert winner.summary["loses_to"] == []
    assert "No baseline beats" in winner.summary["verdict"]


@pytest.mark.slow
@pytest.mark.parametrize("last_kept", [191, 215])
def test_changing_the_future_changes_nothing_issued_before_it(network, last_kept):
    run = network
    flow = river()
    flow.iloc[last_kept + 1 :] = np.random.default_rng(1).uniform(-5, 9000, len(flow) - last_kept - 1)
    other = tune(flow, lead=2, params=NETWORK, algo="woa", refit=True)
    issued = flow.index.get_indexer(run.predictions["date"]) - run.predictions["lead"]
    assert other.params == run.params
    assert other.predictions[NUMBERS][issued <= last_kept].equals(run.predictions[NUMBERS][issued <= last_kept])
    assert (other.predictions["forecast"] != run.predictions["forecast"])[issued > last_kept].all()


@pytest.mark.parametrize("level", [0, 100])
def test_white_noise_cannot_be_forecast(level):
    noise = pd.Series(level + np.random.default_rng(0).standard_normal(600), river(600).index)
    scores = tune(noise, params=RIDGE | {"modes": 8, "lags": 6}).scores
    assert (scores.loc[scores["period"] == "test", "nse"] < 0.05).all()


@pytest.mark.slow
def test_a_saved_model_alone_reproduces_the_predictions_in_a_new_process(run, tmp_path):
    shutil.copytree(run.out / "model", tmp_path / "m")
    river()[:211].to_csv(tmp_path / "new.csv")
    run_python("-m", "hydrotune", "forecast", "m", "--data", "new.csv", "--out", "next.csv", cwd=tmp_path)
    found = pd.read_csv(tmp_path / "next.csv")
    assert list(found) == ["date", "lead", *NUMBERS, "protocol", "gauge", "unit", "issued", "warnings"]
    expected = found[["date", "lead"]].merge(pd.read_csv(run.out / "predictions.csv"))
    assert list(found["date"]) == ["1997-08-01", "1997-09-01"]
    assert np.allclose(found[NUMBERS], expected[NUMBERS], rtol=1e-9)


def test_given_data_come_first_and_the_history_fills_in(run):
    model, flow = ht.load_model(run.out), river(250)
    assert model.forecast(flow[210:211]).equals(model.forecast(flow[:211]))
    assert model.forecast(flow[240:]).equals(model.forecast(flow))
    assert model.forecast(2 * flow[239:240])["forecast"][0] != model.forecast()["forecast"][0]
    with pytest.warns(HydrotuneWarning, match="Too little recent data"):
        assert model.forecast(river(300)[-1:])["date"][0] == pd.Timestamp("2005-01-01")


def test_refitting_changes_the_model_but_not_the_scores(run):
    refit = tune(river(), lead=2, refit=True)
    assert refit.predictions.equals(run.predictions)
    assert not refit.model.forecast().equals(run.model.forecast())


def test_a_failed_save_leaves_the_old_model_and_a_damaged_one_is_named(run, tmp_path, monkeypatch):
    def fail(_):
        raise StorageError("disk full")

    run.model.save(tmp_path / "m")
    other = tune(river(seed=1)).model
    with monkeypatch.context() as patch:
        patch.setattr(model_files, "json_text", fail)
        for folder in ("m", "new"):
            with pytest.raises(StorageError):
                other.save(tmp_path / folder)
    assert [path.name for path in tmp_path.iterdir()] == ["m"]
    assert ht.load_model(tmp_path / "m").forecast().equals(run.model.forecast())
    for path in (tmp_path / "m").glob("*.safetensors"):
        path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(StorageError, match="damaged"):
        ht.load_model(tmp_path / "m")


def test_a_studys_winner_becomes_a_model(tmp_path):
    best = ht.optimize(ht.objectives.VmdEntropy(river()), algo="random", budget=3, out=tmp_path)
    by_value, by_folder = tune(river(), params=RIDGE | best.best_params), tune(river(), params_from=tmp_path)
    assert list(by_value.studies) == ["learner"]
    assert by_value.model.pipelines["model"]["decomposition"]["alpha"] == best.best_params["alpha"]
    assert by_folder.predictions.equals(by_value.predictions)
    with pytest.warns(HydrotuneWarning, match="inside this run's test period"):
        tune(river(), params_from=tmp_path, test=0.4)


def test_a_models_parameters_leave_nothing_to_search(run):
    again = tune(river(), params_from=run.out / "model", params=None, lead=2)
    assert not again.studies
    assert again.predictions.equals(run.predictions)


@pytest.mark.slow
def test_algo_replaces_every_optimizer_and_workers_change_nothing(network):
    assert [study.algo for study in network.studies.values()] == ["woa", "woa"]
    params = {"decomposition.name": "none", "epochs": 3, "folds": 1}
    # A timeout moves the trials into a worker. One is enough, and each would import torch.
    here, there = (tune(river(), params=params, algo="woa", timeout=timeout) for timeout in (None, 300))
    assert here.studies["learner"].trials["value"].equals(there.studies["learner"].trials["value"])
    assert here.predictions.equals(there.predictions)


@pytest.mark.parametrize(
    "algo", [TPESampler(n_startup_trials=1), lambda seed: TPESampler(n_startup_trials=1, seed=seed)]
)
@pytest.mark.slow
def test_an_optuna_sampler_tunes_every_stage_and_resumes(algo, tmp_path):
    first = tune(river(), algo=algo, out=tmp_path)
    assert [study.algo for study in first.studies.values()] == ["optuna:TPESampler"] * 2
    assert tune(river(), algo=algo, out=tmp_path).predictions.equals(first.predictions)
    with pytest.raises(InputError, match="n_startup_trials"):
        tune(river(), algo=TPESampler(n_startup_trials=3), out=tmp_path)


@pytest.mark.slow
def test_a_folder_resumes_its_own_run_and_refuses_another(run, tmp_path):
    shutil.copytree(run.out, tmp_path, dirs_exist_ok=True)
    same = {"lead": 2, "out": tmp_path}
    assert tune(river(), **same, seed=None).studies["learner"].records == run.studies["learner"].records
    for change, named in (({"lead": 1}, "lead"), ({"algo": "woa"}, "algo"), ({"test": 0.3}, "training_end")):
        with pytest.raises(InputError, match=named):
            tune(river(), **same | change)
    with pytest.raises(InputError, match="checksum"):
        tune(river(seed=1), **same)
    longer = tune(river(), **same, budget=4)
    assert longer.studies["decomposition"].records[:2] == run.studies["decomposition"].records
    assert len(longer.studies["learner"].trials) == 4
    (tmp_path / "mine.txt").touch()
    with pytest.raises(InputError, match="pruner"):
        tune(river(), out=tmp_path, overwrite=True, pruner="mistake")
    assert ht.load_model(tmp_path).lead == 2
    assert tune(river(), out=tmp_path, overwrite=True).model.lead == 1
    assert (tmp_path / "mine.txt").exists()


TWO_STAGES = """
pipeline.inputs.lags = { type = "int", low = 1, high = 12 }
pipeline.learner = { name = "ridge", penalty = { low = 0.1, high = 100 } }
pipeline.training.folds = 1
stages = [{ name = "lags", tunes = ["inputs"], algo = "woa" }, { name = "learner", tunes = ["learner"], algo = "woa" }]
"""
KILLED = """
import glob, itertools, os, signal
import hydrotune as ht
from hydrotune.forecasting.learners import LEARNERS

ridge, fits = LEARNERS.get("ridge"), itertools.count()
fit = ridge.fit
def fit_or_die(self, *arguments, **options):
    if glob.glob("run/studies/learner*") and next(fits) == 3:
        os.kill(os.getpid(), signal.SIGKILL)
    return fit(self, *arguments, **options)
ridge.fit = fit_or_die
ht.tune("flow.csv", recipe="mine.toml", budget=6, out="run")
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_run_killed_in_its_second_stage_ends_as_an_uninterrupted_one(spawn, tmp_path):
    river().to_csv(tmp_path / "flow.csv")
    (tmp_path / "mine.toml").write_text(TWO_STAGES)
    assert spawn(KILLED).wait() == -signal.SIGKILL
    (study,) = tmp_path.glob("run/studies/learner*")
    assert 0 < len(ht.load_study(study).trials) < 6
    same = {"data": tmp_path / "flow.csv", "recipe": tmp_path / "mine.toml", "budget": 6}
    resumed = ht.tune(**same, out=tmp_path / "run")
    assert resumed.predictions.equals(ht.tune(**same, seed=resumed.summary["seed"]).predictions)


@pytest.mark.slow
def test_an_intermittent_daily_river_gets_no_negative_bound():
    flow = (river(1500, "D") - 40).clip(lower=0)
    run = tune(flow, lead=3, budget=1, refit=True)
    assert run.predictions["lower_90"].min() == 0
    assert run.scores["picp"][0] > 0.75
    assert list(run.model.forecast()["date"]) == list(flow.index[-1] + pd.to_timedelta([1, 2, 3], "D"))
    nse = run.scores.query("lead == 1 and period == 'test'").set_index("forecaster")["nse"]
    assert nse["model"] > nse["climatology"]


@pytest.mark.slow
def test_auto_is_the_default_finds_nothing_in_noise_and_accounts_for_its_members(recwarn):
    run = ht.tune(
        pd.Series(100 + np.random.default_rng(0).standard_normal(500), river(500).index),
        quick=True,
        budget=2,
        seed=0,
        refit=False,
    )
    assert run.summary["recipe"] == "auto"
    assert not [each for each in recwarn if re.search("no effect|settings for", str(each.message))]
    assert run.scores["nse"][0] < 0.05
    assert sum(member["weight"] for member in run.summary["members"]) == pytest.approx(1)
    assert "did not clearly help" in run.summary["decomposition_verdict"]
