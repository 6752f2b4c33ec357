"""FORWARDED to hydrotune.comparison.significance"""

# ruff: noqa
from hydrotune.comparison.significance import Overall as Overall
from hydrotune.comparison.significance import _chances_of_gaps as _chances_of_gaps
