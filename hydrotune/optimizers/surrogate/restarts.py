"""Where a descent starts, and when it gives way to another."""

import math

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune.optimizers.base import Optimizer
from hydrotune.optimizers.box import BoxOptimizer
from hydrotune.optimizers.surrogate.descent import Descent

#: The last share of the budget, which goes to the best descent so far.
_POLISH = 0.3

#: The first design keeps off the edges, where an optimum seldom is and a model learns least.
FIRST_EXTENT = 0.8
#: A design has this many points for each coefficient of a linear model, within a share of the budget.
_POINTS_PER_COEFFICIENT = 3
_DESIGN_SHARE, _LEAST_DESIGN = 0.25, 4

#: A new descent needs this many evaluations for each parameter before the polish begins.
_RESTART_COST = 8
#: A descent's recent gain is over this many batches, and one more for every two parameters.
_LEAST_WINDOW = 3
#: A descent that trails the best one is given up below this radius, if its gain is under this share of the gap.
_TRAILING_RADIUS, _TRAILING_GAIN = 0.1, 0.1
#: On a rugged landscape, the leading descent is set aside below this radius.
_RUGGED_RADIUS = 0.02
#: On a smooth one it is set aside below this radius, if its gain is under this share of its whole gain.
_STALLED_RADIUS, _STALLED_GAIN = 1e-3, 1e-4
#: The whole gain counts as at most this multiple of the lead over the first losses' median.
_MOST_GAIN = 10


def design_size(search: Optimizer, features: int, credit: int) -> int:
    """Whole batches, less `credit` points."""
    wanted = _POINTS_PER_COEFFICIENT * (features + 1)
    affordable = max(_DESIGN_SHARE * search.budget, _LEAST_DESIGN)
    return math.ceil(max(min(wanted, affordable) - credit, 0) / search.batch) * search.batch


def design(search: BoxOptimizer, features: int, credit: int = 0) -> Array:
    """A Latin hypercube."""
    size = design_size(search, features, credit)
    strata = search.rng.permuted(np.tile(np.arange(size), (search.dimension, 1)), axis=1).T
    return 2 * (strata + search.rng.random(strata.shape)) / size - 1


def is_polishing(search: BoxOptimizer) -> bool:
    return search.progress > 1 - _POLISH


def should_restart(search: BoxOptimizer, descent: Descent, best: Descent | None, typical: float) -> bool:
    """`typical` is the median loss of the design that the descent started from."""
    history = descent.history
    window = _LEAST_WINDOW + search.dimension // 2
    too_late = search.budget - search.spent <= _POLISH * search.budget + _RESTART_COST * search.dimension
    if len(history) <= window or too_late:
        return False
    loss = history[-1]
    gain = history[-window - 1] - loss
    if best is not None and best.history[-1] < loss:
        return descent.radius < _TRAILING_RADIUS and gain < _TRAILING_GAIN * (loss - best.history[-1])
    # Refining one ripple of a rugged landscape can wait for the end.
    if descent.is_rugged and descent.radius < _RUGGED_RADIUS:
        return True
    whole_gain = min(history[0] - loss, _MOST_GAIN * (typical - loss))
    return descent.radius < _STALLED_RADIUS and gain <= _STALLED_GAIN * whole_gain


def better(first: Descent, second: Descent) -> Descent:
    return second if second.best_loss < first.best_loss else first
