"""Each private part of Optuna that we rely on, against the installed Optuna."""

import inspect
import logging
import warnings
from datetime import datetime

import numpy as np
import optuna
import pytest
from optuna import samplers
from optuna.distributions import IntDistribution
from optuna.trial import TrialState

from hydrotune._support.internals import optuna as internals
from hydrotune._support.internals import optuna_samplers as sampler_internals

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

SPACE = {"a": IntDistribution(0, 30), "b": IntDistribution(0, 30)}
#: Each leaves its random start within the trials that `proposals` runs.
SAMPLERS = {
    "random": lambda seed: samplers.RandomSampler(seed=seed),
    "tpe": lambda seed: samplers.TPESampler(n_startup_trials=3, seed=seed),
    "cmaes": lambda seed: samplers.CmaEsSampler(seed=seed),
    "gp": lambda seed: samplers.GPSampler(n_startup_trials=7, seed=seed),
    "nsga-ii": lambda seed: samplers.NSGAIISampler(population_size=3, seed=seed),
    "nsga-iii": lambda seed: samplers.NSGAIIISampler(population_size=3, seed=seed),
    "brute-force": lambda seed: samplers.BruteForceSampler(seed=seed),
    "grid": lambda seed: samplers.GridSampler({"a": range(30), "b": range(30)}, seed=seed),
    "qmc": lambda seed: samplers.QMCSampler(scramble=True, seed=seed),
    "partly-fixed": lambda seed: samplers.PartialFixedSampler({"b": 2}, samplers.TPESampler(seed=seed)),
}
#: Deprecated arguments that Optuna accepts and drops.
IGNORED_BY_OPTUNA = {"consider_prior", "restart_strategy", "inc_popsize"}
every_sampler = pytest.mark.parametrize("make", SAMPLERS.values(), ids=SAMPLERS)
#: Running `GPSampler` loads torch.
RUN = [pytest.param(make, id=name, marks=[pytest.mark.slow] * (name == "gp")) for name, make in SAMPLERS.items()]


def proposals(sampler, count=8):
    with internals.quietly():
        study = optuna.create_study(sampler=sampler)
        for _ in range(count):
            trial = study.ask(SPACE)
            study.tell(trial, abs(trial.params["a"] - 9) + abs(trial.params["b"] - 20))
    return [(trial.params["a"], trial.params["b"]) for trial in study.trials]


def reseeded(sampler, seed):
    sampler_internals.reseed(sampler, np.random.default_rng(seed))
    return sampler


def test_quietly_silences_optuna_and_restores_the_users_verbosity(recwarn):
    logger = logging.getLogger("optuna.study.study")
    with internals.quietly():
        assert not logger.isEnabledFor(logging.WARNING)
        warnings.warn("chatter", stacklevel=1)
    assert logger.isEnabledFor(logging.WARNING)
    assert not recwarn


def test_an_exhaustive_sampler_can_finish_only_once_stop_is_ignored():
    def finish(prepare):
        study = optuna.create_study(sampler=samplers.GridSampler({"a": [1], "b": [2]}))
        prepare(study)
        study.tell(study.ask(SPACE), 0.0)
        return study.best_params

    with pytest.raises(RuntimeError, match="stop"):
        finish(lambda study: None)
    assert finish(internals.ignore_stop) == {"a": 1, "b": 2}


@pytest.mark.parametrize("kind", ["journal", pytest.param("database", marks=pytest.mark.slow)])
def test_a_finished_trial_is_numbered_by_the_storage_and_read_back_whole(kind, tmp_path):
    def storage():
        if kind == "journal":
            return internals.unlocked_journal(tmp_path / "journal")
        return optuna.storages.RDBStorage(f"sqlite:///{tmp_path / 'studies.db'}")

    writer = storage()
    study_id = writer.create_new_study([optuna.study.StudyDirection.MINIMIZE], "ours")
    started, finished = datetime(2020, 1, 2, 3), datetime(2020, 1, 2, 4)
    fields = {
        "state": TrialState.PRUNED,
        "values": [0.5],
        "constraints": {"memory": -1.0},
        "params": {"a": 1, "b": 2},
        "distributions": SPACE,
        "user_attrs": {"note": "x"},
        "system_attrs": {"ours": {"key": [1, 2]}},
        "intermediate_values": {3: 0.5},
    }
    for _ in range(2):
        writer.create_new_trial(study_id, internals.finished_trial(started=started, finished=finished, **fields))
    first, second = storage().get_all_trials(study_id)
    assert (first.number, second.number) == (0, 1)
    assert (second.datetime_start, second.datetime_complete) == (started, finished)
    assert second.system_attrs["ours"] == fields.pop("system_attrs")["ours"]
    assert {name: getattr(second, name) for name in fields} == fields
    if kind == "journal":
        assert len((tmp_path / "journal").read_text().splitlines()) == 3, "the study, and one line to a trial"


