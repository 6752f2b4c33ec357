from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import optuna
import pytest

import hydrotune as ht
from hydrotune.decomposition.methods import Vmd
from hydrotune.forecasting.learners import torch_training as adamw
from hydrotune.forecasting.learners.linear import Ridge
from hydrotune.forecasting.learners.networks import CnnBiLstm, Lstm
from hydrotune.forecasting.pipeline import Inputs, Pipeline, Training
from hydrotune.forecasting.task import ForecastTask
from hydrotune.objectives.validation import ValidationError, component_errors, report_steps
from hydrotune.readers import as_record
from tests.support import basin, river

#: Nearly every test trains a network, and the first loads torch.
pytestmark = pytest.mark.slow

SPACE = {"learning_rate": ht.Float(1e-4, 0.1, log=True)}
RATE = {"learning_rate": 0.02}
NETWORK = Lstm(units=4, epochs=6, batch_size=32)
ONE_BATCH = {"algo": "random", "budget": 10, "batch": 10, "seed": 0, "pruner": "halving"}


class Listener:
    device = "cpu"

    def __init__(self, early_reports=True):
        self.early_reports, self.reports = early_reports, {}

    def report(self, step, value):
        self.reports[step] = value


def objective_of(learner=NETWORK, flow=None, *, lead=1, by_component=False, folds=3, space=SPACE):
    task = ForecastTask(record=as_record(river(150) if flow is None else flow), lead=lead)
    pipeline = Pipeline(learner=learner, inputs=Inputs(lags=5, strongest_lags=3), training=Training(folds=folds))
    if not by_component:
        return ValidationError(task, pipeline, space)
    training = Training(strategy="per-component", folds=folds)
    pipeline = replace(pipeline, decomposition=Vmd(modes=2, window=24), training=training)
    return component_errors(task, ValidationError(task, pipeline, space))[0]


def reports_of(objective, params=RATE, **listening):
    trial = Listener(**listening)
    objective(params, trial)
    return trial.reports


@pytest.mark.parametrize("by_component", [False, True])
def test_pausing_leaves_the_value_as_it_was_even_with_dropout_and_batch_norm(by_component):
    learner = CnnBiLstm(units=3, filters=3, epochs=4, batch_size=16, dropout=0.3, shortcut=True)
    objective, trial = objective_of(learner, lead=2, by_component=by_component), Listener()
    assert objective(RATE, trial) == objective(RATE)
    assert list(trial.reports) == [12, 30, 50, 100, 200]


@pytest.mark.parametrize("by_component", [False, True])
def test_a_report_at_the_end_of_training_is_the_trials_value(by_component, monkeypatch):
    monkeypatch.setattr("hydrotune.objectives.validation.report_steps", lambda learner, folds: [100 * folds])
    objective = objective_of(replace(NETWORK, shortcut=True), lead=2, by_component=by_component)
    assert reports_of(objective) == {300: pytest.approx(objective(RATE), rel=1e-5)}


def test_a_report_is_of_the_model_that_coming_weather_corrects(monkeypatch):
    monkeypatch.setattr("hydrotune.objectives.validation.report_steps", lambda learner, folds: [100 * folds])
    objective = objective_of(
        replace(NETWORK, epochs=1, batch_size=256), ht.read_series(basin(), known="precip"), folds=1
    )
    assert reports_of(objective) == {100: pytest.approx(objective(RATE), rel=1e-5)}


@pytest.mark.parametrize("by_component", [False, True])
def test_reports_leave_the_test_period_out(by_component):
    def reports(first_changed):
        flow = river(150)
        flow.iloc[first_changed:] *= 3
        return reports_of(objective_of(flow=flow, by_component=by_component))

    assert reports(120) == reports(150) != reports(119)


def test_long_training_is_looked_at_sooner_and_a_trials_end_needs_no_report():
    assert report_steps(Lstm(epochs=100), folds=3) == [4, 12, 50, 100, 200]
    assert report_steps(Lstm(epochs=30), folds=1) == [12, 30, 50]


@pytest.fixture(scope="module")
def halved_in_one_batch():
    return ht.optimize(objective_of(), **ONE_BATCH).records


def test_halving_judges_a_large_first_batch_by_its_first_four(halved_in_one_batch):
    records = halved_in_one_batch
    assert {record.state for record in records[:4]} == {"complete"}
    limits = {step: sorted(record.reports[step] for record in records[:4])[1] for step in records[0].reports}
    for record in records[4:]:
        failed_at = [step for step, value in record.reports.items() if value > limits[step]]
        assert failed_at == ([max(record.reports)] if record.state == "pruned" else [])
    assert "pruned" in {record.state for record in records}


def test_a_users_own_objective_around_ours_is_judged_by_folds_and_whole_batches():
    ours = objective_of()
    options = {"algo": "random", "budget": 6, "batch": 6, "seed": 0, "pruner": "halving"}
    records = ht.optimize(lambda params, trial: ours(params, trial), SPACE, **options).records
    assert {(record.state, *record.reports) for record in records} == {("complete", 1, 2)}


def test_every_trial_has_the_same_steps_whatever_its_epochs():
    objective = objective_of(space={"epochs": ht.Int(1, 9)})
    assert reports_of(objective, {"epochs": 1}).keys() == reports_of(objective, {"epochs": 9}).keys()


@pytest.mark.parametrize("pruner", ["halving", "median", optuna.pruners.SuccessiveHalvingPruner()])
def test_a_pruner_ends_trials_within_their_first_fold_and_the_rest_keep_their_values(pruner, monkeypatch):
    updates, step = [], adamw.AdamW.step
    monkeypatch.setattr(adamw.AdamW, "step", lambda *arguments: updates.append(1) or step(*arguments))
    objective = objective_of()
    result = ht.optimize(objective, algo="random", budget=16, batch=4, seed=0, pruner=pruner)
    spent = len(updates)
    assert objective(result.best_params) == result.best_value
    assert spent < 0.75 * 16 * (len(updates) - spent)
    assert min(max(record.reports) for record in result.records) < 100


def test_without_a_pruner_a_step_is_still_a_fold():
    result = ht.optimize(objective_of(), algo="random", budget=2, seed=0)
    assert [list(record.reports) for record in result.records] == [[1, 2], [1, 2]]


def test_a_stopped_study_resumes_with_the_same_decisions(halved_in_one_batch, tmp_path):
    ht.optimize(objective_of(), out=tmp_path, callback=lambda record: record.number == 5, **ONE_BATCH)
    resumed = ht.optimize(objective_of(), out=tmp_path).records
    assert [(r.state, r.reports) for r in resumed] == [(r.state, r.reports) for r in halved_in_one_batch]


@dataclass(frozen=True, kw_only=True)
class Shifted(Lstm):
    """Its own `fit` knows nothing of pauses."""

    can_pause: ClassVar[bool] = False

    def fit(self, samples, targets, *, seed, device):
        return super().fit(samples, targets - 5, seed=seed, device=device) | {"shift": np.array(5.0)}

    def predict(self, state, samples):
        return super().predict(state, samples) + state["shift"]


@pytest.mark.parametrize("by_component", [False, True])
@pytest.mark.parametrize("learner", [Shifted(units=3, epochs=2), Ridge()])
def test_a_learner_that_cannot_pause_reports_its_folds(learner, by_component):
    objective = objective_of(learner, by_component=by_component, space={"lags": ht.Int(3, 5)})
    assert reports_of(objective, {}) == reports_of(objective, {}, early_reports=False)
    assert list(reports_of(objective, {})) == [1, 2]
