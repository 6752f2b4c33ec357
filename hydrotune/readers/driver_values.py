"""FORWARDED to hydrotune.series.quantities"""

# ruff: noqa
from hydrotune.series.quantities import named_quantity as named_quantity
