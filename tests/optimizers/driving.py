"""Runs a box optimizer on arrays, without the cost of a study."""

import numpy as np

import hydrotune as ht
from hydrotune.optimizers.box import ask_points, tell_losses
from hydrotune.search_spaces import Space


def best_loss(algo, function, half_width, dimension, **settings):
    """`function` takes points in rows. Repeats are charged too, as in published runs."""
    optimizer = ht.optimizers.get(algo)(Space([(-half_width, half_width)] * dimension), **settings)
    lowest = np.inf
    while (left := optimizer.budget - optimizer.spent) > 0:
        losses = function(half_width * ask_points(optimizer))
        lowest = min(lowest, losses[:left].min())
        optimizer.spent += len(losses)
        tell_losses(optimizer, losses)
    return lowest
