import copy
import pickle

import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.shapes import BOX, SHAPES
from tests.support import bowl

BOUNDS = [(-5, 5)] * 2


@pytest.mark.parametrize("shape", ["two-objectives", "define-by-run"])
def test_one_trial_at_a_time_equals_optimize(shape):
    arguments = SHAPES[shape] | {"algo": "woa", "budget": 25, "seed": 0}
    objective = arguments.pop("objective")
    study = ht.Study(**arguments)
    while asked := study.ask(1):
        (trial,) = asked
        study.tell(asked, objective(trial.params if "space" in arguments else trial))
    assert study.is_over
    assert study.result().trials.equals(ht.optimize(objective, **arguments).trials)


def test_trials_are_handed_out_once_and_a_batch_is_not_told_as_one():
    study = ht.Study(BOX, algo="woa", batch=4)
    assert [[trial.number for trial in study.ask(count)] for count in (1, 2, 2, 1)] == [[0], [1, 2], [3], []]
    assert not study.is_over
    with pytest.raises(InputError, match=r"list of 4.*ask\(1\)"):
        study.tell(study.ask(), 1.0)


@pytest.mark.parametrize("call", [ht.optimize, ht.compare, lambda _, space, **keywords: ht.Study(space, **keywords)])
def test_optunas_keywords_get_a_hint(call):
    for keyword, ours in (("n_trials", "budget"), ("directions", "direction")):
        with pytest.raises(TypeError, match=f"Did you mean '{ours}'"):
            call(bowl, BOX, **{keyword: 2})


def test_ask_and_tell_in_any_order_and_across_reopenings_equals_optimize(tmp_path):
    while True:
        with ht.Study(BOUNDS, algo="sparrow", budget=25, seed=2, out=tmp_path) as study:
            if not (trials := study.ask()):
                break
            study.tell(trials[-1], bowl(trials[-1].params))
    assert study.result().trials.equals(ht.optimize(bowl, BOUNDS, algo="sparrow", budget=25, seed=2).trials)


def test_tell_records_failures_and_refuses_a_second_value():
    study = ht.Study(BOUNDS, algo="random", budget=4)
    first, second, *_ = study.ask()
    study.tell(first, error="the flume flooded")
    study.tell(second.number, 1.0)
    with pytest.raises(InputError, match="not waiting"):
        study.tell(second, 2.0)
    assert [(r.state, r.error) for r in study.result().records] == [("failed", "the flume flooded"), ("complete", "")]


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("pruner", ["median", optuna.pruners.MedianPruner(4)], ids=["ours", "optuna's"])
def test_a_copy_of_a_trial_is_pruned_as_the_trial_would_be(pruner, asynchronous):
    study = ht.Study(BOUNDS, algo="random", batch=4, pruner=pruner, asynchronous=asynchronous)
    for trial in study.ask():
        trial.report(0, 1.0)
        study.tell(trial, 1.0)
    trial, other = study.ask(2)
    other.report(0, 0.0)
    for copied in (copy.deepcopy(trial), pickle.loads(pickle.dumps(copy.deepcopy(trial)))):
        with pytest.raises(ht.TrialPruned):
            copied.report(0, 2.0)
    trial.report(0, 0.5)
