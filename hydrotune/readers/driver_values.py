"""FORWARDED to hydrotune.readers.tables.values"""

# ruff: noqa
from hydrotune.readers.tables.values import _ROUNDING as _ROUNDING
from hydrotune.readers.tables.values import named_quantity as named_quantity
from hydrotune.readers.tables.values import says_flow as says_flow
from hydrotune.readers.tables.values import driver_values as driver_values
