import json
import os
import time
from pathlib import Path

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError

BOUNDS = [(-5, 5)] * 3
SEARCH = {"algo": "pso", "batch": 6, "seed": 0}


def bowl(x):
    return ((x - 1) ** 2).sum(axis=-1)


def recording(calls):
    def objective(points):
        calls.append(points)
        return np.zeros(len(next(iter(points.values()))))

    return objective


def test_each_call_gets_a_batch_that_it_may_spoil_and_the_budget_cuts_the_last():
    sizes, buffer = [], np.zeros(6)

    def objective(x):
        sizes.append(x.shape)
        buffer[: len(x)] = bowl(x)
        x[:] = 0
        return buffer[: len(x)]

    objective.vectorized = True
    result = ht.optimize(objective, BOUNDS, budget=16, **SEARCH)
    assert sizes == [(6, 3), (6, 3), (4, 3)]
    assert [record.value for record in result.records] == [bowl(record.params) for record in result.records]


@pytest.mark.parametrize("conditional", [False, True])
def test_named_parameters_come_as_columns(conditional):
    space = {"x": (0, 1), "n": ht.Int(1, 9), "cell": ht.Choice(["gru", "lstm"]), "size": ht.Choice([(1, 2), (3, 4)])}
    if conditional:
        space |= {"depth": ht.Int(1, 3, when={"cell": "gru"}), "gate": ht.Choice(["a", "b"], when={"cell": "gru"})}
    calls = []
    trials = ht.optimize(recording(calls), space, algo="random", batch=12, budget=12, seed=0, vectorized=True).trials
    assert "".join(column.dtype.kind for column in calls[0].values()) == ("fiUOfO" if conditional else "fiUO")
    for name, column in calls[0].items():
        assert list(map(str, column.tolist())) == list(map(str, trials[name]))


def test_several_objectives_may_be_columns_or_a_tuple():
    settings = {"direction": ["minimize"] * 2, "budget": 9, "vectorized": True, **SEARCH, "batch": 2}
    for objective in (lambda x: x[:, :2], lambda x: (x[:, 0], x[:, 1])):
        trials = ht.optimize(objective, BOUNDS, **settings).trials
        assert (trials[["value_0", "value_1"]].to_numpy() == trials[["x0", "x1"]].to_numpy()).all()


@pytest.mark.parametrize(
    ("objective", "settings", "message"),
    [
        (lambda x: np.sum(x**2), {}, r"got 6 points and returned one number.*\(6,\).*axis=1"),
        (lambda x: x.sum(axis=0), {}, r"returned the shape \(3,\)"),
        (lambda x: None, {}, "returned None"),
        (lambda x: ["1"] * len(x), {}, r"returned \['1'"),
        (bowl, {"direction": ["minimize"] * 2}, r"must return the shape \(6, 2\)"),
        (lambda x, trial: 0, {}, "cannot take a trial"),
        (lambda trial: 0, {"space": None}, "needs a declared space"),
        (bowl, {"pruner": "median"}, "pruner"),
        (bowl, {"vectorized": "yes"}, "vectorized"),
    ],
)
def test_what_cannot_work_is_refused(objective, settings, message):
    with pytest.raises(InputError, match=message):
        ht.optimize(objective, **{"space": BOUNDS, "vectorized": True, **SEARCH, **settings})


def test_an_objective_that_takes_only_one_row_works_with_a_warning():
    with pytest.warns(UserWarning, match="on none of them alone"):
        result = ht.optimize(lambda x: bowl(x) if x[:, 0] > -9 else 0, BOUNDS, budget=12, vectorized=True, **SEARCH)
    assert not result.failures


def test_a_stored_study_resumes_with_or_without_it(tmp_path):
    def run(out, *ways):
        for budget, vectorized in zip((15, 28), ways, strict=True):
            result = ht.optimize(bowl, BOUNDS, budget=budget, vectorized=vectorized, out=tmp_path / out, **SEARCH)
        return result.trials

    expected = run("a", False, False)
    assert run("b", True, True).equals(expected)
    assert run("c", False, True).equals(expected)
    assert ht.load_study(tmp_path / "b").trials.equals(expected)


@pytest.mark.slow
def test_workers_share_a_batch_and_a_crash_costs_one_trial():
    expected = ht.optimize(bowl, BOUNDS, algo="random", batch=6, budget=12, seed=0)
    fatal = expected.records[4].params[0]
    crashing = lambda x: os._exit(1) if fatal in x[:, 0] else ((x - 1) ** 2).sum(axis=1)  # noqa: E731
    found = ht.optimize(crashing, BOUNDS, algo="random", batch=6, budget=12, seed=0, jobs=2, vectorized=True)
    assert [record.number for record in found.failures] == [4]
    assert found.trials.drop(4).equals(expected.trials.drop(4))


def test_a_time_limit_and_an_interrupt_keep_the_finished_calls():
    calls = []

    def objective(x):
        calls.append(len(x))
        if len(calls) == 40:
            time.sleep(0.5)
        if len(calls) == 43:
            raise KeyboardInterrupt
        return bowl(x)

    result = ht.optimize(objective, BOUNDS, time_limit=0.5, vectorized=True, **SEARCH)
    assert (result.message, len(result.records)) == ("Stopped at the time limit.", sum(calls))
    assert result.settings.budgets[-1] >= sum(calls) > 100
    calls[:] = [0] * 40
    with pytest.raises(KeyboardInterrupt) as caught:
        ht.optimize(objective, BOUNDS, vectorized=True, **SEARCH)
    assert len(caught.value.result.trials) == sum(calls[:-1])


def test_the_commands_take_a_flag_or_a_key(cli):
    Path("f.py").write_text("space = [(-5, 5)] * 3\ndef f(x):\n    return ((x - 1) ** 2).sum(axis=1)\n")
    Path("s.toml").write_text('objective = "f.py:f"\nvectorized = true\n')
    expected = ht.optimize(bowl, BOUNDS, algo="de", budget=30, seed=0).best_value
    for words in (["f.py:f", "--vectorized"], ["s.toml"]):
        printed = cli("optimize", *words, "--algo", "de", "--budget", 30, "--seed", 0, "--jobs", 1, "--json")[1]
        assert json.loads(printed)["best_value"] == expected
        status, _, errors = cli("compare", *words, "--algos", "random", "--budget", 9, "--repeats", 1, "--jobs", 1)
        assert (status, errors) == (0, "")
