"""FORWARDED to hydrotune._support.statistics"""

# ruff: noqa
from hydrotune._support.statistics import LEVEL as LEVEL
from hydrotune._support.statistics import holm as holm
from hydrotune._support.statistics import split_by_leader as split_by_leader
