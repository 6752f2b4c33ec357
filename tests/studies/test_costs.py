"""Work grows no faster than the job needs. It is counted in calls, rows and bytes, and `benchmarks/` has the times."""

import cProfile
import pstats
import tracemalloc

import moocore
import numpy as np
import optuna
import pytest

import hydrotune as ht
from tests.shapes import learning


def calls_in(job):
    job()  # imports are no part of it
    with cProfile.Profile() as profile:
        job()
    return pstats.Stats(profile).total_calls


def peak_bytes_in(job):
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", [optuna.pruners.MedianPruner, optuna.pruners.SuccessiveHalvingPruner])
@pytest.mark.slow
def test_an_optuna_pruner_takes_about_the_calls_that_it_takes_under_optuna(kind):
    sampler = optuna.samplers.RandomSampler(0)
    theirs = calls_in(lambda: optuna.create_study(sampler=sampler, pruner=kind()).optimize(learning, 80))
    assert calls_in(lambda: ht.optimize(learning, algo="random", budget=80, pruner=kind(), seed=0)) < 3 * theirs


@pytest.mark.parametrize("value_of", [int, str, lambda number: (number, "a")], ids=["number", "text", "tuple"])
def test_a_choice_costs_no_more_than_in_proportion_to_its_values(value_of, tmp_path):
    def calls_for(count):
        values = list(map(value_of, range(count)))

        def job():
            ht.optimize(lambda trial: len([trial.suggest_categorical("c", values)]), algo="random", budget=3)
            ht.optimize(lambda p: 1, {"c": ht.Choice(values)}, algo="tpe", budget=3)

        return calls_in(job)

    assert calls_for(240) < 5 * calls_for(60)


@pytest.mark.parametrize(
    "space", [[(-5, 5)] * 1500, {"c": ht.Choice(range(1500)), "x": (0, 1)}], ids=["ranges", "choice"]
)
@pytest.mark.slow
def test_the_default_optimizer_makes_no_square_matrix_of_many_features(space):
    def loss(x):
        return x["c"] + x["x"] if isinstance(x, dict) else ((x - 1) ** 2).sum()

    ht.optimize(loss, {"c": ht.Choice(range(3)), "x": (0, 1)}, budget=8)
    assert peak_bytes_in(lambda: ht.optimize(loss, space, budget=12, seed=0)) < 3 * 8 * 1500**2


@pytest.mark.slow
def test_the_default_optimizer_still_descends_in_many_dimensions():
    guided, blind = (ht.optimize(ht.objectives.Sphere(500), algo=algo, budget=80, seed=0) for algo in (None, "random"))
    assert guided.best_value < 0.9 * blind.best_value


@pytest.mark.slow
def test_the_curve_of_five_objectives_is_exact_and_measures_a_small_part_of_each_front(monkeypatch):
    options = {"direction": ["minimize"] * 5, "algo": "random", "budget": 300, "seed": 0}
    result = ht.optimize(lambda x: x / np.linalg.norm(x), [(0.01, 1)] * 5, **options)
    values, volume, rows = np.array([record.values for record in result.records]), moocore.hypervolume, []
    monkeypatch.setattr(moocore, "hypervolume", lambda points, ref: rows.append(len(points)) or volume(points, ref=ref))
    assert result.curve[9::29] == pytest.approx(
        [volume(values[:n], ref=result.reference_point) for n in range(10, 301, 29)]
    )
    assert sum(rows) < 300**2 / 8
