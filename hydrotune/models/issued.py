"""FORWARDED to hydrotune.models.predictor"""

# ruff: noqa
from hydrotune.models.predictor import _PATHS as _PATHS
from hydrotune.models.predictor import _MOST_TRACES as _MOST_TRACES
from hydrotune.models.predictor import ForecastOptions as ForecastOptions
from hydrotune.models.predictor import Issued as Issued
from hydrotune.models.predictor import issue as issue
from hydrotune.models.predictor import _chances_by_then as _chances_by_then
from hydrotune.models.predictor import _total_table as _total_table
from hydrotune.models.predictor import _last_moment as _last_moment
from hydrotune.models.predictor import _trace_table as _trace_table
