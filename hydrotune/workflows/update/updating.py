"""FORWARDED to hydrotune.workflows.update"""

# ruff: noqa
from hydrotune.workflows.update import update as update
