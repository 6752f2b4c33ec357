"""FORWARDED to hydrotune.workflows.evaluate.evaluating"""

# ruff: noqa
from hydrotune.workflows.evaluate.evaluating import Evaluation as Evaluation
