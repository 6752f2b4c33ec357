"""FORWARDED to hydrotune.forecasting.learners.base"""

# ruff: noqa
from hydrotune.forecasting.learners.base import Predict as Predict
from hydrotune.forecasting.learners.base import Checkpoint as Checkpoint
from hydrotune.forecasting.learners.base import can_pause as can_pause
