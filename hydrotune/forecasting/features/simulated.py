"""FORWARDED to hydrotune.forecasting.members.features"""

# ruff: noqa
from hydrotune.forecasting.members.features import _DAYS_OF_STORES as _DAYS_OF_STORES
from hydrotune.forecasting.members.features import _ERROR_LAGS as _ERROR_LAGS
from hydrotune.forecasting.members.features import _ERROR_SPAN as _ERROR_SPAN
from hydrotune.forecasting.members.features import SimulatedInputs as SimulatedInputs
from hydrotune.forecasting.members.features import _stores as _stores
