"""FORWARDED to hydrotune.comparison.setups"""

# ruff: noqa
from hydrotune.comparison.setups import takes_population as takes_population
from hydrotune.comparison.setups import _declares_population as _declares_population
from hydrotune.comparison.setups import _departure as _departure
