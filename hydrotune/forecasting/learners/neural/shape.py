"""FORWARDED to hydrotune.forecasting.learners.networks"""

# ruff: noqa
from hydrotune.forecasting.learners.networks import Shape as Shape
