"""FORWARDED to hydrotune.optimizers.adapters.optuna"""

# ruff: noqa
from hydrotune.optimizers.adapters.optuna import _OPTUNAS_WORDS as _OPTUNAS_WORDS
from hydrotune.optimizers.adapters.optuna import _LONGEST_TEXT as _LONGEST_TEXT
from hydrotune.optimizers.adapters.optuna import fingerprint as fingerprint
from hydrotune.optimizers.adapters.optuna import _settings as _settings
from hydrotune.optimizers.adapters.optuna import _text as _text
from hydrotune.optimizers.adapters.optuna import _members as _members
from hydrotune.optimizers.adapters.optuna import _digest as _digest
