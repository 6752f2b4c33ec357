"""FORWARDED to hydrotune.comparison.repeats"""

# ruff: noqa
from hydrotune.comparison.repeats import Repeat as Repeat
