"""FORWARDED to hydrotune.forecasting.screening"""

# ruff: noqa
from hydrotune.forecasting.screening import missing_since as missing_since
from hydrotune.forecasting.screening import about_missing_drivers as about_missing_drivers
from hydrotune.forecasting.screening import about_untested_drivers as about_untested_drivers
