"""FORWARDED to hydrotune.comparison.saved"""

# ruff: noqa
from hydrotune.comparison.saved import _OUTLINED_FORMAT as _OUTLINED_FORMAT
from hydrotune.comparison.saved import RepeatFile as RepeatFile
