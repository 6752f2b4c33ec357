"""FORWARDED to hydrotune.search_spaces.parameter"""

# ruff: noqa
from hydrotune.search_spaces.parameter import _Range as _Range
from hydrotune.search_spaces.parameter import Float as Float
from hydrotune.search_spaces.parameter import Int as Int
from hydrotune.search_spaces.parameter import _decimal as _decimal
