"""FORWARDED to hydrotune.recipes.recipe"""

# ruff: noqa
from hydrotune.recipes.recipe import _COMPONENTS as _COMPONENTS
from hydrotune.recipes.recipe import MemberRecipe as MemberRecipe
from hydrotune.recipes.recipe import _components_in_force as _components_in_force
from hydrotune.recipes.recipe import _checked_components as _checked_components
