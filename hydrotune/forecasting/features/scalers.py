"""FORWARDED to hydrotune.forecasting.members.features"""

# ruff: noqa
from hydrotune.forecasting.members.features import _DRIVER_SCALE as _DRIVER_SCALE
from hydrotune.forecasting.members.features import Scalers as Scalers
from hydrotune.forecasting.members.features import _padded as _padded
