"""Ways to keep the tests of many optimizers cheap."""

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.optimizers.box import ask_points, tell_losses
from hydrotune.search_spaces import Space


def marked(algos, slow=("gp",)):
    """As parameters of a test. `gp` loads torch, and mealpy takes seconds to import."""
    return [pytest.param(a, marks=pytest.mark.slow) if a in slow or "mealpy:" in str(a) else a for a in algos]


def best_loss(algo, function, half_width, dimension, **settings):
    """Without the cost of a study. `function` takes points in rows. Repeats are charged too, as in published runs."""
    optimizer = ht.optimizers.get(algo)(Space([(-half_width, half_width)] * dimension), **settings)
    lowest = np.inf
    while (left := optimizer.budget - optimizer.spent) > 0:
        losses = function(half_width * ask_points(optimizer))
        lowest = min(lowest, losses[:left].min())
        optimizer.spent += len(losses)
        tell_losses(optimizer, losses)
    return lowest
