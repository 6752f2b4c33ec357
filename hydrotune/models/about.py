"""FORWARDED to hydrotune.models.metadata"""

# ruff: noqa
from hydrotune.models.metadata import About as About
