"""FORWARDED to hydrotune.recipes.stage"""

# ruff: noqa
from hydrotune.recipes.stage import OPTIMIZER_KEYS as OPTIMIZER_KEYS
from hydrotune.recipes.stage import OptimizerChange as OptimizerChange
from hydrotune.recipes.stage import Ablation as Ablation
