"""FORWARDED to hydrotune.optimizers.random_and_grid"""

# ruff: noqa
from hydrotune.optimizers.random_and_grid import RandomSearch as RandomSearch
