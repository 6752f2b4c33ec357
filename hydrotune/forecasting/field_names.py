"""FORWARDED to hydrotune.forecasting.pipeline"""

# ruff: noqa
from hydrotune.forecasting.pipeline import matching_paths as matching_paths
from hydrotune.forecasting.pipeline import field_path as field_path
from hydrotune.forecasting.pipeline import short_name as short_name
