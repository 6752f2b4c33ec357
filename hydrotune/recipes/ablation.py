"""FORWARDED to hydrotune.recipes.stage"""

# ruff: noqa
from hydrotune.recipes.stage import OptimizerChange as OptimizerChange
