"""FORWARDED to hydrotune.studies.scheduling.failures"""

# ruff: noqa
from hydrotune.studies.scheduling.failures import _OPENING as _OPENING
from hydrotune.studies.scheduling.failures import _SHORTEST_STREAK as _SHORTEST_STREAK
from hydrotune.studies.scheduling.failures import _CHANCE_OF_ERRORS as _CHANCE_OF_ERRORS
from hydrotune.studies.scheduling.failures import _CHANCE_OF_NANS as _CHANCE_OF_NANS
from hydrotune.studies.scheduling.failures import KEEP_GOING as KEEP_GOING
from hydrotune.studies.scheduling.failures import opening as opening
from hydrotune.studies.scheduling.failures import most_trials as most_trials
from hydrotune.studies.scheduling.failures import has_hopeless_opening as has_hopeless_opening
from hydrotune.studies.scheduling.failures import all_failed_error as all_failed_error
from hydrotune.studies.scheduling.failures import FailureStreak as FailureStreak
