"""FORWARDED to hydrotune.optimizers.registry"""

# ruff: noqa
from hydrotune.optimizers.registry import POPULATION as POPULATION
from hydrotune.optimizers.registry import split_population as split_population
