"""FORWARDED to hydrotune.forecasting.intervals.error_model"""

# ruff: noqa
from hydrotune.forecasting.intervals.error_model import _MONTHS as _MONTHS
from hydrotune.forecasting.intervals.error_model import _BLUR as _BLUR
from hydrotune.forecasting.intervals.error_model import _POOLING as _POOLING
from hydrotune.forecasting.intervals.error_model import _TYPICAL_WORTH as _TYPICAL_WORTH
from hydrotune.forecasting.intervals.error_model import months_of as months_of
from hydrotune.forecasting.intervals.error_model import fit_correlations as fit_correlations
from hydrotune.forecasting.intervals.error_model import towards_typical as towards_typical
from hydrotune.forecasting.intervals.error_model import path_ranks as path_ranks
