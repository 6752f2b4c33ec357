"""FORWARDED to hydrotune.series.record"""

# ruff: noqa
from hydrotune.series.record import Outlooks as Outlooks
