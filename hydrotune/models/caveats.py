"""FORWARDED to hydrotune.models.predictor"""

# ruff: noqa
from hydrotune.models.predictor import caveats_of as caveats_of
