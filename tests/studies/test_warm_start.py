"""Starting from earlier trials, or from given points."""

import re
from functools import partial

import numpy as np
import optuna
import pytest

import hydrotune as ht
from hydrotune.errors import BoundWarning, HydrotuneWarning, InputError
from tests.shapes import BOX, SHAPES
from tests.support import cut_copy

NARROW = {"x": (-1, 1), "y": (-1, 1)}
pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


def bowl(p, centre=2):
    return (p["x"] - centre) ** 2 + (p["y"] + 0.3) ** 2


def asking(trial, reach=1):
    return bowl({name: trial.suggest_float(name, -reach, reach) for name in "xy"})


@pytest.mark.parametrize("algo", ["surrogate", "iao", "tpe", "random", "grid", "nsga2"])
def test_earlier_values_are_used_in_a_wider_space_and_never_evaluated_again(algo, tmp_path):
    first = ht.optimize(bowl, NARROW, algo=algo, budget=14, seed=0, out=tmp_path)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for record in first.records:
        study.enqueue_trial(record.params)
    study.optimize(asking, 14)
    options = {"algo": algo, "budget": 8, "seed": 0, "same_objective": True}
    for initial in (first, tmp_path, study):
        calls = []
        wider = ht.optimize(lambda p, calls=calls: calls.append(p) or bowl(p), BOX, initial=initial, **options)
        assert len(calls) == 8 and not any(record.params in calls for record in first.records)
        assert list(wider.trials["trial_inherited"]) == [True] * 14 + [False] * 8
        assert wider.trials[["x", "y", "value"]][:14].equals(first.trials[["x", "y", "value"]])
        assert wider.best_value <= first.best_value


def test_the_bound_warning_gives_a_call_that_works():
    def objective(p):
        return -bowl(p)

    with pytest.warns(BoundWarning) as caught:
        result = ht.optimize(objective, NARROW, direction="maximize", seed=0)
    call = re.search(r"ht\.optimize\(.*\)", str(caught[0].message))[0]
    assert eval(call, {"ht": ht, "objective": objective, "wider_space": BOX, "result": result}).best_value > -1e-6


def test_an_optuna_objective_goes_on_in_wider_ranges():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    study.optimize(asking, 20)
    result = ht.optimize(partial(asking, reach=4), initial=study, budget=24, seed=0)
    assert len(result.trials) == 44 and result.best_value < 1e-3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.slow
def test_every_shape_is_inherited_and_survives_a_kill_while_it_is_copied(shape, tmp_path):
    first = ht.optimize(**SHAPES[shape], budget=10, seed=0, cache=True, out=tmp_path / "first")
    whole = ht.optimize(**SHAPES[shape], initial=first, budget=8, seed=0, out=tmp_path / "whole")
    assert len({record.key for record in whole.records}) == 18
    for count in (9, 16):
        cut_copy(tmp_path / "whole", count)
    with pytest.raises(InputError, match="same initial"):
        ht.optimize(**SHAPES[shape], out=tmp_path / "9")
    assert ht.optimize(**SHAPES[shape], initial=tmp_path / "first", out=tmp_path / "9").trials.equals(whole.trials)
    assert ht.optimize(**SHAPES[shape], out=tmp_path / "16").trials.equals(whole.trials)


def test_trials_that_do_not_belong_are_left_out_or_refused(tmp_path):
    first = ht.optimize(partial(bowl, centre=2), BOX, algo="random", budget=40, seed=0, out=tmp_path)
    with pytest.warns(HydrotuneWarning, match="Left out .* trial . has x"):
        narrower = ht.optimize(partial(bowl, centre=2), BOX | {"x": (0, 5)}, initial=first, budget=2)
    assert narrower.settings.inherited == (first.trials["x"] >= 0).sum()
    for change, named in (
        ({"space": BOX | {"z": (0, 1)}}, "has no value for z"),
        ({"direction": "maximize"}, "direction='minimize'"),
        ({"out": tmp_path}, "did not start from these trials"),
        ({"initial": 3}, "initial takes"),
    ):
        with pytest.raises(InputError, match=named):
            ht.optimize(**{"objective": partial(bowl, centre=2), "space": BOX, "initial": first, **change})


def test_another_identity_is_refused_and_an_argument_that_only_sets_ranges_is_not(tmp_path):
    first = ht.optimize(ht.objectives.Sphere(2), budget=4)
    with pytest.raises(InputError, match=r"another objective: identity\.instance was 0"):
        ht.optimize(ht.objectives.Sphere(2, instance=1), initial=first)
    first = ht.optimize(partial(asking, reach=1), budget=4, out=tmp_path)
    assert len(ht.optimize(partial(asking, reach=4), initial=first, budget=4).trials) == 8


def test_a_parameter_that_only_outdated_trials_had_is_harmless():
    def earlier(trial):
        return trial.suggest_int("n", 0, 1) + trial.suggest_float("x", 5, 6) + trial.suggest_float("gone", 0, 1)

    def later(trial):
        return trial.suggest_int("n", 0, 1) + trial.suggest_float("x", 0, 1)

    assert len(ht.optimize(later, initial=ht.optimize(earlier, budget=4, seed=0), budget=30, seed=0).trials) == 34


def test_an_inherited_best_keeps_its_folder(tmp_path):
    def objective(p, trial):
        (trial.folder / "x").write_text(repr(p["x"]))
        return trial.number

    first = ht.optimize(objective, BOX, budget=2, out=tmp_path / "a")
    ht.optimize(objective, BOX, initial=tmp_path / "a", budget=2, out=tmp_path / "b")
    assert float((ht.load_study(tmp_path / "b").best_folder / "x").read_text()) == first.best_params["x"]


@pytest.mark.parametrize("algo", ["iao", "woa", "tpe"])
def test_starting_points_come_first_exactly_and_guide_the_search(algo):
    space = {"rate": ht.Float(1e-6, 1, log=True), "x": (-100, 100)}
    start = {"rate": 0.003, "x": 61.0}

    def objective(p):
        return np.log(p["rate"] / 0.004) ** 2 + (p["x"] - 60) ** 2

    guided, blind = (
        [ht.optimize(objective, space, algo=algo, budget=30, seed=seed, initial=initial) for seed in range(5)]
        for initial in ([start], None)
    )
    assert guided[0].records[0].params == start
    assert np.median([r.trials["value"][1:].min() for r in guided]) < np.median([r.best_value for r in blind])
