"""FORWARDED to hydrotune.forecasting.climatology"""

# ruff: noqa
from hydrotune.forecasting.climatology import usual_flows as usual_flows
from hydrotune.forecasting.climatology import _medians as _medians
