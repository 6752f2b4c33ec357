"""FORWARDED to hydrotune.series.suspects"""

# ruff: noqa
from hydrotune.series.suspects import _LIMITS as _LIMITS
from hydrotune.series.suspects import _POSSIBLE_RAIN as _POSSIBLE_RAIN
from hydrotune.series.suspects import find_driver_suspects as find_driver_suspects
from hydrotune.series.suspects import _of_driver as _of_driver
from hydrotune.series.suspects import _possible_rain as _possible_rain
from hydrotune.series.suspects import all_suspects as all_suspects
