"""SCE-UA and DDS: their rules, step by step, and their results beside spotpy's."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mannwhitneyu

import hydrotune as ht
from hydrotune.errors import HydrotuneWarning, InputError
from hydrotune.optimizers import Outcome
from hydrotune.optimizers.box import ask_points, tell_losses
from hydrotune.search_spaces import Space
from tests.optimizers.driving import best_loss
from tests.support import bowl

#: With the half-width of each one's box.
FUNCTIONS = {
    "sphere": (lambda x: ((x - 1.5) ** 2).sum(axis=1), 5),
    "rosenbrock": (lambda x: (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1), 2),
    "rastrigin": (lambda x: ((x - 1.5) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1.5))).sum(axis=1), 5),
}


def make(algo, dimension, budget=500, **settings):
    return ht.optimizers.get(algo)(Space([(-1, 1)] * dimension), budget=budget, seed=0, **settings)


def step(optimizer, losses):
    """Answer the last batch, and return the next."""
    optimizer.spent += len(losses)
    tell_losses(optimizer, np.array(losses, dtype=float))
    return ask_points(optimizer)


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(("algo", "options"), [("dds", {}), ("sceua", {"complexes": 2, "mutation": "space"})])
def test_results_are_distributed_like_those_of_spotpy(shared_data, algo, options, name):
    runs = pd.read_csv(shared_data / "oracles" / "spotpy_runs.csv")
    theirs = runs.loc[runs["algorithm"].str.startswith(f"spotpy.{algo}") & (runs["function"] == name), "best"]
    function, half = FUNCTIONS[name]
    ours = [best_loss(algo, function, half, 4, options=options, budget=500, seed=seed) for seed in range(15)]
    assert len(theirs) == 15
    assert mannwhitneyu(ours, theirs).pvalue > 0.01


@pytest.mark.parametrize(("budget", "sample"), [(100, 5), (4000, 20)])
def test_dds_samples_first_and_then_goes_one_point_at_a_time(budget, sample):
    dds = make("dds", 3, budget)
    assert len(ask_points(dds)) == sample
    assert len(step(dds, range(sample))) == 1


def test_dds_perturbs_ever_fewer_parameters_of_its_best_point():
    dds = make("dds", 400, budget=105)
    best = ask_points(dds)[2]
    candidates = [step(dds, [3, 2, 1, 4, 5]), *(step(dds, [9]) for _ in range(99))]
    moved = (np.concatenate(candidates) != best).sum(axis=1)
    expected = 400 * (1 - np.log(np.arange(1, 101)) / np.log(100))
    assert (moved[0], moved[-1]) == (400, 1)
    assert np.abs(moved - expected).max() < 35


def test_dds_steps_by_a_fifth_of_the_range_from_a_given_point_and_mirrors_at_a_bound():
    dds = make("dds", 4000)
    dds.start_from([Outcome(params=dds.space.decode([0] * 2000 + [1] * 2000), loss=1)])
    from_centre, from_bound = np.split(ask_points(dds)[0], 2)
    assert from_centre.std() == pytest.approx(0.4, rel=0.05)
    assert from_bound.max() < 1
    assert (1 - from_bound).mean() == pytest.approx(0.4 * np.sqrt(2 / np.pi), rel=0.05)


def test_dds_moves_on_a_tie():
    dds = make("dds", 50, budget=7)
    ask_points(dds)
    tied = step(dds, [1] * 5)
    assert (step(dds, [1]) != tied).sum() == 1


def test_dds_never_proposes_its_best_configuration_again():
    space = {"n": ht.Int(1, 3), "kind": ht.Choice(["a", "b"]), "rate": ht.Float(0, 1, when={"kind": "b"})}
    space |= {f"fixed{k}": ht.Int(3, 3) for k in range(5)}
    start = {"n": 2, "kind": "a"} | {f"fixed{k}": 3 for k in range(5)}
    dds = ht.optimizers.get("dds")(Space(space), budget=200, seed=0, batch=200)
    dds.start_from([Outcome(params=start, loss=0)])
    proposed = dds.ask()
    assert start not in proposed
    assert len({(config["n"], config["kind"]) for config in proposed}) == 5


@pytest.mark.parametrize(
    ("settings", "sample", "complexes"),
    [
        ({"budget": 500}, 26, 2),
        ({"budget": 5000}, 91, 7),
        ({"options": {"complexes": 5}}, 65, 5),
        ({"batch": 30}, 30, 2),
        ({"batch": 30, "options": {"complexes": 3}}, 30, 3),
    ],
)
def test_sceua_samples_its_population_and_then_takes_a_point_from_each_complex(settings, sample, complexes):
    sceua = make("sceua", 6, **settings)
    assert len(ask_points(sceua)) == sample
    assert len(step(sceua, range(sample))) == complexes


def test_sceua_deals_by_rank_then_reflects_contracts_and_mutates():
    # With two points in a complex, both are parents.
    sceua = make("sceua", 1, batch=4, options={"complexes": 2})
    sceua.start_from([Outcome(params={"x0": x}, loss=loss) for loss, x in enumerate([0.1, -0.5, 0.3, -0.2])])
    ask_points(sceua)
    assert step(sceua, [0, 1, 2, 3]).ravel() == pytest.approx([-0.1, -0.8])
    # The first reflection fails. The second is the new best of its complex, through which −0.5 is then reflected, out
    # of the box.
    contracted, mutated = step(sceua, [9, -1]).ravel()
    assert contracted == pytest.approx(0.2)
    assert -0.8 < mutated < -0.5
    mutated, contracted = step(sceua, [9, 9]).ravel()
    assert 0.1 < mutated < 0.3
    assert contracted == pytest.approx(-0.65)
    # A last resort is kept however bad it is.
    assert step(sceua, [9, 9])[0, 0] == pytest.approx(0.2 - mutated)


@pytest.mark.parametrize("options", [{"peps": 0.01}, {"kstop": 2, "pcento": 1}])
def test_sceua_starts_afresh_once_it_has_converged(options):
    def late_values(**options):
        return ht.optimize(lambda x: 1 + bowl(x), [(-5, 5)] * 2, algo="sceua", budget=250, seed=0, options=options)

    assert late_values().trials["value"][120:].max() < 1.1
    assert late_values(**options).trials["value"][120:].max() > 10


def test_sceua_changes_a_value_that_all_its_starting_points_share():
    initial = [[x, -4] for x in np.linspace(-4, 4, 10)]
    assert ht.optimize(bowl, [(-5, 5)] * 2, algo="sceua", budget=200, seed=0, initial=initial).best_value < 1


def test_sceua_warns_when_its_sample_is_most_of_the_budget():
    with pytest.warns(HydrotuneWarning, match="begins with 26 random points"):
        ht.optimize(bowl, [(-5, 5)] * 6, algo="sceua", budget=30, seed=0)


@pytest.mark.parametrize(
    ("algo", "options", "named"),
    [
        ("dds", {"r": 0}, "r must"),
        ("sceua", {"complexes": -1}, "complexes must"),
        ("sceua", {"complexes": 4, "population": 7}, "too small for 4 complexes"),
        ("sceua", {"mutation": "box"}, "Unknown mutation"),
        ("sceua", {"kstop": 0}, "kstop must"),
    ],
)
def test_options_that_cannot_work_are_refused(algo, options, named):
    with pytest.raises(InputError, match=named):
        ht.optimize(bowl, [(-5, 5)] * 2, algo=algo, options=options)


def test_a_population_in_a_comparison_reaches_sceua_but_not_dds():
    comparison = ht.compare(bowl, [(-5, 5)] * 2, algos=["sceua", "dds"], population=15, budget=30, repeats=1, seed=0)
    batches = {algo: results[0].settings.batch for algo, results in comparison.results().items()}
    assert (batches["sceua"], batches["dds"]) == (15, 1)
