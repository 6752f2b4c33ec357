"""The native algorithms against their equations worked by hand, their known results and their invariances."""

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.optimizers import Outcome
from hydrotune.search_spaces import Space
from tests.optimizers.driving import best_loss
from tests.optimizers.metaheuristics import by_hand

SHIFT = np.array([(-1) ** j * (20 + 5 * j) for j in range(1, 11)])
# Medians over seeds on a 10-D sphere in ±100, with 30 members and 6,000 evaluations: centred, and shifted.
REFERENCE = {
    "iao": (5e-73, 8e2),
    "woa": (8e-31, 1e2),
    "sparrow": (2e-82, 5.0),
    "ae": (1e-8, 8e-9),
    "fata": (2e-217, 2e1),
    "esc": (3e-7, 1e-7),
    "info": (1e-47, 6e-13),
}


def proposals(optimizer, objective):
    """Every point until the budget is spent. Repeats are charged too, as in the published runs."""
    points = []
    while optimizer.spent < optimizer.budget:
        batch = optimizer.ask()
        asked = np.array([list(config.values()) for config in batch])
        losses = objective(asked)
        optimizer.tell([Outcome(params=config, loss=loss) for config, loss in zip(batch, losses, strict=True)])
        points.extend(asked)
    return np.array(points)


def valley(x):
    """Its optimum is near a wall, so that the rules for leaving the box are reached too."""
    return 0.1 + ((x - [0.9, -0.6, 0.2]) ** 2 * [1, 4, 9]).sum(axis=-1)


def sphere_best(algo, optimum):
    return best_loss(algo, lambda x: ((x - optimum) ** 2).sum(axis=1), 100, 10, budget=6000, seed=0, batch=30)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("algo", [*REFERENCE, "pso", "de"])
def test_every_point_of_a_run_is_where_the_equations_put_it(algo, seed):
    expected = []

    def recorded(point):
        expected.append(point.copy())
        return valley(point)

    getattr(by_hand, algo)(np.random.default_rng(seed), recorded)
    optimizer = ht.optimizers.get(algo)(Space([(-1, 1)] * by_hand.D), budget=1, seed=seed, batch=by_hand.N)
    optimizer.budget = optimizer.evaluations(by_hand.N, by_hand.T)
    np.testing.assert_allclose(proposals(optimizer, valley), expected, rtol=0, atol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("algo", REFERENCE)
def test_sanity_values(algo):
    centred, shifted = sphere_best(algo, 0), sphere_best(algo, SHIFT)
    for found, expected in zip((centred, shifted), REFERENCE[algo], strict=True):
        if expected < 1e-30:
            assert found < 1e-25
        else:
            assert expected / 100 < found < expected * 100
    assert shifted < np.sum(SHIFT**2) / 10, "proposing only the centre would do nearly as well"


@pytest.mark.parametrize("algo", ["pso", "de", "cmaes"])
def test_the_unbiased_classics_solve_the_shifted_sphere(algo):
    assert sphere_best(algo, SHIFT) < 1e-4


@pytest.mark.parametrize("algo", [*REFERENCE, "pso", "de"])
def test_a_search_moves_with_its_problem_inside_the_box_only_if_it_claims_no_bias(algo):
    kind = ht.optimizers.get(algo)

    def points(shift):
        class FarFromTheWalls(kind):
            def uniform(self, count):
                return super().uniform(count) / 100 + shift

        optimizer = FarFromTheWalls(Space([(-1, 1)] * 3), budget=200, seed=0, batch=10)
        if algo == "ae":
            optimizer.spent = 120  # its early noise spans the box
        return proposals(optimizer, lambda x: valley(100 * (x - shift))) - shift

    moves_with_it = np.allclose(points(np.zeros(3)), points(np.array([0.25, -0.125, 0.375])), rtol=0, atol=1e-9)
    assert moves_with_it == (kind.bias == "none")


@pytest.mark.parametrize("algo", ["iao", "woa", "esc", "pso", "cmaes"])
def test_algorithms_that_only_compare_ignore_a_monotone_change_of_the_loss(algo):
    plain, warped = (
        ht.optimize(lambda x, f=f: f(np.sum((x - 1) ** 2)), [(-5, 5)] * 3, algo=algo, budget=90, seed=0)
        for f in (float, lambda value: np.sqrt(value) - 7)
    )
    assert plain.trials["x0"].equals(warped.trials["x0"])


def test_a_grid_fills_its_budget_evenly():
    trials = ht.optimize(
        lambda p: 0, {"x": (0, 1), "r": ht.Float(1, 100, log=True), "c": ht.Choice([1, 2])}, algo="grid", budget=18
    ).trials
    assert sorted(set(trials["x"])) == [0, 0.5, 1]
    assert sorted(set(trials["r"])) == pytest.approx([1, 10, 100])
