"""FORWARDED to hydrotune.forecasting.members.features"""

# ruff: noqa
from hydrotune.forecasting.members.features import _MONTHLY_MEMORY as _MONTHLY_MEMORY
from hydrotune.forecasting.members.features import _DAILY_MEMORY as _DAILY_MEMORY
from hydrotune.forecasting.members.features import FittedFeatures as FittedFeatures
