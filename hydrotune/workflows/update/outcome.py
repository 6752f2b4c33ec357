"""FORWARDED to hydrotune.workflows.update"""

# ruff: noqa
from hydrotune.workflows.update import Update as Update
from hydrotune.workflows.update import GaugeUpdates as GaugeUpdates
