"""Optuna objectives with two values, with constraints, and with branches, built from the BBOB functions.

An instance moves each optimum within [-4, 4] in a box of [-5, 5]. The functions left out are those whose optimum is on a
bound (5) or near the centre (9 and 19).
"""

import functools
import math

import ioh
import numpy as np


@functools.cache
def _bbob(function, instance, dimension):
    return ioh.get_problem(function, instance, dimension)


def _error(function, instance, x):
    problem = _bbob(function, instance, len(x))
    return problem(x) - problem.optimum.y


def _point(trial, dimension, prefix="x"):
    return np.array([trial.suggest_float(f"{prefix}{axis}", -5, 5) for axis in range(dimension)])


def two_objectives(first, second, dimension, trial, instance):
    x = _point(trial, dimension)
    return _error(first, instance, x), _error(second, instance + 50, x)


def constrained(function, dimension, kind, trial, instance):
    """Each kind of constraint cuts the function's own optimum off, on the side away from the nearest bounds."""
    x = _point(trial, dimension)
    optimum = np.array(_bbob(function, instance, dimension).optimum.x)
    rng = np.random.default_rng([function, instance])
    inward = -np.sign(optimum) * rng.uniform(0.3, 1, (3, dimension))
    inward /= np.linalg.norm(inward, axis=1, keepdims=True)
    if kind == "ball":
        radius = math.sqrt(dimension)
        trial.set_constraint("ball", np.linalg.norm(x - optimum - (radius + 0.7) * inward[0]) - radius)
    elif kind == "hole":
        trial.set_constraint("hole", 1 - np.linalg.norm(x - optimum - 0.3 * inward[0]))
    else:
        for index in range({"plane": 1, "planes": 3}[kind]):
            trial.set_constraint(f"plane {index}", 30**index * (0.7 - (x - optimum) @ inward[index]))
    return _error(function, instance, x)


def _leaf(trial, name, function, dimension, instance):
    """On a scale on which branches compare, as validation errors do."""
    return math.log10(1 + _error(function, instance, _point(trial, dimension, f"{name}_")))


def _handicap(branch, count, instance):
    return 0.3 * np.random.default_rng(instance).permutation(count)[branch]


def choice_of_model(leaves, trial, instance):
    branch = trial.suggest_categorical("model", range(len(leaves)))
    return _handicap(branch, len(leaves), instance) + _leaf(trial, f"model{branch}", *leaves[branch], instance + branch)


def shared_and_own(shared, leaves, trial, instance):
    return _leaf(trial, "shared", *shared, instance + 20) + choice_of_model(leaves, trial, instance)


def nested(functions, trial, instance):
    outer = trial.suggest_categorical("outer", [0, 1])
    middle = _leaf(trial, f"outer{outer}", functions[outer], 2, instance + 20)
    inner = trial.suggest_categorical(f"inner{outer}", [0, 1])
    branch = 2 * outer + inner
    return (
        middle
        + _handicap(branch, 4, instance)
        + _leaf(trial, f"leaf{branch}", functions[2 + inner], 2, instance + branch)
    )


def layers(function, trial, instance):
    count = trial.suggest_int("layers", 1, 4)
    errors = [_leaf(trial, f"layer{layer}", function, 2, instance + layer) for layer in range(count)]
    return np.mean(errors) + 0.4 * abs(count - 2 - instance % 2)


def optional_parts(functions, trial, instance):
    total = 0.0
    for part, function in enumerate(functions):
        is_on = trial.suggest_categorical(f"use{part}", [True, False])
        total += _leaf(trial, f"part{part}", function, 2, instance + part) if is_on else 1.0
    return total


def _family(objective, *settings):
    return {f"{objective.__name__}{each}": functools.partial(objective, *each) for each in settings}


PROBLEMS = {
    "two objectives": _family(
        two_objectives,
        (1, 14, 2), (6, 13, 3), (7, 17, 3), (10, 21, 2), (11, 1, 5),
        (12, 15, 4), (13, 18, 5), (14, 22, 4), (8, 6, 8), (17, 2, 10),
    ),
    "constrained": _family(
        constrained,
        (6, 3, "plane"), (7, 4, "planes"), (10, 2, "ball"), (11, 5, "plane"), (12, 4, "hole"),
        (13, 6, "ball"), (14, 8, "planes"), (15, 3, "ball"), (17, 5, "hole"), (21, 2, "plane"),
    ),
    "conditional": {
        **_family(
            choice_of_model,
            ([(1, 2), (14, 3), (7, 2)],), ([(6, 2), (13, 2), (17, 3), (21, 2)],), ([(14, 5), (15, 2)],),
        ),
        **_family(shared_and_own, ((14, 2), [(7, 2), (22, 2), (1, 3)]), ((6, 2), [(18, 2), (13, 3)])),
        **_family(nested, ((1, 14, 7, 17),), ((13, 21, 6, 14),)),
        **_family(layers, (14,), (7,)),
        **_family(optional_parts, ((1, 14, 21),)),
    },
}  # fmt: skip
