"""FORWARDED to hydrotune.workflows.update"""

# ruff: noqa
from hydrotune.workflows.update import Update as Update
from hydrotune.workflows.update import GaugeUpdates as GaugeUpdates
from hydrotune.workflows.update import export_of as export_of
from hydrotune.workflows.update import _forecasts as _forecasts
