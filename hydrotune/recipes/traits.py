"""FORWARDED to hydrotune.recipes.loading"""

# ruff: noqa
from hydrotune.recipes.loading import _TRAITS as _TRAITS
from hydrotune.recipes.loading import driver_traits as driver_traits
