"""FORWARDED to hydrotune.workflows.tune.outputs"""

# ruff: noqa
from hydrotune.workflows.tune.outputs import Run as Run
from hydrotune.workflows.tune.outputs import TuneOutcome as TuneOutcome
