"""FORWARDED to hydrotune.studies.storage.optuna_trials"""

# ruff: noqa
from hydrotune.studies.storage.optuna_trials import OPTUNA_STATES as OPTUNA_STATES
from hydrotune.studies.storage.optuna_trials import STATES as STATES
from hydrotune.studies.storage.optuna_trials import record_of as record_of
from hydrotune.studies.storage.optuna_trials import _suggestion as _suggestion
from hydrotune.studies.storage.optuna_trials import with_constraints as with_constraints
from hydrotune.studies.storage.optuna_trials import _frozen as _frozen
