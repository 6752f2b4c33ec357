"""FORWARDED to hydrotune.series.record"""

# ruff: noqa
from hydrotune.series.record import TestPeriod as TestPeriod
from hydrotune.series.record import DEFAULT_TEST as DEFAULT_TEST
from hydrotune.series.record import training_length as training_length
