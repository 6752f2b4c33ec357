"""FORWARDED to hydrotune.forecasting.members.validation"""

# ruff: noqa
from hydrotune.forecasting.members.validation import Fold as Fold
from hydrotune.forecasting.members.validation import fold_spans as fold_spans
from hydrotune.forecasting.members.validation import fitted_folds as fitted_folds
from hydrotune.forecasting.members.validation import validations_of as validations_of
from hydrotune.forecasting.members.validation import validate as validate
