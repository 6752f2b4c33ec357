"""Ending a study before its budget: by patience, the clock or a callback."""

import time

import numpy as np
import pytest

import hydrotune as ht
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


def test_patience_stops_at_the_end_of_a_batch():
    result = ht.optimize(lambda x: 1.0, BOUNDS, algo="random", batch=4, patience=10)
    assert len(result.trials) == 12 + 1  # and one that checks for noise
    assert "without improvement" in result.message


def test_the_time_limit_leaves_a_study_that_resumes(tmp_path, monkeypatch):
    seconds = []
    monkeypatch.setattr("hydrotune.studies.running.time", type("Clock", (), {"monotonic": lambda: len(seconds)}))
    cut = ht.optimize(bowl, BOUNDS, algo="de", budget=30, seed=0, time_limit=2.5, out=tmp_path, callback=seconds.append)
    assert len(cut.trials) == 3
    assert "time limit" in cut.message
    assert ht.optimize(bowl, BOUNDS, out=tmp_path).trials.equals(
        ht.optimize(bowl, BOUNDS, algo="de", budget=30, seed=0).trials
    )


def test_the_callback_sees_each_trial_and_only_true_stops():
    seen = []
    result = ht.optimize(bowl, BOUNDS, budget=15, callback=lambda trial: seen.append(trial) or "something")
    assert [bowl(trial.params) for trial in seen] == list(result.trials["value"])
    assert len(ht.optimize(bowl, BOUNDS, callback=lambda trial: np.int64(trial.number) == 6).trials) == 7


@pytest.mark.filterwarnings("error:The replay diverged")
def test_a_time_limit_without_a_budget_runs_on_and_resumes_exactly(tmp_path):
    def until(number, **options):
        return ht.optimize(
            bowl, BOUNDS, algo="woa", seed=0, time_limit=600, callback=lambda r: r.number == number, **options
        )

    until(110, out=tmp_path)
    longer = until(210, out=tmp_path)
    assert longer.trials.equals(until(210).trials) and len(longer.trials) == 211
    assert longer.trials[:100].equals(ht.optimize(bowl, BOUNDS, algo="woa", seed=0).trials)
    started = time.monotonic()
    assert "time limit" in ht.optimize(bowl, BOUNDS, algo="random", time_limit=0.1).message
    assert time.monotonic() - started >= 0.1