def test_an_unlocked_journal_neither_takes_nor_breaks_a_lock(tmp_path):
    lock = tmp_path / "journal.lock"
    lock.write_text("another program's")
    internals.unlocked_journal(tmp_path / "journal").create_new_study([optuna.study.StudyDirection.MINIMIZE], "ours")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["journal", "journal.lock"]
    assert lock.read_text() == "another program's"


@pytest.mark.parametrize("make", RUN)
def test_reseeding_decides_every_draw(make):
    first, again, other = (proposals(reseeded(make(None), seed)) for seed in (0, 0, 1))
    assert first == again
    assert first[1:] != other[1:]


@every_sampler
def test_a_samplers_own_seed_is_found(make):
    first, again, other = (sampler_internals.draw_from_own_seed(make(seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_an_unseeded_sampler_has_no_own_seed():
    assert sampler_internals.draw_from_own_seed(samplers.TPESampler()) is None
    assert sampler_internals.draw_from_own_seed(samplers.QMCSampler(scramble=True)) is None


def test_the_seed_of_a_scrambling_is_found_without_a_seeded_generator_beside_it():
    first, again, other = (
        sampler_internals.draw_from_own_seed(
            samplers.QMCSampler(scramble=True, seed=seed, independent_sampler=samplers.RandomSampler())
        )
        for seed in (1, 1, 2)
    )
    assert first == again != other


@every_sampler
def test_a_generator_is_found(make):
    assert sampler_internals.beyond_reseeding(make(None)) == []


@every_sampler
def test_every_argument_of_a_constructor_is_recovered(make):
    sampler = make(1)
    arguments = sampler_internals.constructor_arguments(sampler)
    # A genetic sampler hands some of its arguments on to its strategies.
    found = {
        *arguments,
        *(name for value in arguments.values() for name in sampler_internals.constructor_arguments(value)),
    }
    missing = {name for name in inspect.signature(type(sampler)).parameters if name not in found}
    assert {name for name in missing if not name.startswith("warn_")} <= IGNORED_BY_OPTUNA


def test_every_sampler_of_optunas_is_tested_here():
    offered = {name for name in samplers.__all__ if name.endswith("Sampler") and not name.startswith("Base")}
    assert {type(make(0)).__name__ for make in SAMPLERS.values()} == offered


def test_all_trials_are_seen_through_hyperbands_view_and_enqueued_ones_are_told():
    seen = []

    class Spy(samplers.RandomSampler):
        def before_trial(self, study, trial):
            seen.append((len(study.trials), len(internals.all_trials(study)), internals.is_enqueued(trial)))

    study = optuna.create_study(study_name="a", sampler=Spy(), pruner=optuna.pruners.HyperbandPruner(max_resource=27))
    study.enqueue_trial({"a": 1})
    study.optimize(lambda trial: trial.report(0, 0) or trial.should_prune() or trial.suggest_int("a", 0, 9), 12)
    assert [(whole, enqueued) for _, whole, enqueued in seen] == [(n, n == 1) for n in range(1, 13)]
    assert seen[-1][0] < 12


def test_a_genetic_sampler_breeds_from_trials_marked_as_its_first_generation():
    sampler = samplers.NSGAIISampler(population_size=2, mutation_prob=0, seed=0)
    study = optuna.create_study(sampler=sampler)
    wide = {"a": optuna.distributions.IntDistribution(0, 10**6)}
    for value in (5, 6):
        attrs = sampler_internals.first_generation_attrs(sampler)
        study.add_trial(optuna.create_trial(params={"a": value}, distributions=wide, value=value, system_attrs=attrs))
    assert study.ask(wide).params["a"] in (5, 6)
