"""FORWARDED to hydrotune.forecasting.intervals.error_model"""

# ruff: noqa
from hydrotune.forecasting.intervals.error_model import _FEWEST_ERRORS as _FEWEST_ERRORS
from hydrotune.forecasting.intervals.error_model import _RANK_LEVELS as _RANK_LEVELS
from hydrotune.forecasting.intervals.error_model import _LEAST_DRY_SHARE as _LEAST_DRY_SHARE
from hydrotune.forecasting.intervals.error_model import ErrorModel as ErrorModel
from hydrotune.forecasting.intervals.error_model import _situation as _situation
