"""The ask/tell algorithms, and the registry that names them."""

from hydrotune.optimizers.base import AsynchronousOptimizer, Optimizer, Outcome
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
