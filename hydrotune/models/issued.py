"""FORWARDED to hydrotune.models.predictor"""

# ruff: noqa
from hydrotune.models.predictor import ForecastOptions as ForecastOptions
from hydrotune.models.predictor import Issued as Issued
