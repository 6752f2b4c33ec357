"""FORWARDED to hydrotune.models.forecast_log"""

# ruff: noqa
from hydrotune.models.forecast_log import stored_log as stored_log
from hydrotune.models.forecast_log import continued_log as continued_log
from hydrotune.models.forecast_log import settled_scores as settled_scores
