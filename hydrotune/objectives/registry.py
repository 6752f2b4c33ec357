"""FORWARDED to hydrotune.objectives.base"""

# ruff: noqa
from hydrotune.objectives.base import OBJECTIVES as OBJECTIVES
from hydrotune.objectives.base import STAGE_OBJECTIVES as STAGE_OBJECTIVES
