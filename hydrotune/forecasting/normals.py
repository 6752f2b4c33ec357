"""FORWARDED to hydrotune.forecasting.weather"""

# ruff: noqa
from hydrotune.forecasting.weather import fit_normals as fit_normals
from hydrotune.forecasting.weather import filled_past as filled_past
from hydrotune.forecasting.weather import filled_ahead as filled_ahead
