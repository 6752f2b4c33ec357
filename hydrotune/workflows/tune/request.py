"""FORWARDED to hydrotune.workflows.tune.tuning"""

# ruff: noqa
from hydrotune.workflows.tune.tuning import tune_request as tune_request
from hydrotune.workflows.tune.tuning import run_tuning as run_tuning
