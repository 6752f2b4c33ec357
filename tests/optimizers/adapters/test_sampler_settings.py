"""`Resolved.configuration`, by which studies tell samplers of one class apart."""

import functools
import json
import os
import pickle
from pathlib import Path

import cloudpickle
import numpy as np
import optuna
import pytest
from optuna import samplers

from hydrotune._support.internals.optuna import quietly
from hydrotune.optimizers.registry import resolve
from tests.support import ROOT, run_python

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning", "ignore::FutureWarning")


class Custom(samplers.RandomSampler):
    def __init__(self, setting, **options):
        super().__init__(**options)
        self.setting = setting
        self._process = os.getpid()


class Rule:
    def __init__(self, share, owner=None):
        self._share, self._owner = share, owner


def tenth(count, least=1):
    return max(count // 10, least)


def variants():
    """Within a group, each sampler differs from every other in an argument."""
    tpe, nsga, qmc = samplers.TPESampler, samplers.NSGAIISampler, samplers.QMCSampler
    blend = samplers.nsgaii.BLXAlphaCrossover
    return [
        [tpe(), tpe(seed=0), tpe(seed=1), tpe(n_startup_trials=3), tpe(prior_weight=2.0), tpe(gamma=tenth)],
        [tpe(gamma=functools.partial(tenth, least=least)) for least in (1, 2)],
        [
            nsga(),
            nsga(population_size=9),
            nsga(crossover_prob=0.5),
            nsga(crossover=blend()),
            nsga(crossover=blend(0.1)),
        ],
        [samplers.NSGAIIISampler(reference_points=points) for points in (None, np.ones((2, 1)), np.zeros((2, 1)))],
        [qmc(), qmc(seed=1), qmc(qmc_type="halton"), qmc(scramble=True), qmc(scramble=True, seed=2)],
        [samplers.CmaEsSampler(), samplers.CmaEsSampler(seed=4), samplers.CmaEsSampler(popsize=5)],
        [samplers.GPSampler(), samplers.GPSampler(deterministic_objective=True)],
        [samplers.BruteForceSampler(), samplers.BruteForceSampler(seed=1)],
        [samplers.GridSampler({"n": range(size)}, seed=seed) for size in (20, 21) for seed in (1, 2)],
        [
            samplers.PartialFixedSampler(fixed, tpe(seed=seed))
            for fixed in ({"n": 1}, {"n": 1, "m": 1})
            for seed in (1, 2)
        ],
        [Custom(each) for each in ("a", "b", {"a", "b", "c"}, Path("a"), Rule(1), Rule(2), [Rule(1)], [Rule(2)])],
        [tpe(seed=0), lambda seed: tpe(seed=seed), lambda seed: tpe(seed=seed, n_startup_trials=3)],
    ]


def configuration(algo):
    return resolve(algo).configuration


@functools.cache
def every_configuration():
    return [[configuration(algo) for algo in group] for group in variants()]


def changed(first, second):
    return {name for name in first.keys() & second.keys() if first[name] != second[name]}


def test_a_named_optimizer_has_none():
    assert configuration("tpe") == configuration("woa") == {}


def test_settings_read_as_they_were_given():
    inner = samplers.TPESampler(seed=7, n_startup_trials=3, gamma=tenth)
    found = configuration(samplers.QMCSampler(qmc_type="halton", scramble=True, independent_sampler=inner))
    expected = {
        "qmc_type": "halton",
        "scramble": "True",
        "seed": "None",
        "independent_sampler": "TPESampler",
        "independent_sampler.seed": "7",
        "independent_sampler.n_startup_trials": "3",
        "independent_sampler.gamma": "tenth",
    }
    assert {name: found[name] for name in expected} == expected


def test_another_argument_changes_a_key_that_both_have():
    for group in every_configuration():
        for index, first in enumerate(group):
            for second in group[:index]:
                assert changed(first, second), (first, second)


@pytest.mark.slow
def test_another_process_finds_the_same():
    script = "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])['every_configuration']()))"
    printed = run_python("-c", script, __file__, cwd=ROOT, env=os.environ | {"PYTHONHASHSEED": "1"})
    assert json.loads(printed) == every_configuration()


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(
    "make",
    [
        functools.partial(samplers.TPESampler, n_startup_trials=2),
        functools.partial(samplers.NSGAIISampler, population_size=3),
        functools.partial(samplers.GridSampler, {"n": range(9), "m": range(9)}),
        samplers.CmaEsSampler,
        samplers.QMCSampler,
    ],
)
def test_use_changes_nothing_but_may_hide_the_seed(make, seed):
    sampler = make(seed=seed)
    fresh = configuration(sampler)
    with quietly():
        study = optuna.create_study(sampler=sampler)
        study.optimize(lambda trial: trial.suggest_int("n", 0, 8) + trial.suggest_int("m", 0, 8), n_trials=8)
    used = configuration(sampler)
    assert used.items() <= fresh.items()
    assert all(name.endswith("seed") for name in fresh.keys() - used.keys())


@pytest.mark.parametrize("setting", ["hunter2", "hunter2" * 99, b"hunter2", {"hunter2": 1}, Rule("hunter2"), 10**99])
def test_text_is_digested_and_everything_is_short(setting):
    found = configuration(Custom(setting))
    assert "setting" in found
    assert "hunter2" not in repr(found)
    assert max(map(len, found.values())) <= 60


def test_a_collection_counts_by_its_members_arguments_and_a_dict_has_no_order():
    used = Rule(1)
    used.calls = 5
    assert configuration(Custom([used])) == configuration(Custom([Rule(1)]))
    assert configuration(Custom({"a": 1, "b": 2})) == configuration(Custom({"b": 2, "a": 1}))
    assert changed(configuration(Custom([np.int64(1)])), configuration(Custom([np.int64(2)]))) == {"setting"}


def test_a_setting_may_refer_back_to_its_sampler():
    sampler = Custom(None)
    sampler.setting = Rule(1, owner=sampler)
    assert configuration(sampler)["setting.share"] == "1"


def test_it_travels_to_a_worker():
    for algo in (samplers.NSGAIISampler(population_size=7), lambda seed: samplers.NSGAIISampler(population_size=7)):
        arrived = pickle.loads(cloudpickle.dumps(resolve(algo)))
        assert arrived.configuration["population_size"] == "7"
        assert arrived.kind.title == arrived.name == "optuna:NSGAIISampler"
