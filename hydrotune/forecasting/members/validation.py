"""FORWARDED to hydrotune.forecasting.blend"""

# ruff: noqa
from hydrotune.forecasting.hindcast import fold_spans as fold_spans
from hydrotune.forecasting.blend import validations_of as validations_of
from hydrotune.forecasting.blend import validate as validate
