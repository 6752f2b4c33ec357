"""FORWARDED to hydrotune.studies.results.importance"""

# ruff: noqa
from hydrotune.studies.results.importance import _MOST_TRIALS as _MOST_TRIALS
from hydrotune.studies.results.importance import _SAMPLES as _SAMPLES
from hydrotune.studies.results.importance import _SPREAD_OF_SCALES as _SPREAD_OF_SCALES
from hydrotune.studies.results.importance import _STEPS as _STEPS
from hydrotune.studies.results.importance import parameter_importance as parameter_importance
