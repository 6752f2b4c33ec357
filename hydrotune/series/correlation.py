"""FORWARDED to hydrotune.series.diagnostics"""

# ruff: noqa
from hydrotune.series.diagnostics import autocorrelations as autocorrelations
from hydrotune.series.diagnostics import strongest_lags as strongest_lags
