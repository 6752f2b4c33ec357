"""FORWARDED to hydrotune._support.reproducibility"""

# ruff: noqa
from hydrotune._support.reproducibility import draw_seed as draw_seed
from hydrotune._support.reproducibility import derive_seed as derive_seed
