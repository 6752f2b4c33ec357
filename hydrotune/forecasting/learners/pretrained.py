"""FORWARDED to hydrotune.forecasting.learners.chronos"""

# ruff: noqa
from hydrotune.forecasting.learners.chronos import _BATCH as _BATCH
from hydrotune.forecasting.learners.chronos import Chronos as Chronos
from hydrotune.forecasting.learners.chronos import _locate as _locate
from hydrotune.forecasting.learners.chronos import _checksum as _checksum
from hydrotune.forecasting.learners.chronos import _load as _load
