"""FORWARDED to hydrotune.series.suspects"""

# ruff: noqa
from hydrotune.series.suspects import find_driver_suspects as find_driver_suspects
from hydrotune.series.suspects import all_suspects as all_suspects
