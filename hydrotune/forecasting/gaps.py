"""FORWARDED to hydrotune.forecasting.climatology"""

# ruff: noqa
from hydrotune.forecasting.climatology import _ANOMALY as _ANOMALY
from hydrotune.forecasting.climatology import fit_filler as fit_filler
from hydrotune.forecasting.climatology import fill as fill
