"""FORWARDED to hydrotune.optimizers.adapters.mealpy"""

# ruff: noqa
from hydrotune.optimizers.adapters.mealpy import algorithms as algorithms
from hydrotune.optimizers.adapters.mealpy import mealpy_optimizer as mealpy_optimizer
