"""FORWARDED to hydrotune.optimizers.adapters.optuna"""

# ruff: noqa
from hydrotune.optimizers.adapters.optuna import fingerprint as fingerprint
