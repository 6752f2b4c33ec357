"""FORWARDED to hydrotune.optimizers.base"""

# ruff: noqa
from hydrotune.optimizers.base import Origin as Origin
from hydrotune.optimizers.base import MarkedConfig as MarkedConfig
from hydrotune.optimizers.base import origin_of as origin_of
