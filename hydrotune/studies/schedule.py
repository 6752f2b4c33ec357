"""FORWARDED to hydrotune.studies.scheduling.groups"""

# ruff: noqa
from hydrotune.studies.scheduling.groups import OPENING_TRIALS as OPENING_TRIALS
