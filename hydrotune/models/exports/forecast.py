"""FORWARDED to hydrotune.models.forecast"""

# ruff: noqa
from hydrotune.models.forecast import Forecast as Forecast
from hydrotune.models.forecast import gauge_name as gauge_name
