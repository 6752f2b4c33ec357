"""FORWARDED to hydrotune.models.predictor"""

# ruff: noqa
from hydrotune.models.predictor import caveats_of as caveats_of
from hydrotune.models.predictor import _of_gap as _of_gap
from hydrotune.models.predictor import _of_weather as _of_weather
from hydrotune.models.predictor import _of_tails as _of_tails
