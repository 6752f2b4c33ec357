"""FORWARDED to hydrotune.studies.trial"""

# ruff: noqa
from hydrotune.studies.trial import Plan as Plan
from hydrotune.studies.trial import Task as Task
