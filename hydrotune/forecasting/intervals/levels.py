"""FORWARDED to hydrotune.forecasting.intervals.base"""

# ruff: noqa
from hydrotune.forecasting.intervals.base import DEFAULT_LEVEL as DEFAULT_LEVEL
from hydrotune.forecasting.intervals.base import Numbers as Numbers
from hydrotune.forecasting.intervals.base import numbers_from as numbers_from
from hydrotune.forecasting.intervals.base import with_levels as with_levels
