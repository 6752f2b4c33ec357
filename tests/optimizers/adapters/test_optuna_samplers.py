"""Optuna's samplers, and a user's own, under the study's seed."""

import random
import warnings

import numpy as np
import pytest
from optuna import samplers
from scipy.spatial.distance import pdist

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from tests.support import bowl

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

BOUNDS = [(-5, 5)] * 2
GRID = {"x0": np.linspace(-5, 5, 30).tolist(), "x1": np.linspace(-5, 5, 30).tolist()}


class Uniform(samplers.BaseSampler):
    def __init__(self, generator):
        self._generator = generator

    def infer_relative_search_space(self, study, trial):
        return {}

    def sample_relative(self, study, trial, search_space):
        return {}

    def sample_independent(self, study, trial, name, distribution):
        return self._generator.uniform(distribution.low, distribution.high)


class Hidden(Uniform):
    """Its generator is in a closure, where nothing can find it."""

    def __init__(self, seed=None):
        generator = np.random.default_rng(seed)
        self._draw = lambda low, high: generator.uniform(low, high)

    def sample_independent(self, study, trial, name, distribution):
        return self._draw(distribution.low, distribution.high)


class Committee(Uniform):
    def __init__(self, members):
        self._members = members

    def sample_independent(self, study, trial, name, distribution):
        return self._members[trial.number % len(self._members)].sample_independent(study, trial, name, distribution)


SAMPLERS = {
    "sobol": lambda seed: samplers.QMCSampler(scramble=True, seed=seed),
    "halton": lambda seed: samplers.QMCSampler(qmc_type="halton", scramble=True, seed=seed),
    "nested-sobol": lambda seed: samplers.PartialFixedSampler(
        {"x1": 0.0}, samplers.QMCSampler(scramble=True, seed=seed)
    ),
    "grid": lambda seed: samplers.GridSampler(GRID, seed=seed),
    "own-generator": lambda seed: Uniform(np.random.default_rng(seed)),
    "own-random-state": lambda seed: Uniform(np.random.RandomState(seed)),
    "own-list": lambda seed: Committee([samplers.RandomSampler(seed), samplers.QMCSampler(seed=seed)]),
}
every_sampler = pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)


def points(algo, **options):
    return [record.key for record in ht.optimize(bowl, BOUNDS, algo=algo, budget=12, **options).records]


def shared(first, second):
    return len(set(first) & set(second))


@every_sampler
def test_the_studys_seed_decides_the_trials_of_an_unseeded_sampler(make):
    assert points(make(None), seed=0) == points(make(None), seed=0)


@every_sampler
def test_repeats_are_independent_even_if_the_sampler_has_its_own_seed(make):
    assert shared(points(make(1), seed=0), points(make(1), seed=1)) <= 1


@every_sampler
def test_a_samplers_own_seed_counts_and_stands_in_for_the_studys(make):
    assert points(make(1)) == points(make(1))
    assert shared(points(make(1), seed=0), points(make(2), seed=0)) <= 1


def test_the_standard_librarys_generator_is_reseeded():
    first, again, other = (points(Uniform(random.Random()), seed=seed) for seed in (0, 0, 1))
    assert first == again != other


def test_the_users_sampler_is_left_untouched():
    sampler = Uniform(np.random.default_rng(5))
    points(sampler)
    assert sampler._generator.random() == np.random.default_rng(5).random()


def test_a_factory_gets_the_studys_seed_and_resumes_exactly(tmp_path):
    def factory(seed):
        return Hidden(seed)

    ht.optimize(bowl, BOUNDS, algo=factory, budget=12, seed=0, out=tmp_path, callback=lambda trial: trial.number == 5)
    resumed = ht.optimize(bowl, BOUNDS, algo=factory, out=tmp_path)
    assert resumed.algo == "optuna:Hidden"
    assert [record.key for record in resumed.records] == points(factory, seed=0)
    assert not shared(points(factory, seed=0), points(factory, seed=1))


@pytest.mark.parametrize("nested", [False, True])
def test_a_sampler_without_a_generator_is_warned_of_once(nested):
    sampler = samplers.QMCSampler(scramble=True, independent_sampler=Hidden()) if nested else Hidden()
    with pytest.warns(HydrotuneWarning, match=r"found in Hidden.*algo=lambda seed: Hidden\(seed=seed\)") as caught:
        points(sampler, seed=0)
    assert sum("Hidden" in str(warning.message) for warning in caught) == 1


def test_deterministic_and_reseeded_samplers_and_factories_draw_no_warning():
    for algo in (
        samplers.QMCSampler(),
        samplers.GridSampler(GRID),
        Uniform(random.Random()),
        lambda seed: Hidden(seed),
    ):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "No random generator")
            points(algo, seed=0)


@pytest.mark.parametrize(
    ("algo", "named"),
    [
        (samplers.TPESampler, "not <class"),
        (3, "not 3"),
        (lambda: samplers.TPESampler(), "raised TypeError"),
        (lambda seed: "tpe", "returned a str"),
    ],
)
def test_anything_else_is_shown_the_accepted_forms(algo, named):
    with pytest.raises(InputError, match=f"lambda seed: .*{named}"):
        points(algo)


@pytest.mark.parametrize(
    "sampler",
    [
        samplers.TPESampler(),
        samplers.NSGAIISampler(population_size=6),
        samplers.CmaEsSampler(),
        samplers.RandomSampler(seed=3),
    ],
    ids=lambda sampler: type(sampler).__name__,
)
def test_an_optuna_sampler_resumes_exactly_even_if_it_has_no_seed(sampler, tmp_path):
    ht.optimize(bowl, BOUNDS, algo=sampler, budget=24, out=tmp_path, callback=lambda trial: trial.number == 13)
    resumed = ht.optimize(bowl, BOUNDS, algo=sampler, out=tmp_path)
    assert resumed.algo == f"optuna:{type(sampler).__name__}"
    assert resumed.trials.equals(ht.optimize(bowl, BOUNDS, algo=sampler, budget=24, seed=resumed.seed).trials)


def test_a_seeded_sampler_repeats_and_an_exhaustive_one_finishes():
    first, again, other = (ht.optimize(bowl, BOUNDS, algo=samplers.TPESampler(seed=s), budget=6) for s in (1, 1, 2))
    assert first.trials.equals(again.trials)
    assert not first.trials.equals(other.trials)
    grid = samplers.GridSampler({"n": [1, 2, 3]})
    assert ht.optimize(lambda p: p["n"], {"n": ht.Int(1, 3)}, algo=grid, batch=1).best_value == 1


@pytest.mark.slow
def test_a_batch_of_gp_is_not_one_point_four_times():
    """Before Optuna 4.8, its sampler ignored running trials."""
    trials = ht.optimize(bowl, BOUNDS, algo="gp", options={"startup": 8}, batch=4, budget=12, seed=0).trials
    assert len(trials) == 12
    assert pdist(trials[["x0", "x1"]][8:]).min() > 0.01
