"""Problems whose true values are known, and the noises that hide them.

A problem's `regret` is 0 at its optimum and 1 at the median of its space, so that a level of noise means the same in all.
"""

import functools
import warnings
from collections.abc import Callable
from typing import NamedTuple

import ioh
import numpy as np

import hydrotune as ht
from hydrotune.search_spaces import Space


class Problem(NamedTuple):
    space: dict
    regret: Callable[[dict], float]


def _scaled(space, error):
    """`error` is 0 at the optimum."""
    points = np.random.default_rng(0).uniform(-1, 1, (300, len(space)))
    median = np.median([error(params) for params in map(Space(space).decode, points)])
    return Problem(space, lambda params: error(params) / median)


def bbob(function, dimension, instance):
    problem = ioh.get_problem(function, instance, dimension)
    space = {f"x{axis}": ht.Float(-5, 5) for axis in range(dimension)}
    return _scaled(space, lambda params: problem([params[name] for name in space]) - problem.optimum.y)


def mixed(ranges, steps, choices, instance):
    """Like a validation error: a few parameters matter most, one side is steeper, and poor settings level off."""
    rng = np.random.default_rng([ranges, steps, choices, instance])
    ordered = {f"x{axis}": ht.Float(1e-4, 1, log=True) for axis in range(ranges)}
    ordered |= {f"n{axis}": ht.Int(1, int(rng.integers(3, 12))) for axis in range(steps)}
    handicaps = {f"c{axis}": rng.permutation([0, *rng.uniform(0.05, 0.6, 2 + axis % 2)]) for axis in range(choices)}
    best = np.array([p.encode(p.decode(rng.uniform(-0.8, 0.8))) for p in ordered.values()])
    weights = rng.permutation(np.geomspace(2, 0.3, len(ordered)))
    coupling = np.eye(len(ordered)) + 0.25 * rng.standard_normal((len(ordered),) * 2)

    def error(params):
        offsets = np.array([p.encode(params[name]) for name, p in ordered.items()]) - best
        moved = coupling @ (weights * offsets)
        handicap = sum(each[params[name]] for name, each in handicaps.items())
        return np.tanh((np.sum(np.where(moved > 0, 2, 0.5) * moved**2) + handicap) / 4)

    return _scaled(ordered | {name: ht.Choice(range(len(each))) for name, each in handicaps.items()}, error)


def gaussian(rng, level, regret):
    return level * rng.standard_normal()


def cauchy(rng, level, regret):
    return level / 2 * rng.standard_cauchy()


def spikes(rng, level, regret):
    """One value in twelve is off by one to five times the median regret, up or down."""
    spike = rng.choice([-1, 1]) * rng.uniform(1, 5) if rng.random() < 1 / 12 else 0
    return level / 2 * rng.standard_normal() + spike


NETWORK_SPACE = {
    "log_rate": ht.Int(-7, -1),
    "log_width": ht.Int(2, 6),
    "log_decay": ht.Int(-3, 0),
    "layers": ht.Int(1, 2),
    "activation": ht.Choice(["relu", "tanh"]),
}


def network_table(seeds=4):
    """By configuration, the validation loss of a small network on scikit-learn's digits, for each seed."""
    from sklearn import datasets, metrics
    from sklearn.neural_network import MLPClassifier

    warnings.simplefilter("ignore")
    x, y = datasets.load_digits(return_X_y=True)

    def loss(params, seed):
        network = MLPClassifier(
            (2 ** params["log_width"],) * params["layers"],
            params["activation"],
            alpha=10.0 ** params["log_decay"],
            learning_rate_init=10 ** (params["log_rate"] / 2),
            batch_size=100,
            max_iter=10,
            random_state=seed,
        )
        network.fit(x[:500] / 16, y[:500])
        return metrics.brier_score_loss(y[500:1100], network.predict_proba(x[500:1100] / 16))

    configs = Space(NETWORK_SPACE).configs()
    return {tuple(p[name] for name in NETWORK_SPACE): [loss(p, seed) for seed in range(seeds)] for p in configs}


def _family(make, *settings):
    return {f"{make.__name__}{each}": functools.partial(make, *each) for each in settings}


#: The search was designed on these.
DEVELOPMENT = {
    **_family(bbob, (1, 2), (1, 10), (2, 4), (6, 3), (7, 5), (8, 2), (13, 6), (14, 8), (15, 3), (17, 5), (21, 2), (22, 4)),
    **_family(mixed, (2, 1, 1), (3, 3, 2), (0, 4, 2), (6, 0, 0)),
}  # fmt: skip
#: These ran only once it was finished.
HELD_OUT = {
    **_family(bbob, (3, 2), (4, 5), (5, 10), (9, 5), (10, 10), (11, 2), (12, 5), (16, 2), (18, 10), (19, 3), (20, 5), (24, 3)),
    **_family(mixed, (1, 1, 1), (4, 2, 1), (0, 6, 3), (5, 3, 2)),
}  # fmt: skip
