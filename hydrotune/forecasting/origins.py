"""FORWARDED to hydrotune.forecasting.hindcast"""

# ruff: noqa
from hydrotune.forecasting.hindcast import _FEWEST_SAMPLES as _FEWEST_SAMPLES
from hydrotune.forecasting.hindcast import usable_origins as usable_origins
from hydrotune.forecasting.hindcast import positions_after as positions_after
from hydrotune.forecasting.hindcast import seasons_after as seasons_after
from hydrotune.forecasting.hindcast import observed_after as observed_after
