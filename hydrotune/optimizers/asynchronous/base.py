"""FORWARDED to hydrotune.optimizers.base"""

# ruff: noqa
from hydrotune.optimizers.base import AsynchronousOptimizer as AsynchronousOptimizer
