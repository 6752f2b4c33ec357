import functools
import math
import sys

import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

import hydrotune as ht
from hydrotune.errors import InputError
from tests.shapes import BOX, two_bowls

TWO = ["minimize", "minimize"]


@pytest.mark.parametrize("count", [2, 3])
def test_the_front_and_its_hypervolume_agree_with_pymoo(count):
    def objective(p, trial):
        trial.set_constraint("gap", 0.5 - abs(p["x"] - 2))
        return math.nan if p["y"] > 4 else np.array([*two_bowls(p), abs(p["x"] + p["y"])][:count])

    signs = np.array([1, -1, 1][:count])
    directions = ["minimize", "maximize", "minimize"][:count]
    result = ht.optimize(objective, BOX, direction=directions, algo="random", budget=80, seed=0)
    feasible = result.trials[result.trials["trial_feasible"]]
    losses = signs * feasible[[f"value_{index}" for index in range(count)]].to_numpy()
    assert result.pareto.equals(feasible.iloc[find_non_dominated(losses)])
    volume = HV(ref_point=signs * result.reference_point)
    assert result.curve == pytest.approx([volume(losses[feasible["number"] <= number]) for number in range(80)])
    assert result.hypervolume == pytest.approx(result.curve[-1]) and result.hypervolume > 0
    assert result.with_reference(50 * signs).hypervolume == pytest.approx(HV(ref_point=[50] * count)(losses))


def concave(x):
    """Its front is a quarter of the unit circle, of which a weighted sum finds only the ends."""
    radius = 1 + 3 * ((x[1:] - 0.3) ** 2).sum()
    return radius * math.cos(x[0] * math.pi / 2), 1000 * radius * math.sin(x[0] * math.pi / 2)


@functools.cache
def median_volume(algo):
    results = [ht.optimize(concave, [(0, 1)] * 6, direction=TWO, algo=algo, budget=150, seed=seed) for seed in range(3)]
    return np.median([result.with_reference([1.2, 1200]).hypervolume for result in results])


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["surrogate", "tpe", "nsga2", "pso", "de"])
def test_a_concave_front_in_unequal_units_is_found_better_than_by_chance(algo):
    ours, blind = median_volume(algo), median_volume("random")
    assert ours > 1.3 * blind
    assert algo != "surrogate" or ours > 0.95 * 1000 * (1.2**2 - math.pi / 4)


@pytest.mark.parametrize("algo", ["surrogate", "tpe", "nsga2", "iao"])
def test_extreme_and_constant_values_are_survived(algo):
    extremes = [math.inf, -math.inf, sys.float_info.max, -sys.float_info.max, 0.0, 1.0, math.nan]

    def objective(p, trial):
        first, second, limit = np.random.default_rng(trial.seed).choice(extremes, 3)
        trial.set_constraint("c", -1 if math.isnan(limit) else limit)
        return first, second

    for each in (objective, lambda p: (1.0, 2.0)):
        result = ht.optimize(each, BOX, direction=TWO, algo=algo, budget=30, seed=0)
        assert len(result.curve) == 30 and np.isfinite(result.curve).all()


def test_patience_waits_for_the_front_to_change():
    options = {"direction": TWO, "algo": "random", "patience": 5, "cache": True}
    assert len(ht.optimize(lambda p: (p["x"], -p["x"]), BOX, **options).trials) == 100
    assert len(ht.optimize(lambda p: (1, 1), BOX, **options).trials) == 10


def test_mistakes_are_named():
    with pytest.raises(ht.HydrotuneError, match=r"pass direction=\['minimize', 'minimize'\]"):
        ht.optimize(two_bowls, BOX)
    with pytest.raises(ht.HydrotuneError, match="not 2 numbers"):
        ht.optimize(lambda p: 1.0, BOX, direction=TWO)
    with pytest.raises(InputError, match="cannot judge several"):
        ht.optimize(two_bowls, BOX, direction=TWO, pruner="median")
    with pytest.raises(InputError, match=r"result\.pareto"):
        _ = ht.optimize(two_bowls, BOX, direction=TWO, budget=4).best_params


@pytest.mark.slow
def test_a_comparison_ranks_hypervolumes_from_one_point_and_resumes(tmp_path, monkeypatch):
    options = {"direction": TWO, "algos": ["surrogate"], "budget": 40, "repeats": 5, "seed": 0, "out": tmp_path}
    comparison = ht.compare(concave, [(0, 1)] * 4, **options)
    (reference,) = {tuple(repeat.result.reference_point) for repeat in comparison.repeats}
    volumes = [HV(ref_point=reference)(r.result.trials[["value_0", "value_1"]].to_numpy()) for r in comparison.repeats]
    assert list(comparison.runs["best_value"]) == pytest.approx(volumes)
    assert "surrogate is clearly the best" in comparison.verdict
    assert (tmp_path / "figures" / "front.png").is_file()
    monkeypatch.setattr("hydrotune.reports.pages.comparison.write_comparison", lambda *_: None)
    assert ht.compare(concave, [(0, 1)] * 4, **options).table.equals(comparison.table)
