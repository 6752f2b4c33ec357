"""FORWARDED to hydrotune.series.record"""

# ruff: noqa
from hydrotune.series.record import MOST_COMING as MOST_COMING
