"""FORWARDED to hydrotune.studies.storage.location"""

# ruff: noqa
from hydrotune.studies.storage.location import StudyLocation as StudyLocation
