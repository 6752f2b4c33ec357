from unittest import mock

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.forecasting.learners import torch_training as training
from hydrotune.forecasting.learners.networks import Lstm
from tests.support import river

with mock.patch("numba.config.DISABLE_JIT", True):  # it would compile for seconds as it is imported
    import antropy

LSTM = {"units": 4, "lags": 3, "epochs": 3}


def seasonal_anomalies(flow):
    logs = np.log(flow + 0.01 * flow.mean())
    squares = (logs - logs.groupby(flow.index.month).transform("mean")) ** 2
    months = squares.groupby(flow.index.month)
    spread = np.sqrt((months.transform("sum") + 2 * squares.mean()) / (months.transform("count") + 2))
    return ((logs - logs.groupby(flow.index.month).transform("mean")) / spread).to_numpy()


def test_entropy_is_that_of_the_training_periods_components():
    flow = river()
    components = ht.decomposition.vmd(seasonal_anomalies(flow[:192]), 4, 900).components
    entropies = np.array([antropy.sample_entropy(row) for row in components])
    expected = {
        "weighted": np.average(entropies, weights=components.var(axis=1)),
        "mean": entropies[:-1].mean(),
        "min": entropies[:-1].min(),
    }
    for combine, value in expected.items():
        assert ht.objectives.VmdEntropy(flow, combine=combine)({"modes": 4, "alpha": 900}) == pytest.approx(value)


@pytest.mark.parametrize(
    ("kind", "params"),
    [("VmdEntropy", {"modes": 3, "alpha": 500}), pytest.param("LstmError", LSTM, marks=pytest.mark.slow)],
)
def test_objectives_leave_the_test_period_out(kind, params):
    def value(first_changed):
        flow = river()
        flow.iloc[first_changed:] *= 3
        return getattr(ht.objectives, kind)(flow)(params)

    assert value(192) == value(240) != value(191)


@pytest.mark.slow
def test_the_lstm_objective_reports_its_folds_and_passes_on_the_trials_device(monkeypatch):
    devices, train = [], training.train
    monkeypatch.setattr(
        training, "train", lambda *arguments: devices.append(arguments[-1]) or train(*arguments[:-1], "cpu")
    )
    objective = ht.objectives.LstmError(river(120))
    objective.pipeline = objective.pipeline.with_settings({"learner.epochs": 4})
    result = ht.optimize(objective, algo="random", budget=12, seed=0, pruner="median", devices="mock:1")
    assert set(devices) == {"mock:1"}
    assert set(result.trials["state"]) == {"complete", "pruned"}
    assert len(devices) < 12 * 3


def test_the_vmd_trade_off_is_the_modes_entropy_and_what_they_leave_out():
    flow = river()
    past = seasonal_anomalies(flow[:192])
    modes = ht.decomposition.vmd(past, 4, 900).modes
    expected = np.mean([antropy.sample_entropy(row) for row in modes]), (past - modes.sum(axis=0)).std() / past.std()
    assert ht.objectives.VmdTradeOff(flow)({"modes": 4, "alpha": 900}) == pytest.approx(expected)
    front = ht.optimize(ht.objectives.VmdTradeOff(flow), budget=30, seed=0).pareto.sort_values("value_0")
    assert len(front) > 4 and front["value_1"].is_monotonic_decreasing


@pytest.mark.slow
def test_the_lstm_trade_off_counts_the_weights_that_are_trained(monkeypatch):
    counts, build = set(), Lstm.build

    def counting(network, shape):
        module = build(network, shape)
        counts.update([sum(weights.numel() for weights in module.parameters() if not weights.is_meta)])
        return module

    monkeypatch.setattr(Lstm, "build", counting)
    error, size = ht.objectives.LstmTradeOff(river(), modes=2, lead=2)(LSTM)
    assert counts - {0} == {size}
    assert error == ht.objectives.LstmError(river(), modes=2, lead=2)(LSTM)
