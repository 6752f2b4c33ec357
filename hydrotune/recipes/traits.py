"""FORWARDED to hydrotune.recipes.loading"""

# ruff: noqa
from hydrotune.recipes.loading import _OF_DRIVERS as _OF_DRIVERS
from hydrotune.recipes.loading import _TRAITS as _TRAITS
from hydrotune.recipes.loading import driver_traits as driver_traits
from hydrotune.recipes.loading import is_for as is_for
from hydrotune.recipes.loading import depends_on_drivers as depends_on_drivers
from hydrotune.recipes.loading import _listed as _listed
