import pickle

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers as shipped

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.integrations import OptunaSampler
from tests.shapes import SHAPES, branching, learning


class TestOptunasOwnSuite(
    shipped.BasicSamplerTestCase, shipped.RelativeSamplerTestCase, shipped.MultiObjectiveSamplerTestCase
):
    @pytest.fixture(params=["iao", "surrogate"])
    def sampler(self, request):
        return lambda: OptunaSampler(request.param, budget=20, seed=0)


def bowl(trial):
    return sum((trial.suggest_float(f"x{axis}", -5, 5) - 1.7 * (-1) ** axis) ** 2 for axis in range(3))


def run(objective, sampler, count, **options):
    study = optuna.create_study(sampler=sampler, **options)
    study.optimize(objective, count)
    return study


@pytest.mark.parametrize("algo", ["iao", "woa", "sparrow", "surrogate", "tpe"])
@pytest.mark.parametrize("shape", ["define-by-run", "everything"])
@pytest.mark.slow
def test_the_trials_are_those_of_optimize(shape, algo):
    objective, directions = SHAPES[shape]["objective"], SHAPES[shape].get("direction", ["minimize"])
    study = run(objective, OptunaSampler(algo, budget=26, seed=3), 26, directions=directions)
    ours = ht.optimize(objective, direction=directions, algo=algo, budget=26, seed=3, cache=True)
    assert [trial.params for trial in study.trials] == [record.params for record in ours.records]


@pytest.mark.slow
def test_it_goes_on_from_a_stored_study_and_past_its_budget(tmp_path):
    options = {"storage": f"sqlite:///{tmp_path / 'a.db'}", "study_name": "a", "direction": "maximize"}
    before = run(lambda trial: -bowl(trial), optuna.samplers.RandomSampler(0), 20, **options).best_value
    after = run(lambda trial: -bowl(trial), OptunaSampler(budget=25, seed=0), 25, load_if_exists=True, **options)
    assert before < -1 and after.best_value > -0.01


def test_a_good_enqueued_trial_is_taken_up():
    def distances(enqueue):
        study = run(bowl, OptunaSampler("cmaes", budget=60, seed=0, options={"sigma": 0.02}), 15)
        if enqueue:
            study.enqueue_trial({"x0": 1.6, "x1": -1.6, "x2": 1.6})
        study.optimize(bowl, 15)
        return np.median([trial.value for trial in study.trials[-8:]])

    assert distances(True) < 0.5 < distances(False)


def test_an_abandoned_trial_does_not_leave_the_rest_to_chance():
    study = run(bowl, OptunaSampler(budget=80, seed=0), 6)
    bowl(study.ask())
    study.optimize(bowl, 73)
    assert study.best_value < 1e-3


def test_threads_failures_and_hyperband_are_survived():
    def objective(trial):
        return 1 / 0 if trial.number % 7 == 3 else learning(trial)

    study = optuna.create_study(
        sampler=OptunaSampler("woa", budget=60, seed=0), pruner=optuna.pruners.HyperbandPruner()
    )
    study.optimize(objective, 60, n_jobs=3, catch=ZeroDivisionError)
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "PRUNED", "FAIL"}
    # Of 51, from 42 up are distinct, depending on how the threads interleave.
    assert len({repr(trial.params) for trial in study.trials if trial.params}) > 35


def test_a_used_sampler_can_be_pickled_and_reused():
    sampler = OptunaSampler("iao", budget=30, seed=0)
    first, again = (run(branching, sampler, 10, study_name="same") for _ in range(2))
    assert [trial.params for trial in again.trials] == [trial.params for trial in first.trials]
    restored = pickle.loads(pickle.dumps(first))
    restored.optimize(branching, 10)
    assert len({repr(trial.params) for trial in restored.trials}) == 20


def test_a_finite_space_goes_on_after_it_is_exhausted():
    study = run(lambda trial: trial.suggest_int("n", 1, 3), OptunaSampler("woa", seed=0), 8)
    assert sorted(trial.value for trial in study.trials[:3]) == [1, 2, 3]


def test_mistakes_are_refused_at_once():
    with pytest.raises(InputError, match="Did you mean 'iao'"):
        OptunaSampler("iaoo")
    with pytest.raises(InputError, match="safety"):
        OptunaSampler("sparrow", options={"safty": 1})
