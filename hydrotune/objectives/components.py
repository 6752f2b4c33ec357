"""FORWARDED to hydrotune.objectives.validation"""

# ruff: noqa
from hydrotune.objectives.validation import _Fold as _Fold
from hydrotune.objectives.validation import ComponentError as ComponentError
from hydrotune.objectives.validation import component_errors as component_errors
from hydrotune.objectives.validation import learner_settings as learner_settings
from hydrotune.objectives.validation import _folds as _folds
from hydrotune.objectives.validation import _previewed_component_rmse as _previewed_component_rmse
from hydrotune.objectives.validation import _rmse as _rmse
