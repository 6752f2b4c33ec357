"""FORWARDED to hydrotune.studies.scheduling.schedule"""

# ruff: noqa
from hydrotune.studies.scheduling.schedule import _Answer as _Answer
from hydrotune.studies.scheduling.schedule import OPENING_TRIALS as OPENING_TRIALS
from hydrotune.studies.scheduling.schedule import Schedule as Schedule
