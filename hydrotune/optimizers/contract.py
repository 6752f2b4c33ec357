"""What every optimizer must do, as checks that a plugin's own tests can run.

    @pytest.mark.parametrize("check", hydrotune.optimizers.contract.CHECKS)
    def test_contract(check):
        check("my-optimizer")

Each check takes the name under which the optimizer is registered, drives it without a study, and raises AssertionError.
"""

import math
import random
from collections.abc import Callable

import numpy as np

from hydrotune.optimizers.base import Outcome
from hydrotune.optimizers.registry import get
from hydrotune.search_spaces import Choice, Config, Float, Int, Space

__all__ = ["CHECKS"]

_MIXED = Space(
    {
        "rate": Float(1e-4, 1, log=True),
        "units": Int(8, 400),
        "cell": Choice([64, "gru", None, True]),
        "share": Float(0, 1, step=0.25),
        "fixed": Int(3, 3),
    }
)


def _drive(
    algo: str, space: Space, loss: Callable[[Config], float], *, budget: int = 60, seed: int = 0
) -> list[Config]:
    optimizer = get(algo)(space, budget=budget, seed=seed)
    asked: list[Config] = []
    try:
        while len(asked) < budget:
            batch = optimizer.ask()
            _require(len(batch) > 0, "ask() returned nothing")
            for config in batch:
                _require(repr(space.admit(config)) == repr(config), f"{config} is not a configuration of the space")
            asked += batch
            optimizer.tell([Outcome(params=config, loss=loss(config)) for config in batch])
    finally:
        optimizer.close()
    return asked[:budget]


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def _mixed_loss(config: Config) -> float:
    return (math.log10(config["rate"]) + 3) ** 2 + abs(config["units"] - 90) / 100 + (config["cell"] != "gru")


def repeats_for_a_seed(algo: str) -> None:
    first = _drive(algo, _MIXED, _mixed_loss)
    # An optimizer that draws from a global generator now finds it elsewhere.
    random.random()
    np.random.random()  # noqa: NPY002
    _require(repr(first) == repr(_drive(algo, _MIXED, _mixed_loss)), "the same seed gave other trials")


def leaves_global_generators_alone(algo: str) -> None:
    def states() -> object:
        return random.getstate(), [np.asarray(part).tolist() for part in np.random.get_state()]  # noqa: NPY002

    before = states()
    _drive(algo, _MIXED, _mixed_loss)
    _require(states() == before, "a global random generator was used")


def survives_extreme_losses(algo: str) -> None:
    extremes = np.random.default_rng(0).choice([math.inf, -math.inf, 1e308, -1e308, 1e-308, 0.0, -1.0, 1.0], 5000)
    losses = iter(extremes.tolist())
    _drive(algo, Space([(-5, 5)] * 3), lambda _: next(losses))
    for plateau in (0.0, math.inf):
        _drive(algo, Space([(-5, 5)] * 3), lambda _, loss=plateau: loss)  # type: ignore[misc]


def works_in_one_dimension_on_a_tiny_budget(algo: str) -> None:
    for budget in (1, 30):
        _drive(algo, Space([(0, 1)]), lambda config: (config["x0"] - 0.3) ** 2, budget=budget)


#: That a seed repeats, that no global generator is used, and that extreme losses and tiny problems break nothing.
CHECKS: list[Callable[[str], None]] = [
    repeats_for_a_seed,
    leaves_global_generators_alone,
    survives_extreme_losses,
    works_in_one_dimension_on_a_tiny_budget,
]
