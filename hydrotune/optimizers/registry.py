"""Optimizers by name."""

from collections.abc import Callable

from hydrotune._registry import Registry
from hydrotune.optimizers.base import Optimizer

DEFAULT = "iao"

OPTIMIZERS: Registry[type[Optimizer]] = Registry(
    "optimizer",
    {
        "iao": "hydrotune.optimizers.iao:InformationAcquisition",
        "woa": "hydrotune.optimizers.woa:Whale",
        "sparrow": "hydrotune.optimizers.sparrow:Sparrow",
        "tpe": "hydrotune.optimizers.optuna_samplers:Tpe",
        "random": "hydrotune.optimizers.random_search:RandomSearch",
    },
    aliases={"ssa": "sparrow"},
)


def names() -> list[str]:
    """The names that `algo` accepts."""
    return OPTIMIZERS.names()


def get(name: str) -> type[Optimizer]:
    """The optimizer class registered under `name`."""
    return OPTIMIZERS.get(name)


def register(name: str) -> Callable[[type[Optimizer]], type[Optimizer]]:
    """A class decorator that makes an optimizer available as `algo=name`."""
    return OPTIMIZERS.register(name)
