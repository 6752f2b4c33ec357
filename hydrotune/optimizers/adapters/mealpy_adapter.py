"""FORWARDED to hydrotune.optimizers.adapters.mealpy"""

# ruff: noqa
from hydrotune.optimizers.adapters.mealpy import PREFIX as PREFIX
from hydrotune.optimizers.adapters.mealpy import _REHEARSED_EPOCHS as _REHEARSED_EPOCHS
from hydrotune.optimizers.adapters.mealpy import _MOST_EPOCHS as _MOST_EPOCHS
from hydrotune.optimizers.adapters.mealpy import _rehearsals as _rehearsals
from hydrotune.optimizers.adapters.mealpy import MealpyOptimizer as MealpyOptimizer
from hydrotune.optimizers.adapters.mealpy import _unlogged as _unlogged
from hydrotune.optimizers.adapters.mealpy import algorithms as algorithms
from hydrotune.optimizers.adapters.mealpy import mealpy_optimizer as mealpy_optimizer
