"""FORWARDED to hydrotune.forecasting.rainfall_runoff"""

# ruff: noqa
from hydrotune.forecasting.rainfall_runoff import WARM_UP as WARM_UP
from hydrotune.forecasting.rainfall_runoff import _ALWAYS_MILD as _ALWAYS_MILD
from hydrotune.forecasting.rainfall_runoff import ForcingColumns as ForcingColumns
from hydrotune.forecasting.rainfall_runoff import has_daily_weather as has_daily_weather
from hydrotune.forecasting.rainfall_runoff import Weather as Weather
from hydrotune.forecasting.rainfall_runoff import Forcing as Forcing
from hydrotune.forecasting.rainfall_runoff import _require_weather as _require_weather
from hydrotune.forecasting.rainfall_runoff import _to_mm as _to_mm
from hydrotune.forecasting.rainfall_runoff import _days as _days
