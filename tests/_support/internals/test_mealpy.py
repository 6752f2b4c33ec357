"""Each private part of mealpy that we rely on, against the installed mealpy."""

import mealpy
import numpy as np
import pytest

from hydrotune._support.internals.mealpy import box_problem, evaluate_in_batches, finished_epochs

#: Importing mealpy alone takes seconds.
pytestmark = pytest.mark.slow


def solve(model, *, batched=True):
    """The points of each call to the objective, and the epochs that had finished before it."""
    batches, epochs = [], []

    def evaluate(points):
        batches.append(np.array(points))
        epochs.append(finished_epochs(model))
        return ((batches[-1] - 0.3) ** 2).sum(axis=1).tolist()

    if batched:
        evaluate_in_batches(model, evaluate)
    model.solve(box_problem(evaluate, 2), mode="swarm", seed=1)
    return batches, epochs


def test_a_problem_knows_its_one_objective_without_evaluating():
    problem = box_problem(lambda points: pytest.fail("an evaluation was spent"), 3)
    assert problem.n_objs == 1
    assert (problem.lb.tolist(), problem.ub.tolist()) == ([-1] * 3, [1] * 3)


def test_each_population_is_one_batch_and_epochs_are_counted_as_they_finish():
    batches, epochs = solve(mealpy.GWO.OriginalGWO(epoch=3, pop_size=6))
    assert [len(batch) for batch in batches] == [6, 6, 6, 6]
    assert epochs == [0, 0, 1, 2]


@pytest.mark.parametrize("algorithm", [mealpy.GWO.OriginalGWO, mealpy.PSO.OriginalPSO])
def test_batches_change_neither_the_search_nor_its_count_of_evaluations(algorithm):
    ours, theirs = algorithm(epoch=3, pop_size=6), algorithm(epoch=3, pop_size=6)
    assert np.array_equal(np.vstack(solve(ours)[0]), np.vstack(solve(theirs, batched=False)[0]))
    assert ours.nfe_counter == theirs.nfe_counter
