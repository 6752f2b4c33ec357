"""FORWARDED to hydrotune.reports.tables"""

# ruff: noqa
from hydrotune.reports.tables import about_probabilities as about_probabilities
from hydrotune.reports.tables import total_span as total_span
from hydrotune.reports.tables import total_caption as total_caption
from hydrotune.reports.tables import _crps_against_climatology as _crps_against_climatology
