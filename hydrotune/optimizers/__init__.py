"""The ask/tell algorithms, and the registry that names them."""

from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.base import Optimizer, Outcome
from hydrotune.optimizers.box import BoxOptimizer, PopulationOptimizer
from hydrotune.optimizers.registry import get, names, register

__all__ = [
    "AsynchronousOptimizer",
    "BoxOptimizer",
    "Optimizer",
    "Outcome",
    "PopulationOptimizer",
    "get",
    "names",
    "register",
]
