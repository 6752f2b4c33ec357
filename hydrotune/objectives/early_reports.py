"""FORWARDED to hydrotune.objectives.validation"""

# ruff: noqa
from hydrotune.objectives.validation import STEPS_PER_FOLD as STEPS_PER_FOLD
from hydrotune.objectives.validation import _FIRST_FOLD as _FIRST_FOLD
from hydrotune.objectives.validation import _LONG_TRAINING as _LONG_TRAINING
from hydrotune.objectives.validation import _LONG_FIRST_FOLD as _LONG_FIRST_FOLD
from hydrotune.objectives.validation import report_steps as report_steps
