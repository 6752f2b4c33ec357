"""FORWARDED to hydrotune.comparison.repeats"""

# ruff: noqa
from hydrotune.comparison.repeats import CENTRED as CENTRED
from hydrotune.comparison.repeats import ProblemFindings as ProblemFindings
from hydrotune.comparison.repeats import _standard_deviation as _standard_deviation
